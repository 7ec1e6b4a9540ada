#include "libfksdb/writer/sort/merger.h"

#include <stdlib.h>

FKSDB_INLINE bool comes_before(const void *a, const void *b)
{
    const fksdb_pending_record *x = &((const fksdb_spool_reader *)a)->pending;
    const fksdb_pending_record *y = &((const fksdb_spool_reader *)b)->pending;
    if (x->label.shard != y->label.shard) {
        return x->label.shard < y->label.shard;
    }
    int order = fksdb_key_compare(x->key, x->key_size, y->key, y->key_size);
    if (order != 0) {
        return order < 0;
    }
    return x->label.is_deletion != y->label.is_deletion ? x->label.is_deletion : x < y;
}

fksdb_status fksdb_merger_open(fksdb_merger *merger, const fksdb_context *build,
                               const fksdb_run *runs, size_t count, bool latest_first)
{
    *merger = (fksdb_merger){.readers = calloc(count + 1, sizeof *merger->readers),
                             .heap = {calloc(count + 1, sizeof(void *)), 0}};
    if (merger->readers == NULL || merger->heap.items == NULL) {
        return fksdb_fail_memory(build->error);
    }
    merger->count = count;
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        fksdb_spool_reader *reader = &merger->readers[i];
        status = fksdb_spool_reader_open(reader, runs[latest_first ? count - 1 - i : i],
                                         FKSDB_READER_BUFFER);
        if (status == FKSDB_OK) {
            status = fksdb_spool_reader_next(reader);
        }
        if (status == FKSDB_OK) {
            fksdb_heap_push(&merger->heap, reader, comes_before);
        }
        status = fksdb_ended(status);
    }
    return status;
}

void fksdb_merger_free(fksdb_merger *merger)
{
    for (size_t i = 0; i < merger->count; i++) {
        fksdb_spool_reader_free(&merger->readers[i]);
    }
    free(merger->readers);
    free(merger->heap.items);
    *merger = (fksdb_merger){0};
}

fksdb_status fksdb_merger_next(fksdb_merger *merger, const fksdb_pending_record **pending)
{
    fksdb_heap *heap = &merger->heap;
    if (merger->top_is_used) {
        fksdb_status status = fksdb_spool_reader_next(heap->items[0]);
        if (fksdb_ended(status) != FKSDB_OK) {
            return status;
        }
        fksdb_heap_settle(heap, status == FKSDB_OK, comes_before);
    }
    merger->top_is_used = heap->count > 0;
    if (heap->count == 0) {
        return FKSDB_NOT_FOUND;
    }
    *pending = &((const fksdb_spool_reader *)heap->items[0])->pending;
    return FKSDB_OK;
}

fksdb_status fksdb_merger_report(const fksdb_merger *merger, const fksdb_context *build)
{
    uint64_t done = 0;
    uint64_t total = 0;
    for (size_t i = 0; i < merger->count; i++) {
        done += merger->readers[i].offset - merger->readers[i].run.range.offset;
        total += merger->readers[i].run.range.size;
    }
    return fksdb_context_report(build, "merging", done, total);
}
