/* Fetching for many searches at once. Each is run until it lacks a page, all those pages are
 * fetched together, and that is repeated. The real searches then find their pages in the cache, so
 * a batch takes as many round trips as its slowest search, whatever kind that is. */
#ifndef FKSDB_READER_REMOTE_REHEARSAL_H
#define FKSDB_READER_REMOTE_REHEARSAL_H

#include "libfksdb/reader/lookup/find.h"

typedef enum { FKSDB_KEYS_ALONE, FKSDB_WITH_VALUES } fksdb_rehearsed;

/* For up to the store's batch size of keys. */
fksdb_status fksdb_rehearse_keys(const fksdb *db, fksdb_source *source, fksdb_search *search,
                                 const fksdb_slice *keys, size_t count, fksdb_rehearsed parts);

/* For the place of a key in each shard, if it is a set. An empty key stands for their starts. */
fksdb_status fksdb_rehearse_shards(const fksdb *db, fksdb_source *source, fksdb_slice key);

#endif
