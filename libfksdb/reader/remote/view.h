/* The shards of a remote set are opened when they are first needed. So that searches need not know
 * that, each user of the set has a view: a copy of the handle with the shards that it has asked
 * for. Any other handle is its own view. */
#ifndef FKSDB_READER_REMOTE_VIEW_H
#define FKSDB_READER_REMOTE_VIEW_H

#include "libfksdb/reader/remote/store.h"

/* Gives NULL if memory runs out, which the second ignores. */
const fksdb *fksdb_view_create(const fksdb *db);
void fksdb_view_free(const fksdb *view);

/* Adds the shards of these keys, or with NULL all, as far as they were chosen at the open. */
fksdb_status fksdb_view_extend(const fksdb *view, const fksdb_slice *keys, size_t count,
                               fksdb_error *error);

#endif
