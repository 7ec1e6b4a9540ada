/* Finding the place of a key among the records of a file that has key order. */
#ifndef FKSDB_READER_ORDER_PLACE_H
#define FKSDB_READER_ORDER_PLACE_H

#include "libfksdb/reader/source/records.h"

/* The values are those that a comparison of an earlier record's key with the wanted one is below.
 */
typedef enum { FKSDB_BEFORE_KEY = 0, FKSDB_BEHIND_KEY = 1 } fksdb_side;

/* The records on either side of a place. One whose key is NULL does not exist, or was not needed.
 */
typedef struct {
    fksdb_record last; /* always read for FKSDB_BEHIND_KEY */
    fksdb_record next; /* always read if it has the key. Its offset is the place in any case */
} fksdb_place;

/* Finds the place before or behind the key's records, in the source's file. */
fksdb_status fksdb_place_find(fksdb_source *source, fksdb_slice key, fksdb_side side,
                              fksdb_place *place);

/* The same before the key, in a file with a page index. It gives FKSDB_NOT_FOUND rather than search
 * beyond a mark's page, as it would have to where marks were left out. */
fksdb_status fksdb_place_find_nearby(fksdb_source *source, fksdb_slice key, fksdb_place *place);

#endif
