#include "libfksdb/reader/order/scan.h"

#include "libfksdb/reader/lookup/find.h"
#include "libfksdb/reader/order/place.h"

enum {
    QUIET_START = 16 * 1024,
    WORTH_SKIPPING = 64 * 1024, /* a value that a scan of keys does not read ahead through */
    REQUEST_LIMIT = 128 * 1024,
    LEAD_LIMIT = 4 << 20,
    REMOTE_LEAD_LIMIT = 8 << 20,
    TOTAL_LEAD_LIMIT = 64 << 20 /* of all the files that are scanned side by side */
};

static void restart_read_ahead(fksdb_scan *scan)
{
    scan->start = scan->offset;
    scan->requested = scan->offset + QUIET_START;
}

static void move_to(fksdb_scan *scan, uint64_t offset)
{
    scan->offset = offset;
    scan->passed = offset;
    scan->direct_end = 0;
    scan->record.key = NULL;
    scan->unread_size = 0;
    restart_read_ahead(scan);
}

void fksdb_scan_start(fksdb_scan *scan, fksdb_source source, fksdb_scan_order order, size_t count)
{
    scan->source = source;
    scan->hold = (fksdb_hold){.settles_at_once = true};
    if (source.hold != NULL) {
        scan->hold.error = source.hold->error;
        scan->source.hold = &scan->hold;
    }
    scan->has_stepped = false;
    scan->order = order;
    scan->lead_limit =
        fksdb_min(TOTAL_LEAD_LIMIT / count, source.hold != NULL ? REMOTE_LEAD_LIMIT : LEAD_LIMIT);
    scan->is_alone =
        !source.file->handle.is_compressed && (count == 1 || order == FKSDB_IN_FILE_ORDER);
    move_to(scan, 0);
}

/* The mapping is shared with lookups, so where it is advised as random, a scan asks for its own
 * read-ahead. It keeps as far ahead as it has come: a short scan reads little. */
static void read_ahead(fksdb_scan *scan)
{
    uint64_t end = scan->source.file->index.records_size;
    uint64_t lead = fksdb_min(scan->offset - scan->start, scan->lead_limit);
    scan->hold.lead = fksdb_max(lead, QUIET_START);
    while (scan->source.hold == NULL && scan->requested < fksdb_min(scan->offset + lead, end)) {
        uint64_t size = fksdb_min(fksdb_min(lead, REQUEST_LIMIT), end - scan->requested);
        fksdb_source_request(&scan->source, (fksdb_extent){FKSDB_RECORDS, scan->requested, size});
        scan->requested += size;
    }
}

/* True if the hash index leads from the key at this offset back to it. Damage does not do that by
 * chance, so the index need not be sound. */
static bool is_indexed(const fksdb_file *file, uint64_t offset)
{
    fksdb_source source = fksdb_source_of(file, FKSDB_VERIFY_NOTHING);
    fksdb_record guess;
    fksdb_record found;
    return offset < file->index.records_size &&
           fksdb_read_key(&source, offset, &guess) == FKSDB_OK &&
           fksdb_search_index(&file->handle, (fksdb_slice){guess.key, guess.key_size}, &source,
                              &found) == FKSDB_OK &&
           found.offset == offset;
}

/* The first sound offset, from this one on, at which either index vouches for a record. */
static uint64_t find_boundary(fksdb_source source, uint64_t offset)
{
    const fksdb_file *file = source.file;
    fksdb_source marks = fksdb_source_of(file, FKSDB_VERIFY_ALL);
    uint64_t section_start = file->header.sections[FKSDB_RECORDS].offset;
    while (offset < file->index.records_size) {
        const uint8_t *byte = NULL;
        uint64_t mark = 0;
        if (fksdb_source_read(&source, (fksdb_extent){FKSDB_RECORDS, offset, 1}, &byte) ==
            FKSDB_CORRUPT) {
            offset = fksdb_range_end(source.damage.range) - section_start;
            continue;
        }
        if (fksdb_read_sparse(&marks, offset / FKSDB_SPARSE_STRIDE, &mark) == FKSDB_OK &&
            mark >= offset) {
            if (mark == offset) {
                return offset;
            }
            offset = mark;
            continue;
        }
        /* Up to the next chunk or stride, whichever is nearer, nothing above would change. */
        uint64_t steps = fksdb_min(FKSDB_CHUNK_SIZE - (section_start + offset) % FKSDB_CHUNK_SIZE,
                                   FKSDB_SPARSE_STRIDE - offset % FKSDB_SPARSE_STRIDE);
        for (; steps > 0; steps--, offset++) {
            if (is_indexed(file, offset)) {
                return offset;
            }
        }
    }
    return file->index.records_size;
}

/* In a remote file, each guess would cost round trips. So it goes on with the next stride. */
static fksdb_status find_next_stride(fksdb_source source, uint64_t offset, uint64_t *boundary)
{
    uint64_t mark = 0;
    fksdb_status status = FKSDB_CORRUPT;
    if (fksdb_units(offset, FKSDB_SPARSE_STRIDE) < source.file->index.stride_count) {
        status = fksdb_read_sparse(&source, fksdb_units(offset, FKSDB_SPARSE_STRIDE), &mark);
    }
    if (status != FKSDB_OK && status != FKSDB_CORRUPT) {
        return status;
    }
    *boundary = status == FKSDB_OK && mark >= offset ? mark : source.file->index.records_size;
    return FKSDB_OK;
}

/* The damage is in the record that starts at this offset. */
static fksdb_status skip_damage(fksdb_scan *scan, uint64_t from)
{
    fksdb_source *source = &scan->source;
    const fksdb_index *index = &source->file->index;
    const fksdb_layout *layout = fksdb_layout_of(source->file->handle.flags);
    uint64_t behind =
        fksdb_range_end(source->damage.range) - source->file->header.sections[FKSDB_RECORDS].offset;
    uint64_t position = 0;
    if (layout->compute_position(&index->shape, behind, &position)) {
        layout->compute_offset(&index->shape, fksdb_min(position, index->key_count), &scan->offset);
    } else if (source->hold == NULL) {
        scan->offset = find_boundary(*source, from + 1);
    } else {
        fksdb_status status = find_next_stride(*source, from + 1, &scan->offset);
        if (status != FKSDB_OK) {
            return status;
        }
    }
    return fksdb_source_fail(source, (fksdb_extent){FKSDB_RECORDS, from, scan->offset - from},
                             source->damage.cause);
}

fksdb_status fksdb_scan_next(fksdb_scan *scan)
{
    fksdb_source *source = &scan->source;
    const fksdb_record before = scan->record;
    fksdb_record record;
    if (scan->offset >= source->file->index.records_size) {
        return FKSDB_NOT_FOUND;
    }
    if (source->file->handle.reads_on_demand) {
        if (scan->unread_size > WORTH_SKIPPING) {
            restart_read_ahead(scan);
        }
        read_ahead(scan);
        if (scan->has_stepped) {
            fksdb_hold_turn(&scan->hold);
        }
    }
    fksdb_status status = fksdb_read_key(source, scan->offset, &record);
    scan->has_stepped = status == FKSDB_OK;
    if (status != FKSDB_OK) {
        return status == FKSDB_CORRUPT ? skip_damage(scan, scan->offset) : status;
    }
    fksdb_source_prefetch(source, FKSDB_RECORDS, scan->offset + FKSDB_SCAN_PREFETCH);
    scan->record = record;
    scan->offset += record.size;
    scan->unread_size = record.value_size;
    fksdb_source_pass(source,
                      (fksdb_extent){FKSDB_RECORDS, scan->passed, record.offset - scan->passed});
    scan->passed = record.offset;
    /* The page in which the key ends has been read, unless nothing precedes the value. */
    if (scan->is_alone && record.size > record.value_size) {
        fksdb_extent page = fksdb_rest_of_page(source, scan->offset - record.value_size - 1);
        scan->direct_start = page.offset + 1;
        scan->direct_end = page.offset + page.size;
        scan->direct_bytes = fksdb_record_value(&record);
    }
    if (before.key != NULL && fksdb_scan_breaks_order(scan, &before, &record)) {
        return fksdb_source_fail(source, fksdb_record_extent(&record), "a key is out of order");
    }
    return FKSDB_OK;
}

fksdb_status fksdb_scan_read_value(fksdb_scan *scan, fksdb_slice *value)
{
    if (scan->source.file->handle.reads_on_demand) {
        read_ahead(scan);
    }
    fksdb_status status = fksdb_read_value(&scan->source, &scan->record, value);
    status = status == FKSDB_CORRUPT ? skip_damage(scan, scan->record.offset) : status;
    scan->unread_size = status == FKSDB_OK || status == FKSDB_CORRUPT ? 0 : scan->record.value_size;
    return status;
}

fksdb_status fksdb_scan_seek(fksdb_scan *scan, fksdb_slice key)
{
    fksdb_place place = {.next.offset = 0};
    fksdb_status status = FKSDB_OK;
    scan->hold.lead = 0;
    if (key.size > 0) {
        status = fksdb_place_find(&scan->source, key, FKSDB_BEFORE_KEY, &place);
    }
    move_to(scan, place.next.offset);
    return status;
}
