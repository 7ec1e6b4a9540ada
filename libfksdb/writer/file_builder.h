/* One file, made from records that come in order. */
#ifndef FKSDB_WRITER_FILE_BUILDER_H
#define FKSDB_WRITER_FILE_BUILDER_H

#include "libfksdb/writer/sections/records.h"

/* All zeroes may be freed. */
typedef struct {
    const fksdb_job *job;
    fksdb_header header;
    fksdb_records records;
} fksdb_table;

fksdb_status fksdb_table_init(fksdb_table *table, const fksdb_job *job);
void fksdb_table_free(fksdb_table *table);

/* The key is greater than the last one if it is new, and else equal to it. */
fksdb_status fksdb_table_add(fksdb_table *table, const fksdb_item *item, bool key_is_new);

/* Writes the whole file to an empty descriptor, and completes table->header. */
fksdb_status fksdb_table_write(fksdb_table *table, int descriptor);

#endif
