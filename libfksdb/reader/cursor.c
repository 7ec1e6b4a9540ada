#include "libfksdb/reader/cursor.h"

#include "libfksdb/reader/decode/decoder.h"
#include "libfksdb/reader/lookup/disk_batch.h"
#include "libfksdb/reader/lookup/network.h"
#include "libfksdb/reader/lookup/route.h"
#include "libfksdb/reader/order/merged_scan.h"
#include "libfksdb/reader/order/positions.h"
#include "libfksdb/reader/order/search.h"
#include "libfksdb/reader/remote/rehearsal.h"
#include "libfksdb/reader/remote/view.h"

#include <inttypes.h>
#include <stdlib.h>

/* A batch is taken in pieces that are still in the cache when they are verified. */
enum { BATCH_PIECE = 256 };

/* A value on disk would come a page at a time. But its caller may want only the start. */
enum { LEAST_REQUESTED_VALUE = 2 * FKSDB_CHUNK_SIZE, MOST_REQUESTED_OF_A_VALUE = 1 << 20 };

/* Where a value of a compressed batch came from: decoding may overwrite the batch's keys. */
typedef struct {
    const fksdb_file *file;
    fksdb_extent extent;
} value_origin;

struct fksdb_cursor {
    const fksdb *db;     /* a view of it */
    fksdb_source source; /* for all but the scan */
    fksdb_hold hold;
    bool scan_awaits_shards; /* of a remote file, and has not been started */
    bool has_key_order, can_scan, decodes, finds_networks;
    bool is_direct;             /* its finds are fksdb_get */
    bool expects_lower_floor;   /* the last floor in its one file was not the key itself */
    const fksdb_file *found_in; /* NULL unless the last find succeeded, and located its record */
    fksdb_record found;         /* the last record given for that key */
    fksdb_slice unlocated;      /* the key in the file, if fksdb_get found it; else data is NULL */
    fksdb_buffer origins;
    fksdb_merged_scan scan;
    fksdb_scan *scanned; /* the one whose record was given last, or NULL */
    fksdb_decoder decoder;
    fksdb_disk_history history;
    fksdb_error error;
};

static void start_scan(fksdb_cursor *cursor)
{
    fksdb_merged_scan_start(&cursor->scan, cursor->db, cursor->source,
                            cursor->has_key_order ? FKSDB_IN_KEY_ORDER : FKSDB_IN_FILE_ORDER);
}

fksdb_status fksdb_cursor_open(const fksdb *db, uint64_t flags, fksdb_cursor **cursor)
{
    *cursor = NULL;
    if ((flags & ~(uint64_t)(FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER)) != 0) {
        return FKSDB_INVALID_ARGUMENT;
    }
    fksdb_cursor *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return FKSDB_NO_MEMORY;
    }
    made->db = fksdb_view_create(db);
    made->hold.error = &made->error;
    made->source.hold = db->store != NULL ? &made->hold : NULL;
    made->scan_awaits_shards = db->store != NULL;
    made->decodes = db->is_compressed;
    made->has_key_order = fksdb_layout_of(db->flags)->has_key_order;
    made->can_scan = made->has_key_order || (flags & FKSDB_CURSOR_ANY_ORDER) != 0;
    if ((flags & FKSDB_CURSOR_VERIFY) != 0 || db->store != NULL) {
        made->source.verification = FKSDB_VERIFY_ALL;
    } else if (db->is_compressed) { /* zstd decodes many a damaged frame without a word */
        made->source.verification = FKSDB_VERIFY_RECORDS;
    }
    made->finds_networks = db->has_networks;
    made->is_direct = fksdb_source_is_direct(db, made->source.verification) && !db->has_networks;
    if (made->db == NULL || !fksdb_merged_scan_init(&made->scan, fksdb_part_count(db))) {
        fksdb_cursor_close(made);
        return FKSDB_NO_MEMORY;
    }
    if (!made->scan_awaits_shards) {
        start_scan(made);
    }
    *cursor = made;
    return FKSDB_OK;
}

void fksdb_cursor_leave_stored(fksdb_cursor *cursor)
{
    cursor->decodes = false;
    cursor->scan.scans[0].is_alone = true;
}

void fksdb_cursor_find_exactly(fksdb_cursor *cursor)
{
    cursor->finds_networks = false;
}

void fksdb_cursor_close(fksdb_cursor *cursor)
{
    if (cursor != NULL) {
        fksdb_merged_scan_free(&cursor->scan);
        fksdb_decoder_free(&cursor->decoder);
        fksdb_buffer_free(&cursor->origins);
        fksdb_hold_free(&cursor->hold);
        fksdb_view_free(cursor->source.hold != NULL ? cursor->db : NULL);
        free(cursor);
    }
}

const fksdb_error *fksdb_cursor_error(const fksdb_cursor *cursor)
{
    return &cursor->error;
}

static fksdb_status fail_unordered(fksdb_cursor *cursor, const char *what)
{
    return FKSDB_FAIL(&cursor->error, FKSDB_UNORDERED, cursor->db->path,
                      "the fixed layout has no key order, which %s needs", what);
}

/* Starts a call on a remote file, which needs the shards of these keys, or with NULL all. */
FKSDB_INLINE fksdb_status begin(fksdb_cursor *cursor, const fksdb_slice *keys, size_t count)
{
    if (FKSDB_LIKELY(cursor->source.hold == NULL)) {
        return FKSDB_OK;
    }
    fksdb_hold_begin(&cursor->hold);
    return fksdb_hold_note(
        &cursor->hold,
        fksdb_view_extend(cursor->db, cursor->finds_networks ? NULL : keys, count, &cursor->error));
}

/* The same for one that searches every shard for a key. */
FKSDB_INLINE fksdb_status begin_in_all(fksdb_cursor *cursor, fksdb_slice key)
{
    fksdb_status status = begin(cursor, NULL, 0);
    return status == FKSDB_OK && cursor->source.hold != NULL
               ? fksdb_rehearse_shards(cursor->db, &cursor->source, key)
               : status;
}

/* Ends a search, and words its failure. */
FKSDB_INLINE fksdb_status explain(fksdb_cursor *cursor, fksdb_status status)
{
    if (FKSDB_UNLIKELY(cursor->source.hold != NULL)) {
        status = fksdb_source_settle(&cursor->source, cursor->db, status);
    }
    if (FKSDB_LIKELY(status == FKSDB_OK || status == FKSDB_NOT_FOUND)) {
        return status;
    }
    if (status == FKSDB_OTHER_SHARD) {
        return FKSDB_FAIL(&cursor->error, status, cursor->db->path,
                          "a shard that is not open could have the answer");
    }
    return fksdb_source_explain(&cursor->source, status, &cursor->error);
}

/* Turns a stored value into the one that was added, in room that has been reserved. */
static fksdb_status decode(fksdb_cursor *cursor, value_origin origin, fksdb_slice *value)
{
    if (fksdb_decoder_append(&cursor->decoder, origin.file, value)) {
        return FKSDB_OK;
    }
    origin.extent.size = fksdb_max(origin.extent.size, 1);
    cursor->source.file = origin.file;
    return explain(cursor, fksdb_source_fail(&cursor->source, origin.extent, FKSDB_BAD_VALUE));
}

FKSDB_INLINE fksdb_status give_value(fksdb_cursor *cursor, const fksdb_file *file,
                                     const fksdb_record *record, fksdb_slice stored,
                                     fksdb_slice *value)
{
    fksdb_status status = FKSDB_OK;
    if (cursor->decodes) {
        status = fksdb_decoder_reserve(&cursor->decoder, &file->handle,
                                       fksdb_decoder_need(file, stored), &cursor->error);
        if (status == FKSDB_OK) {
            status = decode(cursor, (value_origin){file, fksdb_value_extent(record)}, &stored);
        }
    }
    if (status == FKSDB_OK) {
        *value = stored;
    }
    return status;
}

FKSDB_INLINE fksdb_status remember(fksdb_cursor *cursor, fksdb_status status)
{
    cursor->found_in = status == FKSDB_OK ? cursor->source.file : NULL;
    cursor->unlocated.data = NULL;
    return status;
}

/* A source that verifies the value requests it by itself. */
static void request_large_value(fksdb_cursor *cursor, const fksdb_record *record)
{
    fksdb_extent extent = fksdb_value_extent(record);
    if (extent.size >= LEAST_REQUESTED_VALUE && cursor->db->reads_on_demand &&
        !fksdb_source_verifies(&cursor->source, FKSDB_RECORDS)) {
        extent.size = fksdb_min(extent.size, MOST_REQUESTED_OF_A_VALUE);
        fksdb_source_request(&cursor->source, extent);
    }
}

/* Ends a search that has left its record in cursor->found, or whose failure has been worded. */
static fksdb_status give_found(fksdb_cursor *cursor, fksdb_status status, fksdb_slice *key,
                               fksdb_slice *value)
{
    const fksdb_record *record = &cursor->found;
    fksdb_slice stored = {NULL, 0};
    if (status == FKSDB_OK && value != NULL) {
        request_large_value(cursor, record);
        status = explain(cursor, fksdb_read_value(&cursor->source, record, &stored));
    }
    if (status == FKSDB_OK && value != NULL) {
        status = give_value(cursor, cursor->source.file, record, stored, value);
    }
    if (status == FKSDB_OK) {
        *key = (fksdb_slice){record->key, record->key_size};
    }
    return remember(cursor, status);
}

/* Finds the first record of a key. */
FKSDB_INLINE fksdb_status locate(fksdb_cursor *cursor, fksdb_slice key, fksdb_record *record)
{
    if (cursor->finds_networks) {
        return explain(cursor, fksdb_search_network(cursor->db, key, &cursor->source, record));
    }
    fksdb_status status = fksdb_search_key(cursor->db, key, &cursor->source, record);
    if (status == FKSDB_OTHER_SHARD) {
        return FKSDB_FAIL(&cursor->error, status, cursor->db->path,
                          "the key belongs to shard %" PRIu32 ", which is not open",
                          fksdb_shard_route(cursor->db, key.data, key.size));
    }
    return explain(cursor, status);
}

FKSDB_NOINLINE fksdb_status find_through_source(fksdb_cursor *cursor, fksdb_slice key,
                                                fksdb_slice *value)
{
    fksdb_status status = begin(cursor, &key, 1);
    return give_found(cursor, status == FKSDB_OK ? locate(cursor, key, &cursor->found) : status,
                      &key, value);
}

fksdb_status fksdb_cursor_find(fksdb_cursor *cursor, const void *key, size_t key_size,
                               fksdb_slice *value)
{
    if (FKSDB_LIKELY(cursor->is_direct)) {
        fksdb_slice unwanted;
        fksdb_slice *stored = value != NULL ? value : &unwanted;
        fksdb_status status = fksdb_get(cursor->db, key, key_size, stored);
        if (status == FKSDB_OK) {
            cursor->unlocated = (fksdb_slice){(const uint8_t *)stored->data - key_size, key_size};
            return status;
        }
        if (status == FKSDB_NOT_FOUND) {
            return remember(cursor, status);
        }
    }
    return find_through_source(cursor, (fksdb_slice){key, key_size}, value);
}

/* Runs a search that may go through every shard. */
FKSDB_INLINE fksdb_status search_all(fksdb_cursor *cursor, fksdb_search *search, fksdb_slice key)
{
    fksdb_status status = cursor->has_key_order && search != fksdb_search_network
                              ? begin_in_all(cursor, key)
                              : begin(cursor, NULL, 0);
    return status == FKSDB_OK
               ? explain(cursor, search(cursor->db, key, &cursor->source, &cursor->found))
               : status;
}

fksdb_status fksdb_cursor_floor(fksdb_cursor *cursor, const void *key, size_t key_size,
                                fksdb_slice *found, fksdb_slice *value)
{
    if (!cursor->has_key_order) {
        return remember(cursor, fail_unordered(cursor, "a floor"));
    }
    fksdb_search *search =
        cursor->expects_lower_floor ? fksdb_search_floor_by_order : fksdb_search_floor;
    fksdb_status status = search_all(cursor, search, (fksdb_slice){key, key_size});
    cursor->expects_lower_floor = status == FKSDB_OK && !cursor->db->is_set &&
                                  !fksdb_record_has_key(&cursor->found, key, key_size);
    return give_found(cursor, status, found, value);
}

fksdb_status fksdb_cursor_longest_prefix(fksdb_cursor *cursor, const void *key, size_t key_size,
                                         fksdb_slice *found, fksdb_slice *value)
{
    fksdb_search *search =
        cursor->has_key_order ? fksdb_search_longest_prefix : fksdb_search_only_prefix;
    search = cursor->finds_networks ? fksdb_search_network : search;
    return give_found(cursor, search_all(cursor, search, (fksdb_slice){key, key_size}), found,
                      value);
}

fksdb_status fksdb_cursor_at(fksdb_cursor *cursor, uint64_t position, fksdb_slice *key,
                             fksdb_slice *value)
{
    fksdb_status status = begin(cursor, NULL, 0);
    if (status == FKSDB_OK) {
        status = explain(
            cursor, fksdb_position_find(cursor->db, position, &cursor->source, &cursor->found));
    }
    return give_found(cursor, status, key, value);
}

fksdb_status fksdb_cursor_position(fksdb_cursor *cursor, const void *key, size_t key_size,
                                   uint64_t *position)
{
    fksdb_record record;
    fksdb_status status = begin(cursor, NULL, 0);
    if (status == FKSDB_OK) {
        status = locate(cursor, (fksdb_slice){key, key_size}, &record);
    }
    return status == FKSDB_OK
               ? explain(cursor, fksdb_position_of(cursor->db, &cursor->source, &record, position))
               : status;
}

/* Reads the record at an offset, if it has the key that was found. The bytes of that key may have
 * left the hold since. */
static fksdb_status read_next_of_key(fksdb_cursor *cursor, uint64_t offset, fksdb_record *record,
                                     fksdb_slice *stored)
{
    fksdb_source *source = &cursor->source;
    fksdb_record last = cursor->found;
    source->file = cursor->found_in;
    fksdb_hold_begin(&cursor->hold);
    fksdb_status status =
        source->hold != NULL ? fksdb_read_key(source, last.offset, &last) : FKSDB_OK;
    if (status == FKSDB_OK) {
        status = fksdb_read_key(source, offset, record);
    }
    if (status != FKSDB_OK || !fksdb_record_has_key(record, last.key, last.key_size)) {
        return status != FKSDB_OK ? status : FKSDB_NOT_FOUND;
    }
    request_large_value(cursor, record);
    return fksdb_read_value(source, record, stored);
}

fksdb_status fksdb_cursor_next_value(fksdb_cursor *cursor, fksdb_slice *value)
{
    if (cursor->unlocated.data != NULL) {
        (void)find_through_source(cursor, cursor->unlocated, NULL);
    }
    const fksdb_file *file = cursor->found_in;
    uint64_t offset = cursor->found.offset + cursor->found.size;
    if (file == NULL || !fksdb_keys_repeat(file) || offset == file->index.records_size) {
        return FKSDB_NOT_FOUND;
    }
    fksdb_record record = {.key = NULL};
    fksdb_slice stored = {NULL, 0};
    fksdb_status status = explain(cursor, read_next_of_key(cursor, offset, &record, &stored));
    if (status != FKSDB_OK) {
        cursor->found_in = status == FKSDB_CORRUPT ? NULL : file; /* a read may be tried again */
        return status;
    }
    cursor->found = record;
    return give_value(cursor, file, &record, stored, value);
}

/* Starts fetching what the next keys of a batch need, so that their careful lookups do not wait. */
static fksdb_status prepare_piece(fksdb_cursor *cursor, const fksdb_slice *keys, size_t count,
                                  fksdb_slice *scratch)
{
    if (cursor->source.hold != NULL) {
        return fksdb_rehearse_keys(cursor->db, &cursor->source,
                                   cursor->finds_networks ? fksdb_search_network : fksdb_search_key,
                                   keys, count,
                                   scratch != NULL ? FKSDB_WITH_VALUES : FKSDB_KEYS_ALONE);
    }
    if (!cursor->finds_networks && scratch != NULL) {
        (void)fksdb_disk_batch_find(&cursor->history, cursor->db, cursor->source.verification, keys,
                                    count, scratch);
    }
    return FKSDB_OK;
}

/* Finds the stored values one by one, and adds up the room that they need. */
static fksdb_status locate_each(fksdb_cursor *cursor, const fksdb_slice *keys, size_t count,
                                fksdb_slice *values, uint64_t *need)
{
    value_origin *origins = cursor->origins.data;
    const size_t piece = cursor->db->store != NULL ? cursor->db->store->batch_size : BATCH_PIECE;
    fksdb_status result = begin(cursor, keys, count);
    for (size_t i = 0, end = 0; i < count && fksdb_batch_goes_on(result); i++) {
        fksdb_status status = FKSDB_OK;
        if (i == end) {
            end += (size_t)fksdb_min(count - i, piece);
            status = prepare_piece(cursor, keys + i, end - i, values + i);
        }
        const fksdb_span *mark = cursor->hold.spans;
        fksdb_record record;
        status = status == FKSDB_OK ? locate(cursor, keys[i], &record) : status;
        if (status == FKSDB_OK) {
            status = explain(cursor, fksdb_read_value(&cursor->source, &record, &values[i]));
        }
        if (cursor->source.hold != NULL &&
            fksdb_hold_return(&cursor->hold, mark, status == FKSDB_OK ? &values[i] : NULL) !=
                FKSDB_OK) {
            status = FKSDB_NO_MEMORY;
        }
        fksdb_batch_note(status, &values[i], &result);
        if (status == FKSDB_OK && origins != NULL) {
            origins[i] = (value_origin){cursor->source.file, fksdb_value_extent(&record)};
            *need += fksdb_decoder_need(cursor->source.file, values[i]);
        }
    }
    return result;
}

static fksdb_status fetch_keys(fksdb_cursor *cursor, const fksdb_slice *keys, size_t count)
{
    const size_t piece = cursor->db->store->batch_size;
    fksdb_status status = begin(cursor, keys, count);
    for (size_t done = 0; status == FKSDB_OK && done < count; done += piece) {
        status = prepare_piece(cursor, keys + done, (size_t)fksdb_min(count - done, piece), NULL);
    }
    return status;
}

fksdb_status fksdb_cursor_find_many(fksdb_cursor *cursor, const fksdb_slice *keys, size_t count,
                                    fksdb_slice *values)
{
    const fksdb *db = cursor->db;
    if (count == 0 || values == NULL) {
        return count > 0 && db->store != NULL ? fetch_keys(cursor, keys, count) : FKSDB_OK;
    }
    if (cursor->source.verification == FKSDB_VERIFY_NOTHING && !cursor->finds_networks &&
        fksdb_disk_batch_find(&cursor->history, db, FKSDB_VERIFY_NOTHING, keys, count, values) ==
            FKSDB_OK) {
        return FKSDB_OK;
    }
    bool is_compressed = db->is_compressed;
    if (is_compressed &&
        !fksdb_buffer_grow(&cursor->origins, (uint64_t)count * sizeof(value_origin), SIZE_MAX)) {
        return fksdb_fail_memory(&cursor->error);
    }
    uint64_t need = 0;
    fksdb_status result = locate_each(cursor, keys, count, values, &need);
    if (!is_compressed || !fksdb_batch_goes_on(result)) {
        return result;
    }
    fksdb_status status = fksdb_decoder_reserve(&cursor->decoder, db, need, &cursor->error);
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        if (values[i].data != NULL) {
            status = decode(cursor, ((const value_origin *)cursor->origins.data)[i], &values[i]);
        }
    }
    return status == FKSDB_OK ? result : status;
}

/* Before a scan of a remote file goes to a key. */
static fksdb_status prepare_scan(fksdb_cursor *cursor, fksdb_slice key)
{
    fksdb_status status = begin_in_all(cursor, key);
    if (status == FKSDB_OK && cursor->scan.count == 0) {
        start_scan(cursor);
    }
    return status;
}

fksdb_status fksdb_cursor_seek(fksdb_cursor *cursor, const void *key, size_t key_size)
{
    const fksdb_slice start = {key, key_size};
    cursor->scanned = NULL;
    cursor->scan_awaits_shards = false;
    fksdb_merge_clear(&cursor->scan.merge);
    fksdb_status status =
        cursor->has_key_order ? prepare_scan(cursor, start) : fail_unordered(cursor, "a seek");
    if (status == FKSDB_OK) {
        status = fksdb_merged_scan_seek(&cursor->scan, start, &cursor->error);
    }
    return fksdb_hold_note(&cursor->hold, status);
}

fksdb_status fksdb_cursor_value(fksdb_cursor *cursor, fksdb_slice *value)
{
    fksdb_scan *scan = cursor->scanned;
    fksdb_slice stored = {NULL, 0};
    if (scan == NULL) {
        return FKSDB_NOT_FOUND;
    }
    fksdb_status status = fksdb_scan_read_value(scan, &stored);
    if (status != FKSDB_OK) {
        cursor->scanned = status == FKSDB_CORRUPT ? NULL : scan;
        return fksdb_source_explain(&scan->source, status, &cursor->error);
    }
    return give_value(cursor, scan->source.file, &scan->record, stored, value);
}

FKSDB_NOINLINE fksdb_status next_through_merge(fksdb_cursor *cursor, fksdb_slice *key,
                                               fksdb_slice *value)
{
    if (!cursor->can_scan) {
        return fail_unordered(cursor, "a scan without FKSDB_CURSOR_ANY_ORDER");
    }
    fksdb_status status =
        cursor->scan_awaits_shards ? prepare_scan(cursor, (fksdb_slice){"", 0}) : FKSDB_OK;
    if (status == FKSDB_OK) {
        cursor->scan_awaits_shards = false;
        status = fksdb_merged_scan_next(&cursor->scan, &cursor->scanned, &cursor->error);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    *key = (fksdb_slice){cursor->scanned->record.key, cursor->scanned->record.key_size};
    status = value == NULL ? FKSDB_OK : fksdb_cursor_value(cursor, value);
    if (FKSDB_UNLIKELY(status != FKSDB_OK) && cursor->scanned != NULL &&
        cursor->scanned->unread_size > 0) {
        cursor->scanned = NULL; /* its value did not arrive, so the next call gives it again */
        cursor->scan.merge.top_is_used = false;
    }
    return status;
}

__attribute__((flatten)) fksdb_status fksdb_cursor_next(fksdb_cursor *cursor, fksdb_slice *key,
                                                        fksdb_slice *value)
{
    fksdb_record record;
    if (FKSDB_UNLIKELY(cursor->scanned == NULL ||
                       !fksdb_scan_next_directly(cursor->scanned, &record))) {
        return next_through_merge(cursor, key, value);
    }
    *key = (fksdb_slice){record.key, record.key_size};
    if (value != NULL) {
        *value = (fksdb_slice){fksdb_record_value(&record), record.value_size};
    }
    return FKSDB_OK;
}
