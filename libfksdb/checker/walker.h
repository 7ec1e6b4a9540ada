/* Checking records one after another. */
#ifndef FKSDB_CHECKER_WALKER_H
#define FKSDB_CHECKER_WALKER_H

#include "libfksdb/checker/key_lookups.h"
#include "libfksdb/checker/marks.h"
#include "libfksdb/reader/decode/decoder.h"

/* Starts as all zeroes, but for the first two fields and the lookups. */
typedef struct {
    fksdb_checker *checker;
    const fksdb_hasher *router;
    bool only_looks_up;    /* the rest has been checked in an earlier pass */
    bool is_lost;          /* nothing behind a malformed record can be found */
    fksdb_record previous; /* its key is NULL before the first */
    uint64_t last_hash;    /* of that key, if the records are in the order of their hashes */
    uint64_t next_entry;   /* of the sparse index */
    fksdb_header counted;
    fksdb_decoder decoder;
    fksdb_key_lookups lookups;
    fksdb_marks marks;
} fksdb_walker;

/* Goes on from this record as if it had been checked. */
void fksdb_walker_resume(fksdb_walker *walk, const fksdb_record *record);

/* Checks records until one that starts at or behind the bound has been checked, or they end.
 * Some of their keys may still wait in the lookups. */
fksdb_status fksdb_walker_advance(fksdb_walker *walk, uint64_t bound);

/* After the last record of the last pass: the end of the sparse index, and the header's counts. */
fksdb_status fksdb_walker_check_end(fksdb_walker *walk);
fksdb_status fksdb_walker_check_totals(const fksdb_walker *walk);

#endif
