#include "format/layout/fixed.h"
#include "libfksdb/writer/layout/layout.h"
#include "libfksdb/writer/sort/sorter.h"

#include <inttypes.h>

enum { REHASH_PIECE = 64 * 1024, REHASH_REPORT_PIECES = 64 };

static fksdb_status admit_fixed(const fksdb_context *build, fksdb_shape *first,
                                const fksdb_pending_record *pending, uint64_t number)
{
    if (first->size == 0) {
        *first = fksdb_shape_make(pending->key_size, pending->value_size);
    }
    bool is_key = pending->key_size != first->key_size;
    size_t size = is_key ? pending->key_size : pending->value_size;
    size_t wanted = is_key ? first->key_size : first->value_size;
    if (size != wanted) {
        return FKSDB_FAIL(build->error, FKSDB_WRONG_SIZE, build->path,
                          "the %s of record %" PRIu64
                          " has %zu bytes, but that of the first has %zu",
                          is_key ? "key" : "value", number, size, wanted);
    }
    return FKSDB_OK;
}

static fksdb_status append_fixed(fksdb_records *records, const fksdb_pending_record *pending,
                                 bool key_is_new)
{
    (void)key_is_new;
    records->next_mark = UINT64_MAX; /* there is no sparse index */
    records->value_bytes += pending->value_size;
    if (pending->key_size + pending->value_size == 0) {
        return fksdb_spool_append(&records->bytes, "", 1);
    }
    return fksdb_pending_append_bytes(pending, &records->bytes);
}

/* The mean of first record - bucket number over a group, rounded down, both from the start of the
 * stretch. Adds the group's keys to *keys. */
static int64_t mean_record_drift(const fksdb_tally *tallies, size_t first, size_t end,
                                 uint64_t *keys)
{
    int64_t start = (int64_t)*keys - (int64_t)first - FKSDB_GROUP_BUCKETS;
    uint64_t sum = 0; /* of distances above start */
    for (size_t i = first; i < end; i++) {
        sum += (uint64_t)((int64_t)*keys - (int64_t)i - start);
        *keys += tallies[i].keys;
    }
    return start + (int64_t)(sum / (end - first));
}

/* The records are in bucket order, so the stretch's own lie side by side from the lowest. */
static bool pack_fixed_slots(const fksdb_placement *placement, const fksdb_header *header)
{
    const size_t record_size = fksdb_fixed_measure(header).shape.size;
    const fksdb_tally *tallies = placement->tallies.data;
    const uint64_t *slots = placement->slots.data;
    fksdb_group_bases *bases = placement->bases.data;
    uint8_t *bytes = placement->slots.data;
    uint64_t lowest = FKSDB_SLOT_EMPTY;
    for (size_t at = 0; at < placement->slot_count; at++) {
        lowest = fksdb_min(lowest, slots[at]);
    }
    uint64_t keys = 0;
    bool fits = true;
    for (size_t group = 0; group < placement->bucket_count; group += FKSDB_GROUP_BUCKETS) {
        size_t end = (size_t)fksdb_min(group + FKSDB_GROUP_BUCKETS, placement->bucket_count);
        int64_t base = mean_record_drift(tallies, group, end, &keys);
        bases++->records = (int32_t)base;
        for (size_t i = group; i < end; i++) {
            const fksdb_tally tally = tallies[i];
            for (size_t at = tally.first_slot;
                 at < tally.first_slot + (size_t)tally.keys * tally.keys; at++) {
                uint64_t offset = slots[at];
                bytes[at] = 0;
                if (offset != FKSDB_SLOT_EMPTY) {
                    fits &= fksdb_fixed_slot_store(
                        &bytes[at], (int64_t)((offset - lowest) / record_size) - (int64_t)i - base);
                }
            }
        }
    }
    return fits;
}

static fksdb_status sort_piece(fksdb_sorter *sorter, const fksdb_hasher *hasher,
                               const fksdb_shape *shape, const uint8_t *bytes, size_t size)
{
    fksdb_status status = FKSDB_OK;
    for (size_t at = 0; status == FKSDB_OK && at < size; at += shape->size) {
        fksdb_record record;
        fksdb_fixed_read_head(shape, bytes + at, shape->size, &record);
        fksdb_pending_record pending = fksdb_pending_of(&record);
        pending.label.hash = fksdb_hash_key(hasher, record.key, record.key_size);
        status = fksdb_sorter_add(sorter, &pending);
    }
    return status;
}

static fksdb_status sort_all(fksdb_sorter *sorter, const fksdb_spool *records,
                             const fksdb_header *header)
{
    const fksdb_context *build = records->build;
    const fksdb_shape shape = fksdb_header_sizes(header).shape;
    const uint64_t total = fksdb_spool_size(records);
    fksdb_buffer piece = {NULL, 0};
    fksdb_buffer pads = {NULL, 0};
    fksdb_hasher hasher;
    fksdb_status status = FKSDB_OK;
    if (fksdb_buffer_allocate(&piece, fksdb_units(REHASH_PIECE, shape.size) * shape.size) &&
        fksdb_buffer_allocate(&pads, fksdb_pad_count(shape.key_size) * sizeof(uint64_t))) {
        fksdb_hasher_init(&hasher, header->seed, pads.data, shape.key_size);
    } else {
        status = fksdb_fail_memory(build->error);
    }
    for (uint64_t done = 0; status == FKSDB_OK && done < total; done += piece.size) {
        size_t size = (size_t)fksdb_min(total - done, piece.size);
        if (done / piece.size % REHASH_REPORT_PIECES == 0) {
            status = fksdb_context_report(build, "sorting", done, total);
        }
        if (status == FKSDB_OK) {
            status = fksdb_spool_read(records, (fksdb_range){done, size}, piece.data, build->error);
        }
        if (status == FKSDB_OK) {
            status = sort_piece(sorter, &hasher, &shape, piece.data, size);
        }
    }
    fksdb_buffer_free(&piece);
    fksdb_buffer_free(&pads);
    return status;
}

static fksdb_status reorder_fixed(fksdb_spool *records, const fksdb_header *header)
{
    const fksdb_context *build = records->build;
    fksdb_meter meter = {build, "merging", fksdb_spool_size(records), 0, 0};
    const fksdb_pending_record *next = NULL;
    fksdb_sorter sorter;
    fksdb_status status = fksdb_sorter_init(&sorter, build, (fksdb_order){.has_hashes = true});
    if (status == FKSDB_OK) {
        status = sort_all(&sorter, records, header);
    }
    fksdb_spool_free(records);
    if (status == FKSDB_OK) {
        status = fksdb_spool_init(records, build);
    }
    if (status == FKSDB_OK) {
        status = fksdb_sorter_finish(&sorter, fksdb_context_share(build));
    }
    if (status == FKSDB_OK) {
        status = fksdb_ranges_next(&sorter.ranges, &next);
    }
    while (status == FKSDB_OK && next != NULL) { /* a lone empty record never needs another seed */
        status = fksdb_pending_append_bytes(next, records);
        if (status == FKSDB_OK) {
            status = fksdb_meter_count(&meter, next);
        }
        if (status == FKSDB_OK) {
            status = fksdb_ranges_next(&sorter.ranges, &next);
        }
    }
    fksdb_sorter_free(&sorter);
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(records);
    }
    return status;
}

const fksdb_writer_layout *fksdb_fixed_writer(void)
{
    static const fksdb_writer_layout layout = {.flags = FKSDB_FLAG_FIXED,
                                               .sorts_by_hash = true,
                                               .admit = admit_fixed,
                                               .append = append_fixed,
                                               .pack_slots = pack_fixed_slots,
                                               .reorder = reorder_fixed};
    return &layout;
}
