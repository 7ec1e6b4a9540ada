#include "libfksdb/writer/spool/spool_reader.h"

#include <errno.h>

fksdb_status fksdb_spool_reader_open(fksdb_spool_reader *reader, fksdb_run run, size_t buffer_size)
{
    *reader =
        (fksdb_spool_reader){.run = run, .offset = run.range.offset, .pending.source = run.spool};
    if (!fksdb_buffer_allocate(&reader->buffer, fksdb_min(buffer_size, run.range.size))) {
        return fksdb_fail_memory(run.spool->build->error);
    }
    reader->next = reader->buffer.data;
    return FKSDB_OK;
}

void fksdb_spool_reader_free(fksdb_spool_reader *reader)
{
    fksdb_buffer_free(&reader->buffer);
}

void fksdb_spool_reader_aim(fksdb_spool_reader *reader, fksdb_range range)
{
    reader->run.range = range;
    reader->offset = range.offset;
    reader->available = 0;
    reader->has_ended = false;
}

/* Gives a record that is larger than the buffer, and leaves the rest of its value in the spool. */
static fksdb_status take_start(fksdb_spool_reader *reader, const fksdb_record *record,
                               uint64_t left, fksdb_error *error)
{
    size_t before_value = record->size - record->value_size;
    if (record->key == NULL || before_value > reader->available || record->size > left) {
        return fksdb_fail_system(error, EIO, reader->run.spool->build->spool_path,
                                 "read a temporary file as it was written");
    }
    reader->pending.value = fksdb_record_value(record);
    reader->pending.loaded_size = reader->available - before_value;
    reader->pending.rest_offset = reader->offset + reader->available;
    reader->offset += record->size;
    reader->available = 0;
    return FKSDB_OK;
}

fksdb_status fksdb_spool_reader_refill(fksdb_spool_reader *reader, fksdb_error *error)
{
    const fksdb_spool *spool = reader->run.spool;
    uint64_t left = fksdb_range_end(reader->run.range) - reader->offset;
    if (left == 0) {
        reader->has_ended = true;
        return FKSDB_OK;
    }
    uint8_t *buffer = reader->buffer.data;
    size_t kept = reader->available;
    memmove(buffer, reader->next, kept);
    reader->next = buffer;
    reader->available = (size_t)fksdb_min(reader->buffer.size, left);
    fksdb_range missing = {reader->offset + kept, reader->available - kept};
    fksdb_status status = fksdb_spool_read(spool, missing, buffer + kept, error);
    fksdb_record record;
    if (status != FKSDB_OK || fksdb_spool_reader_take(reader, &record)) {
        return status;
    }
    return take_start(reader, &record, left, error);
}
