/* The hash and the offset of each distinct key of a file, under one seed.
 *
 * It is fed the bytes of the records section, in pieces that may be cut anywhere. They come either
 * from a pass over the spool, or from the spool's jobs while records are still arriving.
 */
#ifndef FKSDB_WRITER_INDEX_KEY_HASHES_H
#define FKSDB_WRITER_INDEX_KEY_HASHES_H

#include "libfksdb/writer/index/partitions.h"
#include "libfksdb/writer/spool/key_stream.h"

enum { FKSDB_WAITING_ENTRIES = 1024 };

typedef struct {
    fksdb_context build; /* with an error of its own, as another thread may do the feeding */
    fksdb_error error;
    fksdb_spool *observed;
    fksdb_hasher hasher;
    fksdb_partitions partitions;

    fksdb_key_stream keys; /* the caller sets its shape */
    uint64_t last_hash;
    size_t waiting_count;
    fksdb_entry waiting[FKSDB_WAITING_ENTRIES]; /* on their way to the partitions */
    uint64_t pads[];
} fksdb_key_hashes;

/* Gives NULL if memory ran out. The last three arguments are those of fksdb_partitions_init. */
fksdb_key_hashes *fksdb_key_hashes_create(const fksdb_context *build, uint64_t seed,
                                          size_t max_key_size, fksdb_partitioning rule,
                                          uint64_t entries, uint64_t memory);

/* Ignores NULL, and leaves NULL. */
void fksdb_key_hashes_free(fksdb_key_hashes **hashes);

/* Has a spool that has written nothing yet feed them from now on. */
void fksdb_key_hashes_observe(fksdb_key_hashes *hashes, fksdb_spool *records);

/* Whether a settled spool has fed them all that it wrote, and nothing went wrong. */
bool fksdb_key_hashes_kept_up(const fksdb_key_hashes *hashes);

/* Feeds them the rest of a settled spool, and ends the adding. */
fksdb_status fksdb_key_hashes_complete(fksdb_key_hashes *hashes, const fksdb_spool *records);

#endif
