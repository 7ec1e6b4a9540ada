/* Finding keys by their order. */
#ifndef FKSDB_READER_ORDER_SEARCH_H
#define FKSDB_READER_ORDER_SEARCH_H

#include "libfksdb/reader/lookup/find.h"

/* The greatest key that is not above this one, and the longest that it starts with. */
fksdb_search fksdb_search_floor;
fksdb_search fksdb_search_longest_prefix;

/* Those two may try the key itself in the hash index first. This floor never does. */
fksdb_search fksdb_search_floor_by_order;

/* The longest prefix where all keys have one size, which needs no order. */
fksdb_search fksdb_search_only_prefix;

#endif
