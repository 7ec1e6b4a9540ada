/* A file or a set that is read through a callback: what its cursors share.
 *
 * An object may be replaced at any time, and a new page matches its new checksum. But a checksum
 * that was fetched between two reads of the same header is that header's. So each fetch of
 * checksums raises a doubt, and no answer is given until a later read of the header has settled all
 * doubts. A page that matches a checksum in the cache raises none. */
#ifndef FKSDB_READER_REMOTE_STORE_H
#define FKSDB_READER_REMOTE_STORE_H

#include "libfksdb/reader/handle.h"
#include "libfksdb/reader/remote/cache.h"

/* The most objects that are asked for at once. */
enum { FKSDB_OBJECTS_AT_ONCE = 64 };

typedef struct {
    atomic_uint raised, settled;
} fksdb_doubts;

typedef struct {
    fksdb_listing listing; /* a single file has no name */
    bool is_wanted;
    _Atomic(fksdb_file *) file; /* once it is open */
    atomic_uint header_size;
    fksdb_doubts doubts;
} fksdb_object;

struct fksdb_store {
    fksdb_read_callback *read;
    void *context;
    fksdb_options options; /* without their pointers */
    const char *path;      /* for messages; may be NULL */
    fksdb_cache cache;
    uint8_t *metadata;
    size_t batch_size; /* how many lookups' pages fit in the cache with ease */
    fksdb_doubts doubts;
    atomic_bool has_changed;
    size_t object_count;
    fksdb_object *objects;
};

/* Closes its files too. NULL is ignored. */
void fksdb_store_close(fksdb_store *store);

FKSDB_INLINE fksdb_object *fksdb_object_of(const fksdb_file *file)
{
    const fksdb_store *store = file->handle.store;
    return &store->objects[store->object_count > 1 ? file->header.shard_number : 0];
}

/* Calls the callback, and words its failure. The reads may come back short. */
fksdb_status fksdb_store_read(fksdb_store *store, fksdb_read *reads, size_t count,
                              fksdb_error *error);

void fksdb_store_doubt(const fksdb_file *file);

/* Costs nothing if there is no doubt. Errors: IO_ERROR, and CHANGED from then on. */
fksdb_status fksdb_store_settle(fksdb_store *store, fksdb_error *error);

/* Words a read that came back short, and returns FKSDB_IO_ERROR. */
fksdb_status fksdb_store_fail_short(const fksdb_store *store, const fksdb_read *read,
                                    fksdb_error *error);

#endif
