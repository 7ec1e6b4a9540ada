/* The hash and the offset of each distinct key of a file, under one seed. */
#ifndef FKSDB_WRITER_INDEX_KEY_HASHES_H
#define FKSDB_WRITER_INDEX_KEY_HASHES_H

#include "libfksdb/writer/index/partitions.h"
#include "libfksdb/writer/spool/pending_record.h"

typedef struct {
    fksdb_hasher hasher;
    fksdb_partitions partitions;
    fksdb_last_key last_key;
    uint64_t pads[];
} fksdb_key_hashes;

/* Gives NULL if memory ran out. The caller then starts the partitions. */
fksdb_key_hashes *fksdb_key_hashes_create(uint64_t seed, size_t max_key_size);

/* Ignores NULL, and leaves NULL. */
void fksdb_key_hashes_free(fksdb_key_hashes **hashes);

FKSDB_INLINE fksdb_status fksdb_key_hashes_add(fksdb_key_hashes *hashes,
                                               const fksdb_pending_record *pending, uint64_t offset)
{
    uint64_t hash = fksdb_hash_key(&hashes->hasher, pending->key, pending->key_size);
    return fksdb_partitions_add(&hashes->partitions, (fksdb_entry){hash, offset});
}

/* Adds the keys of a spool of sorted records, which the header counts. */
fksdb_status fksdb_key_hashes_gather(fksdb_key_hashes *hashes, fksdb_spool *records,
                                     const fksdb_header *header, bool reports);

#endif
