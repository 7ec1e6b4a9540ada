/* The records section and its sparse index, as they grow. */
#ifndef FKSDB_WRITER_SECTIONS_RECORDS_H
#define FKSDB_WRITER_SECTIONS_RECORDS_H

#include "libfksdb/writer/spool/pending_record.h"

/* All zeroes may be freed. */
typedef struct {
    fksdb_spool bytes;
    fksdb_spool sparse_index;
    uint64_t next_mark; /* the start of the first stride that has no entry yet */
    uint64_t value_bytes;
} fksdb_records;

fksdb_status fksdb_records_init(fksdb_records *records, const fksdb_context *build);
void fksdb_records_free(fksdb_records *records);

/* The record's value is stored as it is. */
fksdb_status fksdb_records_add(fksdb_records *records, const fksdb_pending_record *pending);

/* Completes the sparse index, and settles both spools. */
fksdb_status fksdb_records_finish(fksdb_records *records);

#endif
