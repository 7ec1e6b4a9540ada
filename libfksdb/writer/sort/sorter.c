#include "libfksdb/writer/sort/sorter.h"

/* A small buffer is sorted within the processor's cache, and a large one makes for fewer runs. So
 * each takes a fraction of what came before it. */
enum { FIRST_RUN = 4 << 20, RUN_FRACTION = 16 };

/* A set's shards are built, and perhaps compressed, while the runs are still there. */
static uint64_t memory_for_runs(const fksdb_context *build)
{
    uint64_t share = fksdb_context_share(build);
    return (share - fksdb_min(share, fksdb_context_compression_memory(build))) / 2;
}

fksdb_status fksdb_sorter_init(fksdb_sorter *sorter, const fksdb_context *build, fksdb_order order)
{
    uint64_t memory = fksdb_context_share(build) - memory_for_runs(build);
    uint64_t wanted =
        build->pool != NULL ? fksdb_min(build->pool->threads + 1, FKSDB_RUN_BUFFERS) : 1;
    *sorter = (fksdb_sorter){.build = build,
                             .order = order,
                             .buffer_count =
                                 (unsigned)fksdb_max(fksdb_min(wanted, memory / FIRST_RUN), 1),
                             .filling = sorter->buffers,
                             .runs = sorter->passes};
    fksdb_status status = fksdb_runs_init(sorter->runs, build);
    if (status == FKSDB_OK) {
        fksdb_spool_keep(&sorter->runs->records, memory_for_runs(build));
    }
    return status;
}

static void free_buffers(fksdb_sorter *sorter)
{
    for (unsigned i = 0; i < sorter->buffer_count; i++) {
        fksdb_run_buffer_free(&sorter->buffers[i]);
    }
}

void fksdb_sorter_free(fksdb_sorter *sorter)
{
    free_buffers(sorter);
    fksdb_ranges_free(&sorter->ranges);
    fksdb_runs_free(&sorter->passes[0]);
    fksdb_runs_free(&sorter->passes[1]);
    *sorter = (fksdb_sorter){0};
}

/* The buffers take turns, so the one after that which is filling is the oldest. */
static fksdb_run_buffer *buffer_after(fksdb_sorter *sorter, size_t steps)
{
    return &sorter->buffers[((size_t)(sorter->filling - sorter->buffers) + steps) %
                            sorter->buffer_count];
}

static fksdb_status collect_all(fksdb_sorter *sorter)
{
    fksdb_status status = FKSDB_OK;
    for (size_t steps = 1; status == FKSDB_OK && steps <= sorter->buffer_count; steps++) {
        status = fksdb_run_buffer_collect(buffer_after(sorter, steps), sorter->runs);
    }
    return status;
}

static fksdb_status submit(fksdb_sorter *sorter, fksdb_pool *pool)
{
    const fksdb_spool *spool = &sorter->runs->records;
    fksdb_status status = FKSDB_OK;
    if (sorter->filling->count == 0) {
        return FKSDB_OK;
    }
    if (fksdb_block_store_would_spill(&spool->store, sorter->filling->used / spool->capacity + 2)) {
        status = collect_all(sorter);
    }
    if (status == FKSDB_OK) {
        status = fksdb_run_buffer_submit(sorter->filling, sorter->runs, sorter->order, pool);
    }
    return status;
}

/* For a record that no buffer can hold. */
static fksdb_status add_as_run(fksdb_sorter *sorter, const fksdb_pending_record *pending)
{
    fksdb_spool *spool = &sorter->runs->records;
    uint64_t start = fksdb_spool_size(spool);
    fksdb_status status = collect_all(sorter);
    if (status == FKSDB_OK) {
        status = fksdb_pending_append(pending, true, spool);
    }
    if (status == FKSDB_OK) {
        status = fksdb_runs_add_fence(sorter->runs, pending, fksdb_spool_size(spool));
    }
    if (status == FKSDB_OK) {
        status =
            fksdb_runs_add(sorter->runs, (fksdb_range){start, fksdb_spool_size(spool) - start});
    }
    return status;
}

FKSDB_NOINLINE fksdb_status add_to_next_buffer(fksdb_sorter *sorter,
                                               const fksdb_pending_record *pending)
{
    const fksdb_spool *spool = &sorter->runs->records;
    fksdb_status status = submit(sorter, sorter->buffer_count > 1 ? sorter->build->pool : NULL);
    sorter->filling = buffer_after(sorter, 1);
    if (status == FKSDB_OK) {
        status = fksdb_run_buffer_collect(sorter->filling, sorter->runs);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    uint64_t memory = fksdb_context_share(sorter->build) - spool->store.kept.size;
    size_t limit = (size_t)fksdb_min(memory / sorter->buffer_count, FKSDB_LARGEST_RUN_BUFFER);
    size_t need = fksdb_run_buffer_need(pending);
    if (need > limit) {
        return add_as_run(sorter, pending);
    }
    uint64_t size = fksdb_max(fksdb_max(fksdb_spool_size(spool) / RUN_FRACTION, FIRST_RUN), need);
    if (!fksdb_run_buffer_open(sorter->filling, (size_t)fksdb_min(size, limit), limit)) {
        return fksdb_fail_memory(sorter->build->error);
    }
    fksdb_run_buffer_add(sorter->filling, pending);
    return FKSDB_OK;
}

fksdb_status fksdb_sorter_add(fksdb_sorter *sorter, const fksdb_pending_record *pending)
{
    sorter->runs->max_key_size = (size_t)fksdb_max(sorter->runs->max_key_size, pending->key_size);
    if (FKSDB_UNLIKELY(fksdb_run_buffer_need(pending) > sorter->filling->free)) {
        return add_to_next_buffer(sorter, pending);
    }
    fksdb_run_buffer_add(sorter->filling, pending);
    return FKSDB_OK;
}

/* Makes one run in the target of all that is being merged. */
static fksdb_status merge_into(fksdb_ranges *ranges, fksdb_meter *meter, fksdb_runs *target)
{
    fksdb_spool *spool = &target->records;
    const uint64_t start = fksdb_spool_size(spool);
    const fksdb_pending_record *pending = NULL;
    fksdb_status status = fksdb_ranges_next(ranges, &pending);
    for (uint64_t last_fence = start; status == FKSDB_OK && pending != NULL;) {
        status = fksdb_pending_append(pending, true, spool);
        if (status == FKSDB_OK &&
            fksdb_fence_is_due(fksdb_spool_size(spool) - last_fence, pending->key_size)) {
            last_fence = fksdb_spool_size(spool);
            status = fksdb_runs_add_fence(target, pending, last_fence);
        }
        if (status == FKSDB_OK) {
            status = fksdb_meter_count(meter, pending);
        }
        if (status == FKSDB_OK) {
            status = fksdb_ranges_next(ranges, &pending);
        }
    }
    if (status == FKSDB_OK) {
        status = fksdb_runs_add(target, (fksdb_range){start, fksdb_spool_size(spool) - start});
    }
    return status;
}

/* Merges each group of neighbouring runs into one. */
static fksdb_status merge_pass(fksdb_sorter *sorter, size_t width, uint64_t memory)
{
    fksdb_runs *source = sorter->runs;
    fksdb_runs *target = &sorter->passes[source == sorter->passes];
    fksdb_meter meter = {sorter->build, "merging", source->size, 0, 0};
    fksdb_status status = fksdb_runs_init(target, sorter->build);
    target->max_key_size = source->max_key_size;
    for (size_t first = 0; status == FKSDB_OK && first < source->count; first += width) {
        fksdb_range group = {first, fksdb_min(width, source->count - first)};
        status = fksdb_ranges_open(&sorter->ranges, source, group, sorter->order, memory);
        if (status == FKSDB_OK) {
            status = merge_into(&sorter->ranges, &meter, target);
        }
        fksdb_ranges_free(&sorter->ranges);
    }
    fksdb_runs_free(source);
    sorter->runs = target;
    return status == FKSDB_OK ? fksdb_runs_settle(target) : status;
}

fksdb_status fksdb_sorter_finish(fksdb_sorter *sorter, uint64_t memory)
{
    fksdb_status status = submit(sorter, NULL);
    if (status == FKSDB_OK) {
        status = collect_all(sorter);
    }
    free_buffers(sorter);
    if (status == FKSDB_OK) {
        status = fksdb_runs_settle(sorter->runs);
    }
    memory = fksdb_min(memory, fksdb_context_share(sorter->build) -
                                   fksdb_spool_kept(&sorter->runs->records));
    size_t width = fksdb_ranges_width(sorter->runs, memory);
    while (status == FKSDB_OK && sorter->runs->count > width) {
        status = merge_pass(sorter, width, memory);
    }
    if (status == FKSDB_OK) {
        fksdb_range all = {0, sorter->runs->count};
        status = fksdb_ranges_open(&sorter->ranges, sorter->runs, all, sorter->order, memory);
    }
    return status;
}

uint64_t fksdb_sorter_memory(const fksdb_sorter *sorter)
{
    return sorter->build != NULL ? sorter->ranges.memory + fksdb_spool_kept(&sorter->runs->records)
                                 : 0;
}
