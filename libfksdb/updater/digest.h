/* A number that stands for a database's records, however they are stored. */
#ifndef FKSDB_UPDATER_DIGEST_H
#define FKSDB_UPDATER_DIGEST_H

#include "libfksdb/writer/database.h"

/* Starts as zeroes. It is a sum over the records, so the shards of a set add up to the set. */
typedef struct {
    uint64_t low, high;
} fksdb_digest;

enum { FKSDB_DIGEST_DIGITS = 32 };

/* Reads every record, and reports the progress. */
fksdb_status fksdb_digest_add(fksdb_digest *digest, const fksdb *db, const fksdb_context *build);
void fksdb_digest_print(char text[FKSDB_DIGEST_DIGITS + 1], fksdb_digest digest);

/* Both, for a whole database. */
fksdb_status fksdb_digest_describe(char text[FKSDB_DIGEST_DIGITS + 1], const fksdb *db,
                                   const fksdb_context *build);

/* For a scan, whose keys stay valid. *before starts as zeroes, and becomes the record's key. */
FKSDB_INLINE bool fksdb_repeats_key(fksdb_slice *before, const fksdb_pending_record *record)
{
    bool repeats = before->data != NULL && fksdb_key_compare(before->data, before->size,
                                                             record->key, record->key_size) == 0;
    *before = (fksdb_slice){record->key, record->key_size};
    return repeats;
}

#endif
