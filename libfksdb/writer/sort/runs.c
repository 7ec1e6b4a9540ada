#include "libfksdb/writer/sort/runs.h"

#include <stdlib.h>

fksdb_status fksdb_runs_init(fksdb_runs *runs, const fksdb_context *build)
{
    *runs = (fksdb_runs){0};
    fksdb_status status = fksdb_spool_init(&runs->records, build);
    if (status == FKSDB_OK) {
        status = fksdb_spool_init_small(&runs->fences, build);
    }
    return status;
}

void fksdb_runs_free(fksdb_runs *runs)
{
    fksdb_spool_free(&runs->records);
    fksdb_spool_free(&runs->fences);
    free(runs->each);
    *runs = (fksdb_runs){0};
}

fksdb_status fksdb_runs_add_fence(fksdb_runs *runs, const fksdb_pending_record *pending,
                                  uint64_t end)
{
    if (runs->fences.build->pool == NULL) { /* one thread merges all as one range */
        return FKSDB_OK;
    }
    fksdb_pending_record fence = {
        .label = pending->label, .key = pending->key, .key_size = pending->key_size};
    fence.label.origin = end;
    return fksdb_pending_append(&fence, true, &runs->fences);
}

fksdb_status fksdb_runs_add(fksdb_runs *runs, fksdb_range records)
{
    if (runs->count == runs->capacity) {
        size_t capacity = 2 * runs->capacity + 16;
        fksdb_fenced_run *each = realloc(runs->each, capacity * sizeof *each);
        if (each == NULL) {
            return fksdb_fail_memory(runs->records.build->error);
        }
        runs->each = each;
        runs->capacity = capacity;
    }
    uint64_t start = runs->count > 0 ? fksdb_range_end(runs->each[runs->count - 1].fences) : 0;
    runs->each[runs->count++] =
        (fksdb_fenced_run){records, {start, fksdb_spool_size(&runs->fences) - start}};
    runs->size += records.size;
    return FKSDB_OK;
}

fksdb_status fksdb_runs_settle(fksdb_runs *runs)
{
    fksdb_status status = fksdb_spool_settle(&runs->records);
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(&runs->fences);
    }
    return status;
}
