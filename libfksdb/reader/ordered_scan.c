#include "libfksdb/reader/ordered_scan.h"

#include <stdlib.h>

static bool comes_before(const void *a, const void *b)
{
    const fksdb_scan *x = a;
    const fksdb_scan *y = b;
    return fksdb_record_compare(&x->record, &y->record) < 0;
}

bool fksdb_ordered_scan_init(fksdb_ordered_scan *merge, const fksdb *db, fksdb_care care)
{
    size_t parts = fksdb_part_count(db);
    *merge = (fksdb_ordered_scan){.scans = calloc(parts, sizeof *merge->scans),
                                  .heap = {calloc(parts, sizeof(void *)), 0}};
    if (merge->scans == NULL || merge->heap.items == NULL) {
        return false;
    }
    for (size_t i = 0; i < parts; i++) {
        if (fksdb_part(db, i) != NULL) {
            fksdb_scan_start(&merge->scans[merge->count++], fksdb_part(db, i), care);
        }
    }
    merge->unstarted = merge->count;
    return true;
}

void fksdb_ordered_scan_free(fksdb_ordered_scan *merge)
{
    free(merge->scans);
    free(merge->heap.items);
}

fksdb_status fksdb_ordered_scan_seek(fksdb_ordered_scan *merge, const void *key, size_t size,
                                     fksdb_error *error)
{
    merge->heap.count = 0;
    merge->unstarted = 0;
    merge->top_is_used = false;
    for (size_t i = 0; i < merge->count; i++) {
        fksdb_damage damage;
        if (fksdb_scan_seek(&merge->scans[i], key, size, &damage) != FKSDB_OK) {
            return fksdb_damage_fail(error, merge->scans[i].file, &damage);
        }
    }
    merge->unstarted = merge->count;
    return FKSDB_OK;
}

static fksdb_status advance(fksdb_scan *scan, fksdb_error *error)
{
    fksdb_damage damage;
    fksdb_status status = fksdb_scan_next(scan, &damage);
    return status == FKSDB_CORRUPT ? fksdb_damage_fail(error, scan->file, &damage) : status;
}

fksdb_status fksdb_ordered_scan_next(fksdb_ordered_scan *merge, const fksdb_scan **scan,
                                     fksdb_error *error)
{
    fksdb_heap *heap = &merge->heap;
    for (; merge->unstarted > 0; merge->unstarted--) {
        fksdb_scan *fresh = &merge->scans[merge->unstarted - 1];
        fksdb_status status = advance(fresh, error);
        if (status == FKSDB_CORRUPT) {
            return status;
        }
        if (status == FKSDB_OK) {
            fksdb_heap_push(heap, fresh, comes_before);
        }
    }
    if (merge->top_is_used) {
        fksdb_status status = advance(heap->items[0], error);
        if (status == FKSDB_CORRUPT) {
            return status;
        }
        fksdb_heap_settle(heap, status == FKSDB_OK, comes_before);
    }
    merge->top_is_used = heap->count > 0;
    *scan = heap->items[0];
    return heap->count > 0 ? FKSDB_OK : FKSDB_NOT_FOUND;
}
