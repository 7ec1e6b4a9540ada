#include "libfksdb/writer/sort/run_buffer.h"

enum { GATHER_PREFETCH = 12 };

bool fksdb_run_buffer_open(fksdb_run_buffer *buffer, size_t size, size_t limit)
{
    buffer->free = size;
    if (size <= buffer->bytes.size) {
        return true;
    }
    fksdb_buffer_free(&buffer->bytes);
    return fksdb_buffer_allocate_huge(&buffer->bytes, limit);
}

void fksdb_run_buffer_free(fksdb_run_buffer *buffer)
{
    if (buffer->build != NULL) {
        (void)fksdb_job_drop(buffer->build->pool, &buffer->job, NULL);
    }
    fksdb_buffer_free(&buffer->bytes);
    fksdb_buffer_free(&buffer->block);
    *buffer = (fksdb_run_buffer){0};
}

static fksdb_sort_entry *entries_of(const fksdb_run_buffer *buffer)
{
    return (fksdb_sort_entry *)buffer->bytes.data +
           fksdb_units(buffer->used, sizeof(fksdb_sort_entry));
}

/* Writes the records in the order of their entries. Returns 0 or an errno. */
static int gather(const fksdb_run_buffer *buffer)
{
    const uint8_t *records = buffer->bytes.data;
    const fksdb_sort_entry *entries = entries_of(buffer);
    const size_t count = buffer->count;
    fksdb_block block = buffer->room.block;
    const size_t payload = fksdb_block_payload(block.size);
    size_t filled = 0;
    block.bytes = buffer->block.data;
    for (size_t i = 0; i < count; i++) {
        fksdb_sort_entry coming = entries[fksdb_min(i + GATHER_PREFETCH, count - 1)];
        fksdb_prefetch(records, coming.offset);
        fksdb_prefetch(records, coming.offset + coming.size - 1);
        const uint8_t *record = records + entries[i].offset;
        size_t left = entries[i].size;
        while (FKSDB_UNLIKELY(left > payload - filled)) {
            size_t step = payload - filled;
            memcpy(block.bytes + filled, record, step);
            int failure = fksdb_block_write(&block, payload);
            if (failure != 0) {
                return failure;
            }
            block.number++;
            block.offset += block.size;
            record += step;
            left -= step;
            filled = 0;
        }
        memcpy(block.bytes + filled, record, left);
        filled += left;
    }
    return fksdb_block_write(&block, filled);
}

/* Moves the entries of the fences to the front, each with its record's end as its word. */
static void choose_fences(fksdb_run_buffer *buffer)
{
    fksdb_sort_entry *entries = entries_of(buffer);
    uint64_t end = buffer->room.range.offset;
    uint64_t last = end;
    size_t count = 0;
    for (size_t i = 0; i < buffer->count; i++) {
        fksdb_pending_record pending;
        end += entries[i].size;
        if (!fksdb_fence_is_due(end - last, 0)) {
            continue;
        }
        fksdb_pending_decode(buffer->bytes.data, entries[i].offset, &pending);
        if (fksdb_fence_is_due(end - last, pending.key_size)) {
            entries[count++] = (fksdb_sort_entry){end, entries[i].offset, 0};
            last = end;
        }
    }
    buffer->fence_count = count;
}

static fksdb_status make_run(void *context, fksdb_error *error)
{
    fksdb_run_buffer *buffer = context;
    fksdb_radix_sort(entries_of(buffer), buffer->count, buffer->bytes.data, buffer->order);
    int failure = gather(buffer);
    choose_fences(buffer);
    return fksdb_system_status(error, failure, buffer->build->spool_path, "write a temporary file");
}

fksdb_status fksdb_run_buffer_submit(fksdb_run_buffer *buffer, fksdb_runs *runs, fksdb_order order,
                                     fksdb_pool *pool)
{
    buffer->build = runs->records.build;
    buffer->order = order;
    if (!fksdb_buffer_grow(&buffer->block, runs->records.store.block_size, 0)) {
        return fksdb_fail_memory(buffer->build->error);
    }
    fksdb_status status = fksdb_spool_reserve(&runs->records, buffer->used, &buffer->room);
    if (status == FKSDB_OK) {
        fksdb_job_start(pool, &buffer->job, make_run, buffer);
    }
    return status;
}

fksdb_status fksdb_run_buffer_collect(fksdb_run_buffer *buffer, fksdb_runs *runs)
{
    fksdb_range range = buffer->room.range;
    if (range.size == 0) {
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_job_await(buffer->build->pool, &buffer->job, buffer->build->error);
    const fksdb_sort_entry *fences = entries_of(buffer);
    for (size_t i = 0; status == FKSDB_OK && i < buffer->fence_count; i++) {
        fksdb_pending_record pending;
        fksdb_pending_decode(buffer->bytes.data, fences[i].offset, &pending);
        status = fksdb_runs_add_fence(runs, &pending, fences[i].word);
    }
    buffer->room.range.size = buffer->used = buffer->count = buffer->free = 0;
    return status == FKSDB_OK ? fksdb_runs_add(runs, range) : status;
}
