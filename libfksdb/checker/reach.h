/* Checking that keys are reached through their own filters and slots. */
#ifndef FKSDB_CHECKER_REACH_H
#define FKSDB_CHECKER_REACH_H

#include "libfksdb/checker/audit.h"

enum { FKSDB_REACH_LAG = 16, FKSDB_REACH_RING = 4 * FKSDB_REACH_LAG };

typedef struct {
    uint64_t hash;
    uint64_t offset; /* of the key's first record */
    uint64_t place;  /* its bucket, then its slot */
} fksdb_reach_key;

/* Keys wait in a ring while their pointers and slots are fetched. Starts with only the first three
 * fields set. */
typedef struct {
    fksdb_audit *audit;
    uint64_t first_bucket, bucket_count; /* the keys of other buckets are left for another pass */
    uint64_t count;
    fksdb_reach_key ring[FKSDB_REACH_RING];
} fksdb_reach;

/* The record is the first of its key, which is no longer than the header says. */
fksdb_status fksdb_reach_add(fksdb_reach *reach, const fksdb_record *record, uint64_t offset);

/* Checks the keys that still wait. */
fksdb_status fksdb_reach_finish(fksdb_reach *reach);

#endif
