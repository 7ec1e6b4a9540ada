/* Bytes that are appended, then read back: in a buffer, and past that in a file with no name. */
#ifndef FKSDB_WRITER_SPOOL_SPOOL_H
#define FKSDB_WRITER_SPOOL_SPOOL_H

#include "libfksdb/os/memory.h"
#include "libfksdb/os/thread.h"
#include "libfksdb/writer/context.h"

/* All zeroes is a spool that may be freed. It must not move while it is in use. */
typedef struct {
    const fksdb_context *build;
    int descriptor;      /* -1 until the first half is full */
    fksdb_buffer buffer; /* two halves: one fills while the other is written */
    uint8_t *filling;
    size_t capacity, used; /* of that half */
    uint64_t written;      /* the bytes before it */
    fksdb_thread writer;
    fksdb_range in_flight;
    const uint8_t *in_flight_bytes;
    int failure; /* an errno from the writer */
} fksdb_spool;

fksdb_status fksdb_spool_init(fksdb_spool *spool, const fksdb_context *build);
void fksdb_spool_free(fksdb_spool *spool);

/* Creates a file with no name in the build's spool directory. */
fksdb_status fksdb_spool_create_file(const fksdb_context *build, int *descriptor);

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

/* Waits for the writes. Until the next append, any thread may then use the spool as a source. */
fksdb_status fksdb_spool_settle(fksdb_spool *spool);

fksdb_status fksdb_spool_read(const fksdb_spool *source, fksdb_range range, void *buffer,
                              fksdb_error *error);

/* Copy to the end of another spool, and to an offset of the destination. */
fksdb_status fksdb_spool_transfer(const fksdb_spool *source, fksdb_range range,
                                  fksdb_spool *target);
fksdb_status fksdb_spool_copy(const fksdb_spool *source, fksdb_range range, int descriptor,
                              uint64_t offset, fksdb_error *error);

/* Gives back the disk space from an offset on, where it can. Those bytes are not to be read again.
 */
void fksdb_spool_release(fksdb_spool *spool, uint64_t offset);

#endif
