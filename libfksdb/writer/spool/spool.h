/* Bytes that are appended, then read back: from a buffer, and past that from a block store.
 *
 * There are two buffers. When one is full, jobs write it out, and show it to any observer, while
 * the other fills. */
#ifndef FKSDB_WRITER_SPOOL_SPOOL_H
#define FKSDB_WRITER_SPOOL_SPOOL_H

#include "libfksdb/os/memory.h"
#include "libfksdb/writer/spool/block_store.h"

/* Is shown each buffer on its way out, on any thread. */
typedef void fksdb_spool_observer(void *context, const uint8_t *bytes, size_t size);

/* All zeroes is a spool that may be freed. It must not move while it is in use. */
typedef struct {
    const fksdb_context *build;
    uint8_t *filling;
    size_t capacity, used; /* of that buffer */
    uint64_t written;      /* the bytes before it */
    fksdb_buffer buffers[2];
    fksdb_block_store store;
    fksdb_job writing, observing, closing;
    fksdb_block in_flight;
    int failure; /* an errno from the write */
    fksdb_spool_observer *observe;
    void *observer;
    bool observer_was_cut_off; /* by a fork, in the middle of a buffer */
    int spent;                 /* a descriptor that a job is to close */
} fksdb_spool;

/* For records, and for side tables, which grow hundreds of times more slowly. */
fksdb_status fksdb_spool_init(fksdb_spool *spool, const fksdb_context *build);
fksdb_status fksdb_spool_init_small(fksdb_spool *spool, const fksdb_context *build);
void fksdb_spool_free(fksdb_spool *spool);

/* Lets a new spool stay in so much memory, if reserving that is free. Once it outgrows that, it
 * gives it back. The second says how much of it is in use. */
void fksdb_spool_keep(fksdb_spool *spool, uint64_t memory);
uint64_t fksdb_spool_kept(const fksdb_spool *spool);

FKSDB_INLINE uint64_t fksdb_spool_size(const fksdb_spool *spool)
{
    return spool->written + spool->used;
}

fksdb_status fksdb_spool_append_across(fksdb_spool *spool, const void *bytes, size_t size);

FKSDB_INLINE fksdb_status fksdb_spool_append(fksdb_spool *spool, const void *bytes, size_t size)
{
    /* A size of 0 goes the long way too, as its bytes may be NULL. */
    if (FKSDB_UNLIKELY(size - 1 >= spool->capacity - spool->used)) {
        return fksdb_spool_append_across(spool, bytes, size);
    }
    memcpy(spool->filling + spool->used, bytes, size);
    spool->used += size;
    return FKSDB_OK;
}

/* Appends a sparse index entry or a checksum. */
FKSDB_INLINE fksdb_status fksdb_spool_append_entry(fksdb_spool *spool, uint64_t value)
{
    uint8_t entry[FKSDB_ENTRY_SIZE];
    fksdb_entry_store(entry, 0, value);
    return fksdb_spool_append(spool, entry, sizeof entry);
}

/* A range that another thread fills, by writing blocks from this one on. */
typedef struct {
    fksdb_range range;
    fksdb_block block;
} fksdb_spool_room;

/* The spool may grow by more than the size. */
fksdb_status fksdb_spool_reserve(fksdb_spool *spool, uint64_t size, fksdb_spool_room *room);

/* Waits for the jobs, whatever becomes of the write. */
void fksdb_spool_await(fksdb_spool *spool);

/* Waits for the writes. Until the next append, any thread may then use the spool as a source. */
fksdb_status fksdb_spool_settle(fksdb_spool *spool);

fksdb_status fksdb_spool_read(const fksdb_spool *source, fksdb_range range, void *buffer,
                              fksdb_error *error);

/* Copies to the end of another spool. */
fksdb_status fksdb_spool_transfer(const fksdb_spool *source, fksdb_range range,
                                  fksdb_spool *target);

/* Gives back disk space before an offset of a settled spool. Those bytes are not to be read again.
 */
void fksdb_spool_release(fksdb_spool *spool, uint64_t offset);

#endif
