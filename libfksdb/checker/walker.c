#include "libfksdb/checker/walker.h"

#include <inttypes.h>

/* Larger ones are left to the calling thread, so that threads do not multiply their memory. */
enum { LARGEST_TRIED_VALUE = 4 << 20 };

FKSDB_INLINE bool has_key_order(const fksdb_walker *walk)
{
    return fksdb_layout_of(walk->checker->file->handle.flags)->has_key_order;
}

static fksdb_status report_record(const fksdb_walker *walk, const char *rule,
                                  const fksdb_record *record, const char *message)
{
    fksdb_finding finding =
        fksdb_finding_at(walk->checker, rule, FKSDB_RECORDS, record->offset, record->size);
    return fksdb_checker_report(walk->checker, fksdb_finding_with_key(finding, record), "%s",
                                message);
}

/* Each stride that starts below the bound, and has not been checked, must name this offset and
 * position. */
FKSDB_INLINE fksdb_status check_sparse_index(fksdb_walker *walk, uint64_t bound, uint64_t offset,
                                             uint64_t position)
{
    fksdb_checker *checker = walk->checker;
    fksdb_status status = FKSDB_OK;
    for (; status == FKSDB_OK && walk->next_entry * FKSDB_SPARSE_STRIDE < bound &&
           walk->next_entry < checker->file->index.stride_count;
         walk->next_entry++) {
        uint64_t entry = walk->next_entry;
        if (fksdb_entry_load(checker->file->index.sections[FKSDB_SPARSE_INDEX], entry) != offset) {
            status =
                fksdb_checker_report(checker,
                                     fksdb_finding_at(checker, "sparse-index", FKSDB_SPARSE_INDEX,
                                                      entry * FKSDB_ENTRY_SIZE, FKSDB_ENTRY_SIZE),
                                     "entry %" PRIu64 " should be %" PRIu64, entry, offset);
        }
        if (status == FKSDB_OK && checker->file->header.sections[FKSDB_POSITIONS].size > 0 &&
            fksdb_position_load(checker->file->index.sections[FKSDB_POSITIONS], entry) !=
                position) {
            status = fksdb_checker_report(checker,
                                          fksdb_finding_at(checker, "positions", FKSDB_POSITIONS,
                                                           entry * FKSDB_POSITION_SIZE,
                                                           FKSDB_POSITION_SIZE),
                                          "entry %" PRIu64 " should be %" PRIu64, entry, position);
        }
    }
    return status;
}

static fksdb_status check_tagged_value(fksdb_walker *walk, const fksdb_record *record)
{
    const fksdb_file *file = walk->checker->file;
    fksdb_slice value = {fksdb_record_value(record), record->value_size};
    size_t need = fksdb_decoder_need(file, value);
    if (walk->checker->is_trial && need > LARGEST_TRIED_VALUE) {
        return FKSDB_TOO_LARGE;
    }
    fksdb_status status =
        fksdb_decoder_reserve(&walk->decoder, &file->handle, need, walk->checker->options.error);
    if (status == FKSDB_OK && !fksdb_decoder_append(&walk->decoder, file, &value)) {
        return report_record(walk, "value", record, FKSDB_BAD_VALUE);
    }
    walk->counted.value_bytes += value.size;
    return status;
}

FKSDB_INLINE bool is_misrouted(const fksdb_walker *walk, const fksdb_record *record)
{
    const fksdb_file *file = walk->checker->file;
    return file->header.shard_count > 0 && record->key_size < file->key_size_bound &&
           fksdb_hash_route(walk->router,
                            fksdb_hash_key(walk->router, record->key, record->key_size),
                            file->header.shard_count) != file->header.shard_number;
}

/* The order is that of the key against the one before. */
FKSDB_INLINE fksdb_status check_record(fksdb_walker *walk, const fksdb_record *record, int order)
{
    fksdb_header *counted = &walk->counted;
    counted->key_count += order != 0;
    counted->record_count++;
    counted->key_bytes += record->key_size;
    counted->stored_value_bytes += record->value_size;
    counted->max_key_size = (uint32_t)fksdb_max(counted->max_key_size, record->key_size);
    fksdb_status status =
        check_sparse_index(walk, record->offset + 1, record->offset, counted->key_count - 1);
    if (status == FKSDB_OK && order < 0) {
        const char *fault =
            has_key_order(walk) ? "a key is out of order" : "a key is out of order by its hash";
        status = report_record(walk, "key-order", record, fault);
    }
    if (status == FKSDB_OK && is_misrouted(walk, record)) {
        status = report_record(walk, "route", record, "a key belongs to another shard");
    }
    if (status == FKSDB_OK && fksdb_has_flag(walk->checker->file, FKSDB_FLAG_TAGGED)) {
        return check_tagged_value(walk, record);
    }
    counted->value_bytes += record->value_size;
    if (status == FKSDB_OK && record->value_size > FKSDB_VALUE_LIMIT) {
        status = report_record(walk, "value", record, "a value is past the size limit");
    }
    return status;
}

fksdb_status fksdb_walker_check_totals(const fksdb_walker *walk)
{
    const fksdb_header *stated = &walk->checker->file->header;
    const fksdb_header *counted = &walk->counted;
    const struct {
        const char *name;
        uint64_t stated, counted;
    } totals[] = {{"keys", stated->key_count, counted->key_count},
                  {"records", stated->record_count, counted->record_count},
                  {"key bytes", stated->key_bytes, counted->key_bytes},
                  {"value bytes", stated->value_bytes, counted->value_bytes},
                  {"stored value bytes", stated->stored_value_bytes, counted->stored_value_bytes},
                  {"bytes in the longest key", stated->max_key_size, counted->max_key_size}};
    fksdb_finding finding = {.rule = "totals", .section = "header", .size = stated->size};
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < sizeof totals / sizeof *totals; i++) {
        if (totals[i].stated != totals[i].counted) {
            status = fksdb_checker_report(
                walk->checker, finding, "the header states %" PRIu64 " %s, but there are %" PRIu64,
                totals[i].stated, totals[i].name, totals[i].counted);
        }
    }
    return status;
}

static fksdb_status report_malformed(fksdb_walker *walk, uint64_t offset)
{
    fksdb_finding finding = fksdb_finding_at(walk->checker, "record", FKSDB_RECORDS, offset,
                                             walk->checker->file->index.records_size - offset);
    finding.first_key = (fksdb_slice){walk->previous.key, walk->previous.key_size};
    walk->is_lost = true;
    return fksdb_checker_report(
        walk->checker, finding,
        "a record's lengths are malformed or extend past the records section");
}

/* A record's place against the one before: by key, or else by hash. */
FKSDB_INLINE int order_of(fksdb_walker *walk, const fksdb_record *record,
                          const fksdb_record *previous)
{
    const fksdb_file *file = walk->checker->file;
    if (has_key_order(walk)) {
        return previous->key == NULL ? 1 : fksdb_record_compare(record, previous);
    }
    uint64_t before = walk->last_hash;
    walk->last_hash = fksdb_hash_key(&file->index.hasher, record->key, record->key_size);
    return previous->key == NULL || walk->last_hash > before ? 1 : -1;
}

void fksdb_walker_resume(fksdb_walker *walk, const fksdb_record *record)
{
    (void)order_of(walk, record, record); /* for the hash */
    walk->previous = *record;
    walk->next_entry = record->offset / FKSDB_SPARSE_STRIDE + 1;
}

fksdb_status fksdb_walker_advance(fksdb_walker *walk, uint64_t bound)
{
    const fksdb_file *file = walk->checker->file;
    fksdb_record previous = walk->previous;
    fksdb_status status = FKSDB_OK;
    while (status == FKSDB_OK && previous.offset < bound &&
           previous.offset + previous.size < file->index.records_size) {
        fksdb_record record;
        if (FKSDB_UNLIKELY(!fksdb_record_at(file, previous.offset + previous.size, &record))) {
            walk->previous = previous;
            return report_malformed(walk, previous.offset + previous.size);
        }
        fksdb_prefetch(record.key, 1024);
        int order = order_of(walk, &record, &previous);
        if (!walk->only_looks_up) {
            status = check_record(walk, &record, order);
        }
        if (status == FKSDB_OK && FKSDB_UNLIKELY(record.offset >= walk->marks.mark)) {
            status = fksdb_marks_compare(&walk->marks, &previous, &record);
        }
        if (status == FKSDB_OK && order != 0 && record.key_size < file->key_size_bound) {
            status = fksdb_key_lookups_add(&walk->lookups, &record);
        }
        previous = record;
    }
    walk->previous = previous;
    return status;
}

fksdb_status fksdb_walker_check_end(fksdb_walker *walk)
{
    uint64_t size = walk->checker->file->index.records_size;
    return check_sparse_index(walk, size, size, walk->counted.key_count);
}
