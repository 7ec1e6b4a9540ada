#include "libfksdb/writer/sort/sorter.h"

#include "libfksdb/common/assert.h"

#include <stdlib.h>

enum {
    PREFETCH = 12,
    WIDEST_MERGE = 512,
    WORTHY_RUN_FRACTION = 256, /* of the buffer */
    REPORT_STEP = 1 << 22
};

static fksdb_status add_run(fksdb_sorter *sorter, uint64_t start)
{
    if (sorter->run_count == sorter->run_capacity) {
        size_t capacity = 2 * sorter->run_capacity + 16;
        fksdb_run *runs = realloc(sorter->runs, capacity * sizeof *runs);
        if (runs == NULL) {
            return fksdb_fail_memory(sorter->build->error);
        }
        sorter->runs = runs;
        sorter->run_capacity = capacity;
    }
    const fksdb_spool *spool = &sorter->spools[0];
    sorter->runs[sorter->run_count++] =
        (fksdb_run){spool, {start, fksdb_spool_size(spool) - start}, true};
    return FKSDB_OK;
}

fksdb_status fksdb_sorter_init(fksdb_sorter *sorter, const fksdb_context *build, fksdb_order order)
{
    *sorter = (fksdb_sorter){.build = build, .order = order, .is_in_order = true};
    uint64_t entries = fksdb_context_share(build) / sizeof(fksdb_sort_entry);
    if (!fksdb_buffer_allocate_huge(&sorter->buffer, entries * sizeof(fksdb_sort_entry))) {
        return fksdb_fail_memory(build->error);
    }

    fksdb_status status = fksdb_spool_init(&sorter->spools[0], build);
    if (status == FKSDB_OK) {
        status = add_run(sorter, 0);
    }
    return status; /* keeps the head start's place */
}

void fksdb_sorter_free(fksdb_sorter *sorter)
{
    fksdb_run_merger_free(&sorter->merger);
    fksdb_spool_free(&sorter->spools[0]);
    fksdb_spool_free(&sorter->spools[1]);
    fksdb_buffer_free(&sorter->buffer);
    free(sorter->runs);
    *sorter = (fksdb_sorter){0};
}

static fksdb_sort_entry *first_entry(const fksdb_sorter *sorter)
{
    fksdb_sort_entry *entries = sorter->buffer.data;
    return entries + sorter->buffer.size / sizeof *entries - sorter->count;
}

static fksdb_status write_sorted(fksdb_sorter *sorter)
{
    const uint8_t *records = sorter->buffer.data;
    fksdb_sort_entry *entries = first_entry(sorter);
    fksdb_status status = FKSDB_OK;
    fksdb_radix_sort(entries, sorter->count, records, sorter->order);
    for (size_t i = 0; status == FKSDB_OK && i < sorter->count; i++) {
        if (i + PREFETCH < sorter->count) {
            __builtin_prefetch(records + entries[i + PREFETCH].offset);
            __builtin_prefetch(records + entries[i + PREFETCH].offset + sizeof *entries);
        }
        fksdb_label label;
        fksdb_record record;
        size_t size = fksdb_pending_decode(records, entries[i].offset, &label, &record);
        status = fksdb_spool_append(&sorter->spools[0], records + entries[i].offset, size);
    }
    return status;
}

/* Empties the buffer into a run. */
static fksdb_status flush(fksdb_sorter *sorter)
{
    if (sorter->count == 0) {
        return FKSDB_OK;
    }
    uint64_t start = fksdb_spool_size(&sorter->spools[0]);
    fksdb_status status =
        sorter->is_in_order
            ? fksdb_spool_append(&sorter->spools[0], sorter->buffer.data, sorter->used)
            : write_sorted(sorter);
    sorter->used = 0;
    sorter->count = 0;
    sorter->is_in_order = true;
    if (status == FKSDB_OK) {
        status = add_run(sorter, start);
    }
    return status;
}

static void store(fksdb_sorter *sorter, const fksdb_pending_record *pending)
{
    uint8_t *records = sorter->buffer.data;
    sorter->count++;
    first_entry(sorter)->offset = sorter->used;
    sorter->used += fksdb_pending_encode(records + sorter->used, pending, true);
    FKSDB_ASSERT(records + sorter->used <= (uint8_t *)first_entry(sorter));
    if (sorter->is_in_order) {
        sorter->last = *pending;
        sorter->last.key = records + sorter->used - pending->value_size - pending->key_size;
    }
}

fksdb_status fksdb_sorter_add(fksdb_sorter *sorter, const fksdb_pending_record *pending)
{
    size_t need =
        FKSDB_PENDING_HEAD_MAX + pending->key_size + pending->value_size + sizeof(fksdb_sort_entry);
    size_t room = sorter->buffer.size - sorter->used - sorter->count * sizeof(fksdb_sort_entry);
    bool ends_run = need > room;
    if (sorter->is_in_order && sorter->count > 0 &&
        !fksdb_order_precedes(sorter->order, &sorter->last, 0, pending, 1)) {
        /* A long stretch in order, such as a sorted input, becomes a run without being sorted. */
        ends_run = ends_run || sorter->used > sorter->buffer.size / WORTHY_RUN_FRACTION + 65536;
        sorter->is_in_order = ends_run;
    }
    fksdb_status status = ends_run ? flush(sorter) : FKSDB_OK;
    if (status != FKSDB_OK) {
        return status;
    }
    if (need <= sorter->buffer.size) {
        store(sorter, pending);
        return FKSDB_OK;
    }
    uint64_t start = fksdb_spool_size(&sorter->spools[0]);
    status = fksdb_pending_append(pending, true, &sorter->spools[0]);
    if (status == FKSDB_OK) {
        status = add_run(sorter, start);
    }
    return status;
}

fksdb_status fksdb_sorter_next(fksdb_sorter *sorter, const fksdb_pending_record **pending)
{
    fksdb_status status = fksdb_run_merger_next(&sorter->merger, pending);
    if (*pending == NULL) {
        return status;
    }
    uint64_t size = FKSDB_PENDING_HEAD_MAX + (*pending)->key_size + (*pending)->value_size;
    if (size < sorter->until_report) {
        sorter->until_report -= size;
        return FKSDB_OK;
    }
    sorter->until_report = REPORT_STEP;
    return fksdb_run_merger_report(&sorter->merger, sorter->build);
}

static fksdb_status open_merger(fksdb_sorter *sorter, size_t first, size_t count)
{
    fksdb_run_merger_free(&sorter->merger);
    return fksdb_run_merger_open(&sorter->merger, sorter->build, sorter->runs + first, count,
                                 sorter->order);
}

static fksdb_status merge_into(fksdb_sorter *sorter, fksdb_spool *target)
{
    for (;;) {
        const fksdb_pending_record *pending = NULL;
        fksdb_status status = fksdb_sorter_next(sorter, &pending);
        if (status == FKSDB_OK && pending != NULL) {
            status = fksdb_pending_append(pending, true, target);
        }
        if (status != FKSDB_OK || pending == NULL) {
            return status;
        }
    }
}

/* Merges each group of neighbouring runs into one run in the target. */
static fksdb_status merge_pass(fksdb_sorter *sorter, size_t width, fksdb_spool *target)
{
    size_t merged = 0;
    fksdb_status status = fksdb_spool_init(target, sorter->build);
    for (size_t first = 0; status == FKSDB_OK && first < sorter->run_count; first += width) {
        uint64_t start = fksdb_spool_size(target);
        status = open_merger(sorter, first, (size_t)fksdb_min(width, sorter->run_count - first));
        if (status == FKSDB_OK) {
            status = merge_into(sorter, target);
        }
        sorter->runs[merged++] =
            (fksdb_run){target, {start, fksdb_spool_size(target) - start}, true};
    }
    sorter->run_count = merged;
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(target);
    }
    return status;
}

fksdb_status fksdb_sorter_finish(fksdb_sorter *sorter, const fksdb_spool *head_start,
                                 uint64_t memory)
{
    size_t width = (size_t)fksdb_min(fksdb_max(memory / FKSDB_READER_BUFFER, 2), WIDEST_MERGE);
    fksdb_status status = flush(sorter);
    fksdb_buffer_free(&sorter->buffer);
    sorter->runs[0] = fksdb_run_of_records(head_start);
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(&sorter->spools[0]);
    }
    for (size_t source = 0; status == FKSDB_OK && sorter->run_count > width; source = 1 - source) {
        status = merge_pass(sorter, width, &sorter->spools[1 - source]);
        fksdb_spool_free(&sorter->spools[source]);
    }
    if (status == FKSDB_OK) {
        status = open_merger(sorter, 0, sorter->run_count);
    }
    return status;
}
