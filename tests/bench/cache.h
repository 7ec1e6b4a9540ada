/* The page cache's hold on a file, or on the files of a directory. */
#ifndef BENCH_CACHE_H
#define BENCH_CACHE_H

#include <stdint.h>

/* Nothing may have the files mapped. Returns their size. */
uint64_t cache_evict(const char *path);

/* Reads the files from start to end, as cat would. */
void cache_fill(const char *path);

/* Reads all of each fksdb file but its bucket pointers, slots and records, with no read-ahead. */
void cache_fill_side_tables(const char *path);

/* How much of the files is in memory. */
uint64_t cache_bytes_held(const char *path);

/* Deletes the files, if there are any. */
void cache_remove(const char *path);

/* What this process has had read from disk. */
uint64_t cache_bytes_read(void);

#endif
