#include "libfksdb/reader/order/merged_scan.h"

static bool scan_comes_before(const void *a, const void *b)
{
    const fksdb_scan *x = a;
    const fksdb_scan *y = b;
    if (x->order == FKSDB_IN_FILE_ORDER) {
        return x < y; /* one shard after another */
    }
    return fksdb_record_compare(&x->record, &y->record) < 0;
}

static fksdb_status advance_scan(void *source, bool *has_ended, fksdb_error *error)
{
    fksdb_scan *scan = source;
    fksdb_status status = fksdb_scan_next(scan);
    *has_ended = status == FKSDB_NOT_FOUND;
    if (status == FKSDB_OK || *has_ended) {
        return FKSDB_OK;
    }
    return fksdb_source_explain(&scan->source, status, error);
}

static void merge_all(fksdb_merged_scan *merged)
{
    for (size_t i = 0; i < merged->count; i++) {
        fksdb_merge_add(&merged->merge, &merged->scans[i]);
    }
}

bool fksdb_merged_scan_init(fksdb_merged_scan *merged, size_t part_count)
{
    *merged = (fksdb_merged_scan){.scans = calloc(part_count, sizeof *merged->scans)};
    return merged->scans != NULL && fksdb_merge_init(&merged->merge, part_count);
}

void fksdb_merged_scan_start(fksdb_merged_scan *merged, const fksdb *db, fksdb_source source,
                             fksdb_scan_order order)
{
    for (size_t i = 0; i < fksdb_part_count(db); i++) {
        if (fksdb_part(db, i) != NULL) {
            merged->scans[merged->count++].source.file = fksdb_part(db, i);
        }
    }
    for (size_t i = 0; i < merged->count; i++) {
        source.file = merged->scans[i].source.file;
        fksdb_scan_start(&merged->scans[i], source, order, merged->count);
    }
    merge_all(merged);
}

void fksdb_merged_scan_free(fksdb_merged_scan *merged)
{
    for (size_t i = 0; i < merged->count; i++) {
        fksdb_hold_free(&merged->scans[i].hold);
    }
    free(merged->scans);
    fksdb_merge_free(&merged->merge);
}

/* The key may lie in the hold of any of the scans, so those turn only at the end. */
fksdb_status fksdb_merged_scan_seek(fksdb_merged_scan *merged, fksdb_slice key, fksdb_error *error)
{
    fksdb_status status = FKSDB_OK;
    fksdb_merge_clear(&merged->merge);
    for (size_t i = 0; status == FKSDB_OK && i < merged->count; i++) {
        fksdb_scan *scan = &merged->scans[i];
        status = fksdb_source_explain(&scan->source, fksdb_scan_seek(scan, key), error);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    for (size_t i = 0; i < merged->count; i++) {
        fksdb_hold_turn(&merged->scans[i].hold);
    }
    merge_all(merged);
    return FKSDB_OK;
}

fksdb_status fksdb_merged_scan_next(fksdb_merged_scan *merged, fksdb_scan **scan,
                                    fksdb_error *error)
{
    void *next = NULL;
    fksdb_status status =
        fksdb_merge_next(&merged->merge, scan_comes_before, advance_scan, &next, error);
    *scan = next;
    return status == FKSDB_OK && next == NULL ? FKSDB_NOT_FOUND : status;
}
