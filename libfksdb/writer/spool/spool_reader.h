/* Reading items back from a spool. */
#ifndef FKSDB_WRITER_SPOOL_SPOOL_READER_H
#define FKSDB_WRITER_SPOOL_SPOOL_READER_H

#include "libfksdb/writer/spool/pending_record.h"

/* Holds the longest key, and at least 60 KiB of its value. */
enum { FKSDB_STREAM_BUFFER = 128 * 1024 };

/* A stretch of a settled spool. */
typedef struct {
    const fksdb_spool *spool;
    fksdb_range range;
    bool has_labels;
} fksdb_run;

typedef struct {
    fksdb_run run;
    fksdb_buffer buffer;
    const uint8_t *next; /* the buffered bytes from offset on */
    size_t available;
    uint64_t offset; /* of the next item, in the spool */
    fksdb_item item; /* lives until the next call; its value is whole if the buffer can hold it */
} fksdb_stream;

/* Free the stream whatever this returns. */
fksdb_status fksdb_stream_open(fksdb_stream *stream, fksdb_run run, size_t buffer_size);
void fksdb_stream_free(fksdb_stream *stream);

/* Reads the next item if all of it is buffered. */
FKSDB_INLINE bool fksdb_stream_take(fksdb_stream *stream, fksdb_record *record)
{
    fksdb_item *item = &stream->item;
    size_t label_size = stream->run.has_labels
                            ? fksdb_label_decode(stream->next, stream->available, &item->label)
                            : 0;
    size_t available = stream->available - label_size;
    if (!fksdb_head_decode(stream->next + label_size, available, record)) {
        record->key = NULL;
        return false;
    }
    item->key = record->key;
    item->key_size = record->key_size;
    item->value_size = record->value_size;
    item->loaded_size = record->value_size;
    record->size += label_size;
    if (record->size > stream->available) {
        return false;
    }
    item->value = fksdb_record_value(record);
    stream->next += record->size;
    stream->available -= record->size;
    stream->offset += record->size;
    item->rest_offset = stream->offset;
    return true;
}

fksdb_status fksdb_stream_refill(fksdb_stream *stream);

/* Gives FKSDB_NOT_FOUND at the end. */
FKSDB_INLINE fksdb_status fksdb_stream_next(fksdb_stream *stream)
{
    fksdb_record record;
    return FKSDB_LIKELY(stream->available >= FKSDB_ITEM_HEAD_MAX &&
                        fksdb_stream_take(stream, &record))
               ? FKSDB_OK
               : fksdb_stream_refill(stream);
}

FKSDB_INLINE fksdb_run fksdb_run_of_records(const fksdb_spool *spool)
{
    return (fksdb_run){spool, {0, fksdb_spool_size(spool)}, false};
}

/* Turns the end of a stream into success. */
FKSDB_INLINE fksdb_status fksdb_ended(fksdb_status status)
{
    return status == FKSDB_NOT_FOUND ? FKSDB_OK : status;
}

#endif
