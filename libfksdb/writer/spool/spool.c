#include "libfksdb/writer/spool/spool.h"

#include "libfksdb/common/assert.h"
#include "libfksdb/os/files.h"
#include "libfksdb/os/resources.h"

enum { LEAST_BLOCK = 8 * 1024, WORTH_A_THREAD = 256 * 1024 };

static fksdb_status init_with_blocks(fksdb_spool *spool, const fksdb_context *build, size_t size)
{
    *spool = (fksdb_spool){
        .build = build, .capacity = fksdb_block_payload(size), .store.block_size = size};
    if (!fksdb_buffer_allocate(&spool->buffers[0], size) ||
        !fksdb_buffer_allocate(&spool->buffers[1], size)) {
        return fksdb_fail_memory(build->error);
    }
    spool->filling = spool->buffers[0].data;
    return FKSDB_OK;
}

fksdb_status fksdb_spool_init(fksdb_spool *spool, const fksdb_context *build)
{
    size_t size = LEAST_BLOCK;
    while (size < FKSDB_LARGEST_BLOCK && size <= build->memory / 128) {
        size *= 2;
    }
    return init_with_blocks(spool, build, size);
}

fksdb_status fksdb_spool_init_small(fksdb_spool *spool, const fksdb_context *build)
{
    return init_with_blocks(spool, build, LEAST_BLOCK);
}

void fksdb_spool_keep(fksdb_spool *spool, uint64_t memory)
{
    FKSDB_ASSERT(spool->store.block_count == 0);
    if (memory >= spool->store.block_size && !fksdb_os_is_confined()) {
        (void)fksdb_buffer_allocate_huge(&spool->store.kept, memory);
    }
}

uint64_t fksdb_spool_kept(const fksdb_spool *spool)
{
    return spool->store.kept.data != NULL ? spool->store.block_count * spool->store.block_size : 0;
}

/* After a fork the descriptor may have been closed already, and its number used again. */
static void await_closing(fksdb_spool *spool)
{
    if (fksdb_job_was_cut_off(&spool->closing)) {
        spool->spent = -1;
    }
    (void)fksdb_job_await(spool->build->pool, &spool->closing, NULL);
}

void fksdb_spool_free(fksdb_spool *spool)
{
    if (spool->build != NULL) {
        (void)fksdb_job_drop(spool->build->pool, &spool->observing, NULL);
        (void)fksdb_job_drop(spool->build->pool, &spool->writing, NULL);
        await_closing(spool);
    }
    fksdb_block_store_free(&spool->store);
    fksdb_buffer_free(&spool->buffers[0]);
    fksdb_buffer_free(&spool->buffers[1]);
    *spool = (fksdb_spool){0};
}

/* After a fork it writes the same bytes that the parent writes there, if that lives. */
static fksdb_status write_in_flight(void *context, fksdb_error *error)
{
    fksdb_spool *spool = context;
    (void)error;
    spool->failure = fksdb_block_write(&spool->in_flight, spool->capacity);
    return FKSDB_OK;
}

static fksdb_status observe_in_flight(void *context, fksdb_error *error)
{
    const fksdb_spool *spool = context;
    (void)error;
    spool->observe(spool->observer, spool->in_flight.bytes, spool->capacity);
    return FKSDB_OK;
}

static fksdb_status close_spent(void *context, fksdb_error *error)
{
    (void)error;
    fksdb_os_close(&((fksdb_spool *)context)->spent);
    return FKSDB_OK;
}

static void start_spool_job(fksdb_spool *spool, fksdb_job *job, fksdb_job_function *run)
{
    fksdb_job_start(spool->store.block_size < WORTH_A_THREAD ? NULL : spool->build->pool, job, run,
                    spool);
}

void fksdb_spool_await(fksdb_spool *spool)
{
    fksdb_pool *pool = spool->build->pool;
    if (fksdb_job_was_cut_off(&spool->observing)) {
        (void)fksdb_job_drop(pool, &spool->observing, NULL);
        spool->observer_was_cut_off = true;
        spool->observe = NULL;
    }
    (void)fksdb_job_await(pool, &spool->observing, NULL);
    (void)fksdb_job_await(pool, &spool->writing, NULL);
}

fksdb_status fksdb_spool_settle(fksdb_spool *spool)
{
    fksdb_spool_await(spool);
    return fksdb_system_status(spool->build->error, spool->failure, spool->build->spool_path,
                               "write a temporary file");
}

static fksdb_status reserve_blocks(fksdb_spool *spool, uint64_t count, fksdb_block *first)
{
    const fksdb_context *build = spool->build;
    bool spills = fksdb_block_store_would_spill(&spool->store, count);
    int failure = fksdb_block_store_reserve(&spool->store, build, count, first);
    return fksdb_system_status(build->error, failure, build->spool_path,
                               spills ? "write a temporary file" : "create a temporary file");
}

/* Makes room, if the filling buffer is full, by sending it off and taking the other. */
static fksdb_status make_room(fksdb_spool *spool)
{
    FKSDB_ASSERT(spool->used <= spool->capacity);
    if (spool->used < spool->capacity) {
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_spool_settle(spool);
    if (status == FKSDB_OK) {
        status = reserve_blocks(spool, 1, &spool->in_flight);
    }
    if (status == FKSDB_OK) {
        spool->in_flight.bytes = spool->filling;
        spool->written += spool->used;
        spool->used = 0;
        spool->filling = spool->buffers[spool->filling == spool->buffers[0].data].data;
        start_spool_job(spool, &spool->writing, write_in_flight);
        if (spool->observe != NULL) {
            start_spool_job(spool, &spool->observing, observe_in_flight);
        }
    }
    return status;
}

fksdb_status fksdb_spool_append_across(fksdb_spool *spool, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        fksdb_status status = make_room(spool);
        if (status != FKSDB_OK) {
            return status;
        }
        size_t step = (size_t)fksdb_min(size - done, spool->capacity - spool->used);
        memcpy(spool->filling + spool->used, (const uint8_t *)bytes + done, step);
        spool->used += step;
        done += step;
    }
    return FKSDB_OK;
}

fksdb_status fksdb_spool_reserve(fksdb_spool *spool, uint64_t size, fksdb_spool_room *room)
{
    fksdb_status status = FKSDB_OK;
    if (spool->used > 0) { /* room starts with a block */
        spool->used = spool->capacity;
        status = make_room(spool);
    }
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(spool);
    }
    uint64_t count = fksdb_units(size, spool->capacity);
    if (status == FKSDB_OK) {
        status = reserve_blocks(spool, count, &room->block);
    }
    if (status == FKSDB_OK) {
        room->range = (fksdb_range){spool->written, size};
        spool->written += count * spool->capacity;
    }
    return status;
}

fksdb_status fksdb_spool_read(const fksdb_spool *source, fksdb_range range, void *buffer,
                              fksdb_error *error)
{
    FKSDB_ASSERT(fksdb_range_end(range) <= fksdb_spool_size(source));
    uint64_t written = source->written;
    size_t stored = (size_t)fksdb_min(range.size, written - fksdb_min(range.offset, written));
    memcpy((uint8_t *)buffer + stored,
           source->filling + (fksdb_max(range.offset, written) - written),
           (size_t)range.size - stored);
    int failure =
        fksdb_block_store_read(&source->store, (fksdb_range){range.offset, stored}, buffer);
    const char *path = source->build->spool_path;
    if (failure == EBADMSG) {
        return fksdb_fail_system(error, EIO, path, "read a temporary file as it was written");
    }
    return fksdb_system_status(error, failure, path, "read a temporary file");
}

fksdb_status fksdb_spool_transfer(const fksdb_spool *source, fksdb_range range, fksdb_spool *target)
{
    fksdb_status status = FKSDB_OK;
    for (uint64_t done = 0; status == FKSDB_OK && done < range.size;) {
        status = make_room(target);
        if (status == FKSDB_OK) {
            size_t step = (size_t)fksdb_min(range.size - done, target->capacity - target->used);
            status = fksdb_spool_read(source, (fksdb_range){range.offset + done, step},
                                      target->filling + target->used, target->build->error);
            target->used += step;
            done += step;
        }
    }
    return status;
}

/* Freeing a file's pages takes about a third as long as writing them, so a job does it. */
void fksdb_spool_release(fksdb_spool *spool, uint64_t offset)
{
    int spent = fksdb_block_store_take_spent(&spool->store, offset);
    if (spent >= 0) {
        await_closing(spool);
        spool->spent = spent;
        start_spool_job(spool, &spool->closing, close_spent);
    }
}
