/* Reading the records of a database that is added to a writer. */
#ifndef FKSDB_WRITER_DATABASE_H
#define FKSDB_WRITER_DATABASE_H

#include "libfksdb/writer/spool/pending_record.h"

/* All zeroes is none. */
typedef struct {
    fksdb_cursor *cursor;
    fksdb_info info;
    uint64_t origin; /* of the last record */
    bool keeps_origins;
    fksdb_pending_record pending;
} fksdb_added_database;

fksdb_status fksdb_added_database_open(fksdb_added_database *added, const fksdb *db,
                                       fksdb_error *error);
void fksdb_added_database_close(fksdb_added_database *added);

/* Of its records as they would be stored, if all had small heads. */
FKSDB_INLINE uint64_t fksdb_added_database_size(const fksdb_added_database *added)
{
    return added->info.key_bytes + added->info.value_bytes +
           FKSDB_SMALL_HEAD * added->info.record_count;
}

/* Gives each record, which lives until the next call, and then NULL. */
fksdb_status fksdb_added_database_next(fksdb_added_database *added,
                                       const fksdb_pending_record **pending, fksdb_error *error);

#endif
