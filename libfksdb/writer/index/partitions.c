#include "libfksdb/writer/index/partitions.h"

#include <stdlib.h>

enum { LARGEST_BLOCK = 128 * 1024 };

/* A link is an entry whose hash says where its offset points. */
enum { LINK_TO_POOL, LINK_TO_SPILL };

static void take_block(fksdb_partitions *partitions, fksdb_partition *partition)
{
    fksdb_entry *pool = partitions->pool.data;
    partition->next = pool + partitions->used_blocks++ * partitions->block_entries;
    partition->end = partition->next + partitions->block_entries - 1;
}

fksdb_status fksdb_partitions_init(fksdb_partitions *partitions, const fksdb_context *build,
                                   size_t count, uint64_t entries, uint64_t memory)
{
    *partitions = (fksdb_partitions){.each = calloc(count, sizeof *partitions->each)};
    /* Blocks of an eighth of a partition leave little of the pool unused. */
    uint64_t room = (memory - count * sizeof *partitions->each) / sizeof(fksdb_entry);
    uint64_t block = fksdb_min(entries / count / 8 + 16, LARGEST_BLOCK / sizeof(fksdb_entry));
    partitions->block_entries = (size_t)fksdb_min(block, room / count);
    partitions->pool_blocks = (size_t)fksdb_min(entries / (partitions->block_entries - 1) + count,
                                                room / partitions->block_entries);
    uint64_t pool_entries = (uint64_t)partitions->pool_blocks * partitions->block_entries;
    if (partitions->each == NULL ||
        !fksdb_buffer_allocate_huge(&partitions->pool, pool_entries * sizeof(fksdb_entry))) {
        return fksdb_fail_memory(build->error);
    }
    for (size_t i = 0; i < count; i++) {
        take_block(partitions, &partitions->each[i]);
    }
    return fksdb_spool_init(&partitions->spill, build);
}

void fksdb_partitions_free(fksdb_partitions *partitions)
{
    fksdb_spool_free(&partitions->spill);
    fksdb_buffer_free(&partitions->pool);
    free(partitions->each);
    partitions->each = NULL;
}

static fksdb_entry *block_start(const fksdb_partitions *partitions,
                                const fksdb_partition *partition)
{
    return partition->end + 1 - partitions->block_entries;
}

fksdb_status fksdb_partitions_turn(fksdb_partitions *partitions, fksdb_partition *partition)
{
    fksdb_entry *full = block_start(partitions, partition);
    partition->full_blocks++;
    if (partitions->used_blocks < partitions->pool_blocks) {
        take_block(partitions, partition);
        *partition->end =
            (fksdb_entry){LINK_TO_POOL, (uint64_t)(full - (fksdb_entry *)partitions->pool.data)};
        return FKSDB_OK;
    }
    fksdb_entry link = {LINK_TO_SPILL, fksdb_spool_size(&partitions->spill)};
    fksdb_status status =
        fksdb_spool_append(&partitions->spill, full, partitions->block_entries * sizeof *full);
    partition->next = full;
    *partition->end = link;
    return status;
}

uint64_t fksdb_partitions_size(const fksdb_partitions *partitions, size_t number)
{
    const fksdb_partition *partition = &partitions->each[number];
    return partition->full_blocks * (partitions->block_entries - 1) +
           (uint64_t)(partition->next - block_start(partitions, partition));
}

fksdb_status fksdb_partitions_load(const fksdb_partitions *partitions, size_t number,
                                   fksdb_entry *entries, fksdb_error *error)
{
    const fksdb_partition *partition = &partitions->each[number];
    const fksdb_entry *filling = block_start(partitions, partition);
    size_t block_size = partitions->block_entries * sizeof *entries;
    memcpy(entries, filling, (size_t)(partition->next - filling) * sizeof *entries);
    entries += partition->next - filling;
    *entries = *partition->end;
    fksdb_status status = FKSDB_OK;
    for (uint64_t i = 0; status == FKSDB_OK && i < partition->full_blocks; i++) {
        fksdb_entry link = *entries;
        if (link.hash == LINK_TO_POOL) {
            memcpy(entries, (const fksdb_entry *)partitions->pool.data + link.offset, block_size);
        } else {
            status = fksdb_spool_read(&partitions->spill, (fksdb_range){link.offset, block_size},
                                      entries, error);
        }
        entries += partitions->block_entries - 1;
    }
    return status;
}
