/* Opening a file or a set from a callback. */
#ifndef FKSDB_READER_OPEN_CALLBACK_H
#define FKSDB_READER_OPEN_CALLBACK_H

#include "libfksdb/reader/remote/store.h"

/* Opens up to FKSDB_OBJECTS_AT_ONCE shards, and leaves them in their objects. Thread-safe. */
fksdb_status fksdb_shards_fetch(const fksdb_set *set, const uint32_t *numbers, size_t count,
                                fksdb_error *error);

#endif
