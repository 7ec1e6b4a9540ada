#include "libfksdb/writer/spool/spool_reader.h"

#include <errno.h>

fksdb_status fksdb_stream_open(fksdb_stream *stream, fksdb_run run, size_t buffer_size)
{
    *stream = (fksdb_stream){.run = run, .offset = run.range.offset, .item.source = run.spool};
    if (!fksdb_buffer_allocate(&stream->buffer, fksdb_min(buffer_size, run.range.size))) {
        return fksdb_fail_memory(run.spool->job->error);
    }
    stream->next = stream->buffer.data;
    return FKSDB_OK;
}

void fksdb_stream_free(fksdb_stream *stream)
{
    fksdb_buffer_free(&stream->buffer);
}

/* Gives an item that is larger than the buffer, and leaves the rest of its value in the spool. */
static fksdb_status take_start(fksdb_stream *stream, const fksdb_record *record, uint64_t left)
{
    size_t before_value = record->size - record->value_size;
    if (record->key == NULL || before_value > stream->available || record->size > left) {
        const fksdb_job *job = stream->run.spool->job;
        return fksdb_fail_system(job->error, EIO, job->spool_path,
                                 "read a temporary file as it was written");
    }
    stream->item.value = fksdb_record_value(record);
    stream->item.loaded_size = stream->available - before_value;
    stream->item.rest_offset = stream->offset + stream->available;
    stream->offset += record->size;
    stream->available = 0;
    return FKSDB_OK;
}

fksdb_status fksdb_stream_refill(fksdb_stream *stream)
{
    const fksdb_spool *spool = stream->run.spool;
    uint64_t left = fksdb_range_end(stream->run.range) - stream->offset;
    if (left == 0) {
        return FKSDB_NOT_FOUND;
    }
    uint8_t *buffer = stream->buffer.data;
    size_t kept = stream->available;
    memmove(buffer, stream->next, kept);
    stream->next = buffer;
    stream->available = (size_t)fksdb_min(stream->buffer.size, left);
    fksdb_range missing = {stream->offset + kept, stream->available - kept};
    fksdb_status status = fksdb_spool_read(spool, missing, buffer + kept, spool->job->error);
    fksdb_record record;
    if (status != FKSDB_OK || fksdb_stream_take(stream, &record)) {
        return status;
    }
    return take_start(stream, &record, left);
}
