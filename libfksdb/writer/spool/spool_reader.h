/* Reading records back from a spool. */
#ifndef FKSDB_WRITER_SPOOL_SPOOL_READER_H
#define FKSDB_WRITER_SPOOL_SPOOL_READER_H

#include "libfksdb/writer/spool/pending_record.h"

/* Holds the longest key, and at least 60 KiB of its value. */
enum { FKSDB_READER_BUFFER = 128 * 1024 };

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
    bool has_ended;
    uint64_t offset;  /* of the next record, in the spool */
    size_t last_size; /* of the one before it, with its label, if that was all buffered */
    fksdb_pending_record
        pending; /* lives until the next call; its value is whole if the buffer can hold it */
} fksdb_spool_reader;

/* Free the reader whatever this returns. */
fksdb_status fksdb_spool_reader_open(fksdb_spool_reader *reader, fksdb_run run, size_t buffer_size);
void fksdb_spool_reader_free(fksdb_spool_reader *reader);

/* Turns to a part of the run that it was opened with. */
void fksdb_spool_reader_aim(fksdb_spool_reader *reader, fksdb_range range);

/* Reads the next record if all of it is buffered. */
FKSDB_INLINE bool fksdb_spool_reader_take(fksdb_spool_reader *reader, fksdb_record *record)
{
    fksdb_pending_record *pending = &reader->pending;
    size_t label_size = 0;
    if (reader->run.has_labels) {
        label_size = fksdb_label_decode(reader->next, reader->available, &pending->label);
    }
    size_t available = reader->available - label_size;
    if (!fksdb_head_decode(reader->next + label_size, available, record)) {
        record->key = NULL;
        return false;
    }
    pending->key = record->key;
    pending->key_size = record->key_size;
    pending->value_size = record->value_size;
    pending->loaded_size = record->value_size;
    record->size += label_size;
    if (record->size > reader->available) {
        return false;
    }
    pending->value = fksdb_record_value(record);
    reader->last_size = record->size;
    reader->next += record->size;
    reader->available -= record->size;
    reader->offset += record->size;
    pending->rest_offset = reader->offset;
    return true;
}

fksdb_status fksdb_spool_reader_refill(fksdb_spool_reader *reader, fksdb_error *error);

/* Reads the next record, or sets has_ended. */
FKSDB_INLINE fksdb_status fksdb_spool_reader_next(fksdb_spool_reader *reader, fksdb_error *error)
{
    fksdb_record record;
    if (FKSDB_LIKELY(reader->available >= FKSDB_PENDING_HEAD_MAX &&
                     fksdb_spool_reader_take(reader, &record))) {
        return FKSDB_OK;
    }
    return fksdb_spool_reader_refill(reader, error);
}

FKSDB_INLINE fksdb_run fksdb_run_of_records(const fksdb_spool *spool)
{
    return (fksdb_run){spool, {0, fksdb_spool_size(spool)}, false};
}

#endif
