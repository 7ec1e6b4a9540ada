/* Finding a key without the hash index, which would cost two more reads from disk. Small tables
 * lead straight to the page of its record: the page index, or the record bases of a file in hash
 * order. */
#ifndef FKSDB_READER_LOOKUP_BY_PAGE_H
#define FKSDB_READER_LOOKUP_BY_PAGE_H

#include "libfksdb/reader/order/descent.h"

bool fksdb_can_find_by_page(const fksdb_file *file);

/* How many records to either side of a first guess a find may well read. 0 if it does not guess. */
uint64_t fksdb_guess_spread(const fksdb_file *file);

/* As a search, in the source's file, in which the key has this hash. */
fksdb_status fksdb_find_by_page(fksdb_source *source, fksdb_slice key, uint64_t hash,
                                fksdb_record *record);

/* The way to that page, for requesting what lies on it. */
typedef struct {
    fksdb_extent need; /* in the records once it has arrived */
    uint64_t bucket;
    fksdb_descent descent;
} fksdb_page_trail;

fksdb_status fksdb_page_trail_start(fksdb_source *source, uint64_t hash, fksdb_page_trail *trail);

/* Reads what it needed. */
fksdb_status fksdb_page_trail_step(fksdb_source *source, fksdb_slice key, fksdb_page_trail *trail);

#endif
