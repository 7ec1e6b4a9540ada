/* Pages of remote files, shared by threads. They are copied in and out, and nobody ever waits: a
 * page that is being written counts as absent. So a fork can cost the child a slot, but cannot
 * leave it a lock that it would wait for. */
#ifndef FKSDB_READER_REMOTE_CACHE_H
#define FKSDB_READER_REMOTE_CACHE_H

#include "libfksdb/os/memory.h"

#include <stdatomic.h>

typedef struct {
    fksdb_buffer slots, pages;
    size_t page_count;
    atomic_uint clock;
} fksdb_cache;

/* Of about this size in all, and at least 64 KiB. Free it whatever this returns. */
bool fksdb_cache_init(fksdb_cache *cache, size_t size);
void fksdb_cache_free(fksdb_cache *cache);

/* A page has FKSDB_CHUNK_SIZE bytes, and any tag names it. To only ask, get it into NULL. */
bool fksdb_cache_get(fksdb_cache *cache, uint64_t tag, uint8_t *page);
void fksdb_cache_put(fksdb_cache *cache, uint64_t tag, const uint8_t *page);
void fksdb_cache_drop(fksdb_cache *cache, uint64_t tag);

#endif
