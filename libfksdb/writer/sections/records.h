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

/* Points each stride that starts below the bound, and has no entry, at the end of the records. */
fksdb_status fksdb_records_mark(fksdb_records *records, uint64_t bound);

/* The record's value is stored as it is. */
FKSDB_INLINE fksdb_status fksdb_records_add(fksdb_records *records,
                                            const fksdb_pending_record *pending)
{
    uint64_t offset = fksdb_spool_size(&records->bytes);
    fksdb_status status =
        offset < records->next_mark ? FKSDB_OK : fksdb_records_mark(records, offset + 1);
    records->value_bytes += pending->value_size;
    if (status == FKSDB_OK) {
        status = fksdb_pending_append(pending, false, &records->bytes);
    }
    return status;
}

/* Completes the sparse index, and settles both spools. */
fksdb_status fksdb_records_finish(fksdb_records *records);

#endif
