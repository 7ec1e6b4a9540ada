/* Records that gather in memory, until a job sorts them and writes them out as a run. */
#ifndef FKSDB_WRITER_SORT_RUN_BUFFER_H
#define FKSDB_WRITER_SORT_RUN_BUFFER_H

#include "libfksdb/writer/sort/radix.h"
#include "libfksdb/writer/sort/runs.h"

enum { FKSDB_LARGEST_RUN_BUFFER = 1 << 30 };

/* All zeroes may be freed. */
typedef struct {
    fksdb_buffer bytes; /* the records, and behind them their entries */
    size_t used, count;
    size_t free; /* of the bytes that it may fill this time */

    /* The job's. It leaves the records as they are, so that it can run again after a fork. */
    fksdb_job job;
    fksdb_order order;
    const fksdb_context *build;
    fksdb_spool_room room;
    fksdb_buffer block;
    size_t fence_count;
} fksdb_run_buffer;

/* At least what a record takes of a buffer. */
FKSDB_INLINE size_t fksdb_run_buffer_need(const fksdb_pending_record *pending)
{
    return FKSDB_PENDING_HEAD_MAX + pending->key_size + pending->value_size +
           2 * sizeof(fksdb_sort_entry);
}

/* Lets an empty buffer take so many bytes. If it must grow, it reserves the limit, which
 * costs nothing until it is used. */
bool fksdb_run_buffer_open(fksdb_run_buffer *buffer, size_t size, size_t limit);

/* The record's need is free, and its value is all in memory. */
FKSDB_INLINE void fksdb_run_buffer_add(fksdb_run_buffer *buffer,
                                       const fksdb_pending_record *pending)
{
    uint8_t *end = (uint8_t *)buffer->bytes.data + buffer->used;
    fksdb_prefetch_to_write(end, 2048);
    size_t size = fksdb_pending_encode(end, pending, true);
    buffer->used += size;
    buffer->free -= size + sizeof(fksdb_sort_entry);
    buffer->count++;
}

/* The first starts the job for a buffer that has records. The second waits for any, adds the run,
 * and leaves the buffer empty. */
fksdb_status fksdb_run_buffer_submit(fksdb_run_buffer *buffer, fksdb_runs *runs, fksdb_order order,
                                     fksdb_pool *pool);
fksdb_status fksdb_run_buffer_collect(fksdb_run_buffer *buffer, fksdb_runs *runs);

void fksdb_run_buffer_free(fksdb_run_buffer *buffer);

#endif
