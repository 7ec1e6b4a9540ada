/* Finding the most specific network that holds an address, or another network. */
#ifndef FKSDB_READER_LOOKUP_NETWORK_H
#define FKSDB_READER_LOOKUP_NETWORK_H

#include "libfksdb/reader/lookup/find.h"

/* A key that is no network is looked up as it is. */
fksdb_search fksdb_search_network;

#endif
