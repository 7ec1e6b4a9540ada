/* A cursor's lookup. It takes the steps of format/lookup.h, each with its bytes from a source,
 * unless by_page.h would read fewer pages from disk. */
#ifndef FKSDB_READER_LOOKUP_FIND_H
#define FKSDB_READER_LOOKUP_FIND_H

#include "libfksdb/reader/source/records.h"

/* Takes steps from *step on, up to FKSDB_AT_SLOT or FKSDB_AT_RECORD, or to the end. */
fksdb_status fksdb_lookup_advance(fksdb_source *source, fksdb_lookup *lookup, fksdb_step *step,
                                  fksdb_step until);

/* Gives the first record of a key with its value unread, and turns the source to the file that it
 * looked in. Every search has this form. */
typedef fksdb_status fksdb_search(const fksdb *db, fksdb_slice key, fksdb_source *source,
                                  fksdb_record *record);
fksdb_search fksdb_search_key;

/* The same through the hash index, in any case. */
fksdb_search fksdb_search_index;

#endif
