/* The peers that are written in C++, for engines in C. A failure ends the program. */
#ifndef TESTS_BENCH_CXX_PEERS_H
#define TESTS_BENCH_CXX_PEERS_H

#include "fksdb.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Keys and values in turn, in key order. The path becomes a folder. */
void cuckoo_build(const char *path, const fksdb_slice *records, size_t count);
void *cuckoo_open(const char *path);
void cuckoo_close(void *handle);

/* For keys and values of 8 + 8 or 20 + 4 bytes. */
void *flat_map_build(const fksdb_slice *records, size_t count);
void flat_map_close(void *handle);

/* Each gives a value that lives until the next call, or one whose data is NULL. */
fksdb_slice cuckoo_get(void *handle, fksdb_slice key);
fksdb_slice flat_map_get(void *handle, fksdb_slice key);

#ifdef __cplusplus
}
#endif

#endif
