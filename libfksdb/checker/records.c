/* Checking the records, in passes from start to end. Each pass looks up the keys of one window of
 * buckets, small enough to stay in memory: most files need one. The first also checks the rest. */
#include "libfksdb/checker/key_lookups.h"
#include "libfksdb/checker/marks.h"
#include "libfksdb/os/limits.h"
#include "libfksdb/reader/decode/decoder.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    BYTES_A_REPORT = 1 << 22,
    SMALL_WINDOW = 16 << 20, /* the checker's own memory: less is worth only a few passes */
    FEW_PASSES = 8,
    MOST_PASSES = 256 /* reading the records this often costs about a page from disk for each key */
};

typedef struct {
    fksdb_checker *checker;
    uint64_t pass, passes;
    fksdb_header counted;
    uint64_t last_hash;
    bool has_key_order;
    uint64_t next_entry; /* of the sparse index */
    fksdb_marks *marks;
    fksdb_decoder decoder;
    fksdb_hasher router;
} walker;

static fksdb_status report_record(const walker *walk, const char *rule, const fksdb_record *record,
                                  const char *message)
{
    fksdb_finding finding =
        fksdb_finding_at(walk->checker, rule, FKSDB_RECORDS, record->offset, record->size);
    return fksdb_checker_report(walk->checker, fksdb_finding_with_key(finding, record), "%s",
                                message);
}

/* Each stride that starts below the bound, and has not been checked, must name this offset and
 * position. */
FKSDB_INLINE fksdb_status check_sparse_index(walker *walk, uint64_t bound, uint64_t offset,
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

static fksdb_status check_tagged_value(walker *walk, const fksdb_record *record)
{
    const fksdb_file *file = walk->checker->file;
    fksdb_slice value = {fksdb_record_value(record), record->value_size};
    fksdb_status status =
        fksdb_decoder_reserve(&walk->decoder, &file->handle, fksdb_decoder_need(file, value),
                              walk->checker->options.error);
    if (status == FKSDB_OK && !fksdb_decoder_append(&walk->decoder, file, &value)) {
        return report_record(walk, "value", record, FKSDB_BAD_VALUE);
    }
    walk->counted.value_bytes += value.size;
    return status;
}

FKSDB_INLINE bool is_misrouted(const walker *walk, const fksdb_record *record)
{
    const fksdb_file *file = walk->checker->file;
    return file->header.shard_count > 0 && record->key_size < file->key_size_bound &&
           fksdb_hash_route(&walk->router,
                            fksdb_hash_key(&walk->router, record->key, record->key_size),
                            file->header.shard_count) != file->header.shard_number;
}

/* The order is that of the key against the one before. */
FKSDB_INLINE fksdb_status check_record(walker *walk, const fksdb_record *record, int order)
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
            walk->has_key_order ? "a key is out of order" : "a key is out of order by its hash";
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

static fksdb_status check_totals(const walker *walk)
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

/* Nothing behind a malformed record can be found, so this ends the passes. */
static fksdb_status report_malformed(walker *walk, uint64_t offset, const fksdb_record *previous)
{
    fksdb_finding finding = fksdb_finding_at(walk->checker, "record", FKSDB_RECORDS, offset,
                                             walk->checker->file->index.records_size - offset);
    finding.first_key = (fksdb_slice){previous->key, previous->key_size};
    walk->passes = 0;
    return fksdb_checker_report(
        walk->checker, finding,
        "a record's lengths are malformed or extend past the records section");
}

/* A record's place against the one before: by key, or else by hash. */
FKSDB_INLINE int order_of(walker *walk, const fksdb_record *record, const fksdb_record *previous)
{
    const fksdb_file *file = walk->checker->file;
    if (walk->has_key_order) {
        return previous->key == NULL ? 1 : fksdb_record_compare(record, previous);
    }
    uint64_t before = walk->last_hash;
    walk->last_hash = fksdb_hash_key(&file->index.hasher, record->key, record->key_size);
    return previous->key == NULL || walk->last_hash > before ? 1 : -1;
}

static fksdb_status walk_records(walker *walk, fksdb_key_lookups *lookups)
{
    const fksdb_file *file = walk->checker->file;
    const uint64_t size = file->index.records_size;
    fksdb_record previous = {0};
    fksdb_status status = FKSDB_OK;
    for (uint64_t offset = 0, report_at = 0; status == FKSDB_OK && offset < size;
         offset += previous.size) {
        fksdb_record record;
        if (!fksdb_record_at(file, offset, &record)) {
            return report_malformed(walk, offset, &previous);
        }
        int order = order_of(walk, &record, &previous);
        if (walk->pass == 0) {
            status = check_record(walk, &record, order);
        }
        if (status == FKSDB_OK && FKSDB_UNLIKELY(offset >= walk->marks->mark)) {
            status = fksdb_marks_compare(walk->marks, &previous, &record);
        }
        if (status == FKSDB_OK && order != 0 && record.key_size < file->key_size_bound) {
            status = fksdb_key_lookups_add(lookups, &record);
        }
        if (status == FKSDB_OK && offset >= report_at) {
            status = fksdb_checker_progress(walk->checker, "records", walk->pass * size + offset,
                                            walk->passes * size);
            report_at = offset + BYTES_A_REPORT;
        }
        previous = record;
    }
    if (status == FKSDB_OK) {
        status = fksdb_marks_finish(walk->marks);
    }
    if (status == FKSDB_OK) {
        status = fksdb_key_lookups_finish(lookups);
    }
    return status;
}

/* However small the cache, their number is bounded, and so the work is linear. */
static uint64_t count_passes(const fksdb_checker *checker, uint64_t index_size)
{
    uint64_t cache =
        checker->options.cache_size != 0 ? checker->options.cache_size : fksdb_os_memory() / 4;
    uint64_t most = fksdb_min(fksdb_max(index_size / SMALL_WINDOW, FEW_PASSES), MOST_PASSES);
    return fksdb_min(fksdb_units(index_size, fksdb_max(cache, FKSDB_CHUNK_SIZE)), most);
}

static fksdb_status run_passes(walker *walk)
{
    fksdb_checker *checker = walk->checker;
    const fksdb_file *file = checker->file;
    uint64_t findings = checker->findings;
    uint64_t index_size = file->header.sections[FKSDB_RECORDS].offset;
    walk->passes = count_passes(checker, index_size);
    uint64_t window = fksdb_units(file->index.key_count, walk->passes);
    fksdb_status status = FKSDB_OK;
    /* Pages read as sequential are the first to be evicted, and the window must outlast them. */
    fksdb_mapping_advise(&file->mapping, (fksdb_range){0, index_size}, FKSDB_NORMAL);
    fksdb_mapping_advise(&file->mapping, file->header.sections[FKSDB_GROUPS], FKSDB_NORMAL);
    for (; status == FKSDB_OK && walk->pass < walk->passes; walk->pass++) {
        fksdb_key_lookups lookups;
        status = fksdb_key_lookups_init(&lookups, checker, walk->pass * window, window);
        if (status == FKSDB_OK) {
            status = walk_records(walk, &lookups);
        }
        fksdb_key_lookups_free(&lookups);
    }
    if (status == FKSDB_OK && walk->passes > 0) {
        status = check_sparse_index(walk, file->index.records_size, file->index.records_size,
                                    walk->counted.key_count);
    }
    return status == FKSDB_OK && checker->findings == findings ? check_totals(walk) : status;
}

fksdb_status fksdb_checker_verify_records(fksdb_checker *checker)
{
    const fksdb_header *header = &checker->file->header;
    walker walk = {.checker = checker,
                   .has_key_order = fksdb_layout_of(header->flags)->has_key_order};
    uint64_t *pads = calloc(fksdb_pad_count(header->max_key_size), sizeof *pads);
    walk.marks = calloc(1, sizeof *walk.marks);
    fksdb_status status = FKSDB_OK;
    if (pads == NULL || walk.marks == NULL) {
        status = fksdb_fail_memory(checker->options.error);
    } else {
        fksdb_hasher_init(&walk.router, header->route_seed, pads, header->max_key_size);
        status = fksdb_marks_start(walk.marks, checker);
    }
    if (status == FKSDB_OK) {
        status = run_passes(&walk);
    }
    fksdb_decoder_free(&walk.decoder);
    free(walk.marks);
    free(pads);
    return status;
}
