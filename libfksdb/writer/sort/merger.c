#include "libfksdb/writer/sort/merger.h"

FKSDB_INLINE bool run_comes_before(const void *a, const void *b)
{
    const fksdb_run_source *x = a;
    const fksdb_run_source *y = b;
    return fksdb_order_precedes(x->order, &x->reader.pending, x->age, &y->reader.pending, y->age);
}

FKSDB_INLINE fksdb_status advance_run(void *source, bool *has_ended, fksdb_error *error)
{
    (void)error; /* a spool knows its build's */
    fksdb_spool_reader *reader = &((fksdb_run_source *)source)->reader;
    fksdb_status status = fksdb_spool_reader_next(reader);
    *has_ended = reader->has_ended;
    return status;
}

fksdb_status fksdb_run_merger_open(fksdb_run_merger *merger, const fksdb_context *build,
                                   const fksdb_run *runs, size_t count, fksdb_order order)
{
    *merger = (fksdb_run_merger){.sources = calloc(count + 1, sizeof *merger->sources)};
    if (merger->sources == NULL || !fksdb_merge_init(&merger->merge, count)) {
        return fksdb_fail_memory(build->error);
    }
    merger->count = count;
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        fksdb_run_source *source = &merger->sources[i];
        *source = (fksdb_run_source){.order = order, .age = i};
        status = fksdb_spool_reader_open(&source->reader, runs[i], FKSDB_READER_BUFFER);
        fksdb_merge_add(&merger->merge, source);
    }
    return status;
}

void fksdb_run_merger_free(fksdb_run_merger *merger)
{
    for (size_t i = 0; i < merger->count; i++) {
        fksdb_spool_reader_free(&merger->sources[i].reader);
    }
    free(merger->sources);
    fksdb_merge_free(&merger->merge);
    *merger = (fksdb_run_merger){0};
}

fksdb_status fksdb_run_merger_next(fksdb_run_merger *merger, const fksdb_pending_record **pending)
{
    void *next = NULL;
    fksdb_status status =
        fksdb_merge_next(&merger->merge, run_comes_before, advance_run, &next, NULL);
    *pending = next != NULL ? &((const fksdb_run_source *)next)->reader.pending : NULL;
    return status;
}

fksdb_status fksdb_run_merger_report(const fksdb_run_merger *merger, const fksdb_context *build)
{
    uint64_t done = 0;
    uint64_t total = 0;
    for (size_t i = 0; i < merger->count; i++) {
        const fksdb_spool_reader *reader = &merger->sources[i].reader;
        done += reader->offset - reader->run.range.offset;
        total += reader->run.range.size;
    }
    return fksdb_context_report(build, "merging", done, total);
}
