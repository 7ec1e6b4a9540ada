#include "libfksdb/writer/sort/merger.h"

#include <stdlib.h>

FKSDB_INLINE bool comes_before(const void *a, const void *b)
{
    const fksdb_item *x = &((const fksdb_stream *)a)->item;
    const fksdb_item *y = &((const fksdb_stream *)b)->item;
    if (x->label.shard != y->label.shard) {
        return x->label.shard < y->label.shard;
    }
    int order = fksdb_key_compare(x->key, x->key_size, y->key, y->key_size);
    if (order != 0) {
        return order < 0;
    }
    return x->label.is_deletion != y->label.is_deletion ? x->label.is_deletion : x < y;
}

fksdb_status fksdb_merger_open(fksdb_merger *merger, const fksdb_job *job, const fksdb_run *runs,
                               size_t count, bool latest_first)
{
    *merger = (fksdb_merger){.streams = calloc(count + 1, sizeof *merger->streams),
                             .heap = {calloc(count + 1, sizeof(void *)), 0}};
    if (merger->streams == NULL || merger->heap.items == NULL) {
        return fksdb_fail_memory(job->error);
    }
    merger->count = count;
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        fksdb_stream *stream = &merger->streams[i];
        status =
            fksdb_stream_open(stream, runs[latest_first ? count - 1 - i : i], FKSDB_STREAM_BUFFER);
        status = status != FKSDB_OK ? status : fksdb_stream_next(stream);
        if (status == FKSDB_OK) {
            fksdb_heap_push(&merger->heap, stream, comes_before);
        }
        status = fksdb_ended(status);
    }
    return status;
}

void fksdb_merger_free(fksdb_merger *merger)
{
    for (size_t i = 0; i < merger->count; i++) {
        fksdb_stream_free(&merger->streams[i]);
    }
    free(merger->streams);
    free(merger->heap.items);
    *merger = (fksdb_merger){0};
}

fksdb_status fksdb_merger_next(fksdb_merger *merger, const fksdb_item **item)
{
    fksdb_heap *heap = &merger->heap;
    if (merger->top_is_used) {
        fksdb_status status = fksdb_stream_next(heap->items[0]);
        if (fksdb_ended(status) != FKSDB_OK) {
            return status;
        }
        fksdb_heap_settle(heap, status == FKSDB_OK, comes_before);
    }
    merger->top_is_used = heap->count > 0;
    if (heap->count == 0) {
        return FKSDB_NOT_FOUND;
    }
    *item = &((const fksdb_stream *)heap->items[0])->item;
    return FKSDB_OK;
}

fksdb_status fksdb_merger_report(const fksdb_merger *merger, const fksdb_job *job)
{
    uint64_t done = 0;
    uint64_t total = 0;
    for (size_t i = 0; i < merger->count; i++) {
        done += merger->streams[i].offset - merger->streams[i].run.range.offset;
        total += merger->streams[i].run.range.size;
    }
    return fksdb_job_report(job, "merging", done, total);
}
