#include "libfksdb/writer/sort/ranges.h"

enum {
    LEAST_READ = 32 * 1024, /* of a run at a time, besides room for a key */
    LARGEST_READ = 128 * 1024,
    FENCE_READ = 2048,
    WORTH_A_JOB = 2 << 20
};

size_t fksdb_ranges_width(const fksdb_runs *runs, uint64_t memory)
{
    uint64_t width = memory / (LEAST_READ + runs->max_key_size);
    return (size_t)fksdb_min(fksdb_max(width, 2), FKSDB_WIDEST_MERGE);
}

static fksdb_status merge_range(void *context, fksdb_error *error)
{
    fksdb_key_range *range = context;
    fksdb_merger *merger = &range->merger;
    uint8_t *merged = range->merged.data;
    size_t used = 0;
    fksdb_status status = fksdb_merger_start(merger, error);
    while (status == FKSDB_OK && merger->top != NULL) {
        const fksdb_spool_reader *reader = &merger->top->reader;
        if (reader->pending.loaded_size < reader->pending.value_size ||
            reader->last_size > range->merged.size - used) {
            break;
        }
        fksdb_prefetch_to_write(merged, used + 1024);
        memcpy(merged + used, reader->next - reader->last_size, reader->last_size);
        used += reader->last_size;
        status = fksdb_merger_advance(merger, error);
    }
    range->used = used;
    return status;
}

static fksdb_bound *bound_of(const fksdb_ranges *ranges, size_t number)
{
    return (fksdb_bound *)ranges->bounds.data + number % (ranges->slot_count + 1);
}

/* Passes the fences of about so many bytes, and makes a bound of the last, unless they run out. */
static fksdb_status cut(fksdb_ranges *ranges, uint64_t size, fksdb_bound *bound)
{
    fksdb_merger *fences = &ranges->fences;
    fksdb_status status = FKSDB_OK;
    for (uint64_t passed = 0; status == FKSDB_OK && passed < size && fences->top != NULL;) {
        const fksdb_pending_record *fence = &fences->top->reader.pending;
        passed += fence->label.origin - fences->top->sure_end;
        fences->top->sure_end = fence->label.origin;
        if (passed >= size) {
            bound->run = (size_t)(fences->top - fences->sources);
            bound->record = *fence;
            bound->record.key = memcpy(bound->key, fence->key, fence->key_size);
        }
        status = fksdb_merger_advance(fences, ranges->build->error);
    }
    ranges->has_cut_all = fences->top == NULL;
    return status;
}

/* A run's records up to the bound end between its last fence that was passed and its next. */
static uint64_t end_of_part(const fksdb_ranges *ranges, size_t run, const fksdb_bound *bound)
{
    if (bound == NULL) {
        return fksdb_range_end(ranges->runs[run].records);
    }
    const fksdb_run_source *fences = &ranges->fences.sources[run];
    if (run == bound->run) {
        return fences->sure_end;
    }
    if (fences->reader.has_ended) {
        return fksdb_range_end(ranges->runs[run].records);
    }
    return fences->reader.pending.label.origin;
}

static fksdb_status start_range(fksdb_ranges *ranges)
{
    size_t number = ranges->started++;
    fksdb_key_range *range = &ranges->slots[number % ranges->slot_count];
    fksdb_merger *merger = &range->merger;
    for (size_t run = 0; run < merger->count; run++) {
        merger->sources[run].reader.offset = ranges->fences.sources[run].sure_end;
    }
    /* Each run may add the bytes up to its next fence. */
    fksdb_status status = cut(ranges, range->merged.size / 4 * 3, bound_of(ranges, number + 1));
    if (status != FKSDB_OK) {
        return status;
    }
    merger->above = number > 0 ? bound_of(ranges, number) : NULL;
    merger->up_to = ranges->has_cut_all ? NULL : bound_of(ranges, number + 1);
    for (size_t run = 0; run < merger->count; run++) {
        fksdb_run_source *source = &merger->sources[run];
        uint64_t start = source->reader.offset;
        source->sure_end = ranges->fences.sources[run].sure_end;
        fksdb_spool_reader_aim(
            &source->reader, (fksdb_range){start, end_of_part(ranges, run, merger->up_to) - start});
    }
    fksdb_job_start(ranges->slot_count > 1 ? ranges->build->pool : NULL, &range->job, merge_range,
                    range);
    return FKSDB_OK;
}

/* Gives the last range's slot to another, and waits for the next. */
static fksdb_status take_range(fksdb_ranges *ranges)
{
    fksdb_status status = FKSDB_OK;
    while (status == FKSDB_OK && !ranges->has_cut_all &&
           ranges->started < ranges->taken + ranges->slot_count) {
        status = start_range(ranges);
    }
    fksdb_key_range *range = &ranges->slots[ranges->taken++ % ranges->slot_count];
    if (status == FKSDB_OK) {
        status = fksdb_job_await(ranges->build->pool, &range->job, ranges->build->error);
    }
    if (status == FKSDB_OK) {
        ranges->reader.next = range->merged.data;
        ranges->reader.available = range->used;
    }
    return status;
}

fksdb_status fksdb_ranges_next_unbuffered(fksdb_ranges *ranges,
                                          const fksdb_pending_record **pending)
{
    fksdb_status status = FKSDB_OK;
    *pending = NULL;
    while (status == FKSDB_OK && ranges->reader.available == 0) {
        fksdb_merger *merger = &ranges->slots[(ranges->taken - 1) % ranges->slot_count].merger;
        if (ranges->has_given_top) {
            status = fksdb_merger_advance(merger, ranges->build->error);
        }
        ranges->has_given_top = status == FKSDB_OK && merger->top != NULL;
        if (ranges->has_given_top) {
            *pending = &merger->top->reader.pending;
            return FKSDB_OK;
        }
        if (status != FKSDB_OK || (ranges->has_cut_all && ranges->taken == ranges->started)) {
            return status;
        }
        status = take_range(ranges);
    }
    if (status == FKSDB_OK) {
        (void)fksdb_spool_reader_take(&ranges->reader, &(fksdb_record){0});
        *pending = &ranges->reader.pending;
    }
    return status;
}

typedef struct {
    size_t read, fence_read, merged;
} buffer_sizes;

/* A range's buffer is as large as those of its readers together, so that it takes about one read
 * from each run. The merge keeps to the spare memory unless three ranges need more. */
static buffer_sizes plan_ranges(fksdb_ranges *ranges, const fksdb_runs *runs, size_t count,
                                uint64_t memory)
{
    const fksdb_context *build = ranges->build;
    const size_t key = runs->max_key_size;
    const uint64_t readers = fksdb_max(count, 1);
    const uint64_t least_range = 2 * readers * (LEAST_READ + key);
    const uint64_t fences = readers * (FENCE_READ + key);
    memory = fksdb_min(memory, fksdb_max(fksdb_context_spare(build), 3 * least_range + fences));
    uint64_t slots =
        fksdb_tasks_slots(build->pool, memory - fksdb_min(memory, fences), least_range);
    if (slots == 1 || runs->size <= WORTH_A_JOB) {
        size_t read =
            (size_t)fksdb_min(fksdb_max(memory / readers, LEAST_READ + key), LARGEST_READ + key);
        ranges->slot_count = 1;
        ranges->memory = readers * read;
        return (buffer_sizes){read, 0, 0};
    }
    ranges->slot_count = (unsigned)fksdb_min(slots, FKSDB_RANGE_SLOTS);
    uint64_t half = (memory - fences) / ranges->slot_count / 2;
    size_t read = (size_t)fksdb_min(half / readers, LARGEST_READ + key);
    size_t merged = (size_t)fksdb_max(readers * read, fksdb_min(half, WORTH_A_JOB));
    ranges->memory = fences + ranges->slot_count * (readers * read + merged);
    return (buffer_sizes){read, FENCE_READ + key, merged};
}

static fksdb_status open_slot(fksdb_ranges *ranges, fksdb_key_range *range,
                              const fksdb_spool *records, buffer_sizes sizes)
{
    if (!fksdb_merger_init(&range->merger, ranges->fences.order, ranges->fences.count) ||
        (sizes.merged > 0 && !fksdb_buffer_allocate(&range->merged, sizes.merged))) {
        return fksdb_fail_memory(ranges->build->error);
    }
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < range->merger.count; i++) {
        status = fksdb_spool_reader_open(&range->merger.sources[i].reader,
                                         (fksdb_run){records, ranges->runs[i].records, true},
                                         sizes.read);
    }
    return status;
}

fksdb_status fksdb_ranges_open(fksdb_ranges *ranges, const fksdb_runs *runs, fksdb_range which,
                               fksdb_order order, uint64_t memory)
{
    const fksdb_context *build = runs->records.build;
    const size_t count = (size_t)which.size;
    *ranges = (fksdb_ranges){.build = build,
                             .runs = count > 0 ? runs->each + which.offset : NULL,
                             .reader.run.has_labels = true};
    buffer_sizes sizes = plan_ranges(ranges, runs, count, memory);
    fksdb_status status = FKSDB_OK;
    if (!fksdb_merger_init(&ranges->fences, order, count) ||
        !fksdb_buffer_allocate(&ranges->bounds, (ranges->slot_count + 1) * sizeof(fksdb_bound))) {
        status = fksdb_fail_memory(build->error);
    }
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        fksdb_run fences = {&runs->fences, ranges->runs[i].fences, true};
        fences.range.size = ranges->slot_count > 1 ? fences.range.size : 0;
        ranges->fences.sources[i].sure_end = ranges->runs[i].records.offset;
        status =
            fksdb_spool_reader_open(&ranges->fences.sources[i].reader, fences, sizes.fence_read);
    }
    for (unsigned i = 0; status == FKSDB_OK && i < ranges->slot_count; i++) {
        status = open_slot(ranges, &ranges->slots[i], &runs->records, sizes);
    }
    if (status == FKSDB_OK) {
        status = fksdb_merger_start(&ranges->fences, build->error);
    }
    return status == FKSDB_OK ? take_range(ranges) : status;
}

void fksdb_ranges_free(fksdb_ranges *ranges)
{
    for (unsigned i = 0; i < ranges->slot_count; i++) {
        (void)fksdb_job_drop(ranges->build->pool, &ranges->slots[i].job, NULL);
        fksdb_merger_free(&ranges->slots[i].merger);
        fksdb_buffer_free(&ranges->slots[i].merged);
    }
    fksdb_merger_free(&ranges->fences);
    fksdb_buffer_free(&ranges->bounds);
    *ranges = (fksdb_ranges){0};
}
