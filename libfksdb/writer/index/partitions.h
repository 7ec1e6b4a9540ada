/* Hash entries gathered by partition: in a pool of blocks, and past that in a spool. Each block
 * links to the one before it, so the memory does not grow with the number of entries. */
#ifndef FKSDB_WRITER_INDEX_PARTITIONS_H
#define FKSDB_WRITER_INDEX_PARTITIONS_H

#include "libfksdb/writer/index/placement.h"
#include "libfksdb/writer/spool/spool.h"

/* The least memory for each partition. */
enum { FKSDB_PARTITION_BYTES = 1024 };

typedef struct {
    fksdb_entry *next, *end; /* in the block that is filling */
    uint64_t full_blocks;
} fksdb_partition;

/* All zeroes may be freed. */
typedef struct {
    fksdb_partition *each;
    size_t block_entries; /* the last of them is the link */
    fksdb_buffer pool;
    size_t pool_blocks, used_blocks;
    fksdb_spool spill;
} fksdb_partitions;

/* Prepares for about so many entries, within the memory. */
fksdb_status fksdb_partitions_init(fksdb_partitions *partitions, const fksdb_context *build,
                                   size_t count, uint64_t entries, uint64_t memory);
void fksdb_partitions_free(fksdb_partitions *partitions);

fksdb_status fksdb_partitions_turn(fksdb_partitions *partitions, fksdb_partition *partition);

FKSDB_INLINE fksdb_status fksdb_partitions_add(fksdb_partitions *partitions, size_t number,
                                               fksdb_entry entry)
{
    fksdb_partition *partition = &partitions->each[number];
    *partition->next++ = entry;
    __builtin_prefetch(partition->next + 1, 1);
    return FKSDB_LIKELY(partition->next < partition->end)
               ? FKSDB_OK
               : fksdb_partitions_turn(partitions, partition);
}

uint64_t fksdb_partitions_size(const fksdb_partitions *partitions, size_t number);

/* Copies a partition's entries out, and may overwrite one more. Any thread may call this once the
 * spill is settled. */
fksdb_status fksdb_partitions_load(const fksdb_partitions *partitions, size_t number,
                                   fksdb_entry *entries, fksdb_error *error);

#endif
