/* The buckets are divided into partitions that fit a processor's cache. A pass over the records
 * hashes the keys into them, and then threads count and build them independently. One pass is
 * enough unless the memory cannot give each partition a block. */
#include "libfksdb/writer/index/index.h"

#include "libfksdb/os/output.h"
#include "libfksdb/writer/index/partitions.h"
#include "libfksdb/writer/spool/spool_reader.h"

#include <errno.h>
#include <stdlib.h>

enum {
    RANDOM_SEEDS = 64,
    CACHED_SPAN_BITS = 14,
    FEW_PARTITIONS = 1024, /* more than this, and filling them misses the cache */
    FEW_PASSES = 8,
    REPORT_STEP = 1 << 22
};

/* Inside this file, the status of a seed that will not do. */
#define BAD_SEED FKSDB_NOT_FOUND

typedef struct {
    const fksdb_context *build;
    const fksdb_spool *records;
    fksdb_header *header;
    int descriptor;

    unsigned span_bits; /* a partition has 2^span_bits buckets */
    size_t partition_count, pass_limit;
    unsigned threads;
    uint64_t pool_memory;

    size_t first, count; /* the partitions of this pass */
    uint64_t *slot_bases;
    fksdb_partitions partitions;
    fksdb_placement placements[FKSDB_THREAD_LIMIT];
    fksdb_hasher hasher;
    fksdb_last_key last_key;
    uint64_t pads[];
} indexer;

static uint64_t placement_bytes(unsigned span_bits)
{
    return (uint64_t)FKSDB_PLACEMENT_BYTES << span_bits;
}

static uint64_t pass_count(uint64_t keys, unsigned span_bits, uint64_t pool_memory)
{
    return fksdb_units(fksdb_units(keys, (uint64_t)1 << span_bits),
                       pool_memory / FKSDB_PARTITION_BYTES);
}

/* Larger partitions are taken for speed while they cost little memory, and up to half of it to save
 * passes. Returns the number of those. */
static uint64_t plan(indexer *index, uint64_t memory)
{
    uint64_t keys = index->header->key_count;
    unsigned bits = 8;
    while (keys >> bits > (bits < CACHED_SPAN_BITS ? 0 : FEW_PARTITIONS) &&
           placement_bytes(bits + 1) * fksdb_min(index->build->threads, 2) <= memory / 8) {
        bits++;
    }
    while (pass_count(keys, bits, memory / 2) > 1 && placement_bytes(bits + 1) <= memory / 2) {
        bits++;
    }
    index->span_bits = bits;
    index->partition_count = (size_t)fksdb_units(keys, (uint64_t)1 << bits);
    index->threads = fksdb_context_threads(index->build, memory / 8, placement_bytes(bits));
    index->pool_memory = memory - index->threads * placement_bytes(bits);
    index->pass_limit =
        (size_t)fksdb_min(index->partition_count, index->pool_memory / FKSDB_PARTITION_BYTES);
    return pass_count(keys, bits, index->pool_memory);
}

static fksdb_status gather(indexer *index, fksdb_spool_reader *reader)
{
    const fksdb_pending_record *pending = &reader->pending;
    const uint64_t keys = index->header->key_count;
    const bool keys_repeat = index->header->record_count != keys;
    fksdb_status status = FKSDB_OK;
    index->last_key.is_set = false;
    for (uint64_t report_at = 0; status == FKSDB_OK;) {
        uint64_t offset = reader->offset;
        if (offset >= report_at) {
            status = fksdb_context_report(index->build, "hashing", offset, reader->run.range.size);
            report_at = offset + REPORT_STEP;
            continue;
        }
        status = fksdb_spool_reader_next(reader);
        if (status != FKSDB_OK ||
            (keys_repeat && fksdb_last_key_compare(&index->last_key, pending) == 0)) {
            continue;
        }
        if (keys_repeat) {
            fksdb_last_key_set(&index->last_key, pending);
        }
        uint64_t hash = fksdb_hash_key(&index->hasher, pending->key, pending->key_size);
        size_t number = (size_t)(fksdb_hash_reduce(hash, keys) >> index->span_bits) - index->first;
        if (number < index->count) {
            status = fksdb_partitions_add(&index->partitions, number, (fksdb_entry){hash, offset});
        }
    }
    return status == FKSDB_NOT_FOUND ? fksdb_spool_settle(&index->partitions.spill) : status;
}

static fksdb_status load_and_count(indexer *index, fksdb_placement *placement, size_t number,
                                   fksdb_error *error)
{
    uint64_t span = (uint64_t)1 << index->span_bits;
    uint64_t entries = fksdb_partitions_size(&index->partitions, number);
    if (entries >= span * FKSDB_STRETCH_FILL) {
        return BAD_SEED;
    }
    placement->hasher = &index->hasher;
    placement->key_count = index->header->key_count;
    placement->first_bucket = (index->first + number) * span;
    placement->bucket_count =
        (size_t)fksdb_min(span, placement->key_count - placement->first_bucket);
    placement->entry_count = (size_t)entries;
    fksdb_status status =
        fksdb_partitions_load(&index->partitions, number, placement->entries, error);
    return status == FKSDB_OK && !fksdb_placement_count(placement) ? BAD_SEED : status;
}

static fksdb_status count_task(void *context, unsigned worker, size_t task, fksdb_error *error)
{
    indexer *index = context;
    fksdb_status status = load_and_count(index, &index->placements[worker], task, error);
    index->slot_bases[task] = index->placements[worker].slot_count;
    return status;
}

static fksdb_status build_task(void *context, unsigned worker, size_t number, fksdb_error *error)
{
    indexer *index = context;
    fksdb_placement *placement = &index->placements[worker];
    fksdb_status status = load_and_count(index, placement, number, error);
    const uint8_t *pointers =
        status == FKSDB_OK && fksdb_placement_solve(placement)
            ? fksdb_placement_pack_pointers(placement, index->slot_bases[number])
            : NULL;
    if (pointers == NULL) {
        if (status == FKSDB_OK) {
            status = BAD_SEED;
        }
        return status;
    }
    const fksdb_range *sections = index->header->sections;
    uint32_t width = fksdb_slot_width(sections[FKSDB_RECORDS].size);
    int failure = fksdb_os_write(
        index->descriptor, pointers, placement->bucket_count * FKSDB_POINTER_SIZE,
        sections[FKSDB_POINTERS].offset + placement->first_bucket * FKSDB_POINTER_SIZE);
    if (failure == 0) {
        failure = fksdb_os_write(index->descriptor, fksdb_placement_pack_slots(placement, width),
                                 placement->slot_count * width,
                                 sections[FKSDB_SLOTS].offset + index->slot_bases[number] * width);
    }
    return fksdb_system_status(error, failure, index->build->path, "write");
}

/* Turns the partitions' slot counts into their bases, and applies the 4n rule. */
static fksdb_status place_partitions(indexer *index)
{
    fksdb_header *header = index->header;
    for (size_t i = 0; i < index->count; i++) {
        uint64_t slots = index->slot_bases[i];
        index->slot_bases[i] = header->slot_count;
        header->slot_count += slots;
    }
    fksdb_header_lay_out(header);
    if (fksdb_file_size(header) > FKSDB_FILE_LIMIT) {
        return FKSDB_FAIL(index->build->error, FKSDB_TOO_LARGE, index->build->path,
                          "a file holds at most 256 TiB; build a set of shards");
    }
    return header->slot_count > FKSDB_MAX_SLOTS_PER_KEY * header->key_count ? BAD_SEED : FKSDB_OK;
}

static fksdb_status build_gathered(indexer *index)
{
    uint64_t size = fksdb_spool_size(index->records);
    fksdb_tasks tasks = {count_task, index, index->count, index->threads,
                         "indexing", 0,     size / 4,     size};
    fksdb_status status = fksdb_tasks_run(index->build, &tasks);
    if (status == FKSDB_OK) {
        status = place_partitions(index);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    tasks.run = build_task;
    tasks.from = tasks.to;
    tasks.to = size;
    return fksdb_tasks_run(index->build, &tasks);
}

static fksdb_status run_pass(indexer *index)
{
    fksdb_spool_reader reader = {0};
    fksdb_status status =
        fksdb_partitions_init(&index->partitions, index->build, index->count,
                              (uint64_t)index->count << index->span_bits, index->pool_memory);
    if (status == FKSDB_OK) {
        status = fksdb_spool_reader_open(&reader, fksdb_run_of_records(index->records),
                                         FKSDB_READER_BUFFER);
    }
    if (status == FKSDB_OK) {
        status = gather(index, &reader);
    }
    fksdb_spool_reader_free(&reader);
    if (status == FKSDB_OK) {
        status = build_gathered(index);
    }
    fksdb_partitions_free(&index->partitions);
    return status;
}

static fksdb_status try_seed(indexer *index, uint64_t seed)
{
    fksdb_header *header = index->header;
    header->seed = seed;
    header->slot_count = 0;
    fksdb_header_lay_out(header);
    fksdb_hasher_init(&index->hasher, seed, index->pads, header->max_key_size);
    fksdb_status status = FKSDB_OK;
    for (index->first = 0; status == FKSDB_OK && index->first < index->partition_count;
         index->first += index->count) {
        index->count = (size_t)fksdb_min(index->pass_limit, index->partition_count - index->first);
        status = run_pass(index);
    }
    return status;
}

static fksdb_status try_seeds(indexer *index)
{
    const fksdb_context *build = index->build;
    for (uint64_t attempt = 1; attempt <= FKSDB_FIXED_SEEDS + RANDOM_SEEDS; attempt++) {
        uint64_t seed = attempt;
        int failure = attempt > FKSDB_FIXED_SEEDS ? fksdb_os_random(&seed) : 0;
        fksdb_status status =
            failure != 0 ? fksdb_fail_system(build->error, failure, build->path, "draw a seed")
                         : try_seed(index, seed);
        if (status != BAD_SEED) {
            return status;
        }
    }
    /* Only equal keys, from a spool that changed on disk, or a broken source of seeds do this. */
    return fksdb_fail_system(build->error, EIO, build->path, "find a perfect hash function");
}

fksdb_status fksdb_index_write(const fksdb_context *build, const fksdb_spool *records,
                               fksdb_header *header, int descriptor)
{
    indexer *index =
        calloc(1, sizeof *index + fksdb_pad_count(header->max_key_size) * sizeof(uint64_t));
    if (index == NULL) {
        return fksdb_fail_memory(build->error);
    }
    index->build = build;
    index->records = records;
    index->header = header;
    index->descriptor = descriptor;
    if (plan(index, fksdb_context_share(build)) > FEW_PASSES) {
        /* A budget below the floor is not worth more than that. */
        plan(index, fksdb_max(fksdb_context_share(build), FKSDB_MEMORY_FLOOR / 2));
    }
    index->slot_bases = calloc(index->pass_limit + 1, sizeof *index->slot_bases);
    bool allocated = index->slot_bases != NULL;
    for (unsigned i = 0; allocated && i < index->threads; i++) {
        allocated = fksdb_placement_init(&index->placements[i], (size_t)1 << index->span_bits);
    }
    fksdb_status status = allocated ? try_seeds(index) : fksdb_fail_memory(build->error);
    for (unsigned i = 0; i < index->threads; i++) {
        fksdb_placement_free(&index->placements[i]);
    }
    free(index->slot_bases);
    free(index);
    return status;
}
