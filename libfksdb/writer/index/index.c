/* The buckets are divided into stretches that fit a processor's cache. Threads solve stretches side
 * by side, each from the partitions that hold its keys' hashes, and the results are written in
 * order.
 *
 * A bucket's number rises with the hash, whatever n is. So keys can be hashed under the first seed,
 * and partitioned by their top bits, while they arrive. Otherwise, and for any later seed, a pass
 * over the records makes one partition for each stretch. If the memory cannot give so many
 * their blocks, the pass makes one for each run of stretches, and each is split in its turn. */
#include "libfksdb/writer/index/index.h"

#include "format/layout/layouts.h"
#include "libfksdb/os/output.h"
#include "libfksdb/writer/layout/layout.h"

enum {
    LEAST_SPAN_BITS = 8,
    CACHED_SPAN_BITS = 15,
    FEW_PARTITIONS = 1024, /* more than this, and filling them misses the cache */
    PLACEMENT_FRACTION = 8 /* of the memory, while a pool of entries has the rest */
};

typedef struct {
    const fksdb_context *build;
    fksdb_spool *records;
    fksdb_spool *bases; /* of slots, and of records */
    fksdb_header *header;
    fksdb_output *output;

    unsigned span_bits; /* a stretch has 2^span_bits buckets */
    unsigned slots;
    fksdb_key_hashes *hashes;
    const fksdb_partitions *partitions; /* of the stretches being built */
    size_t first_stretch;
    uint64_t keys_written;
    bool seed_is_bad;
    fksdb_placement placements[FKSDB_SLOT_LIMIT];
} indexer;

uint64_t fksdb_index_memory(uint64_t key_count)
{
    uint64_t entries = key_count * sizeof(fksdb_entry);
    return FKSDB_EARLY_HASHES_FLOOR + entries + entries / (PLACEMENT_FRACTION - 1);
}

bool fksdb_index_can_hash_early(const fksdb_context *build, uint64_t key_count)
{
    uint64_t busy = build->pool != NULL ? 2 : 1;
    return key_count / FEW_PARTITIONS * FKSDB_PLACEMENT_BYTES * busy <= fksdb_context_share(build);
}

fksdb_key_hashes *fksdb_index_hash_early(fksdb_spool *records, const fksdb_header *header,
                                         uint64_t memory)
{
    fksdb_partitioning rule = {.scale = FEW_PARTITIONS, .count = FEW_PARTITIONS};
    fksdb_key_hashes *hashes =
        fksdb_key_hashes_create(records->build, FKSDB_FIRST_SEED, FKSDB_KEY_LIMIT, rule,
                                FKSDB_KEY_COUNT_LIMIT, memory - memory / PLACEMENT_FRACTION);
    if (hashes != NULL) {
        hashes->keys.shape = fksdb_header_sizes(header).shape;
        fksdb_key_hashes_observe(hashes, records);
    }
    return hashes;
}

static uint64_t placement_bytes(unsigned span_bits)
{
    return (uint64_t)FKSDB_PLACEMENT_BYTES << span_bits;
}

static size_t stretch_count(const indexer *index)
{
    return (size_t)fksdb_units(index->header->key_count, (uint64_t)1 << index->span_bits);
}

/* Stretches grow until they fill the cache, and then until they are few, as far as memory allows.
 */
static void choose_span(indexer *index, uint64_t memory)
{
    uint64_t busy = index->build->pool != NULL ? 2 : 1;
    index->span_bits = LEAST_SPAN_BITS;
    while (stretch_count(index) > (index->span_bits < CACHED_SPAN_BITS ? 1 : FEW_PARTITIONS) &&
           placement_bytes(index->span_bits + 1) * busy <= memory) {
        index->span_bits++;
    }
    index->slots = fksdb_tasks_slots(index->build->pool, memory, placement_bytes(index->span_bits));
}

/* For a pass over the records. Stretches may take up to half of the memory to save partitions.
 * Returns the memory that is left for those. */
static uint64_t plan_pass(indexer *index, uint64_t memory)
{
    choose_span(index, memory / PLACEMENT_FRACTION);
    while (stretch_count(index) > memory / 2 / FKSDB_PARTITION_BYTES &&
           placement_bytes(index->span_bits + 1) <= memory / 2) {
        index->span_bits++;
    }
    index->slots = fksdb_tasks_slots(index->build->pool, memory / PLACEMENT_FRACTION,
                                     placement_bytes(index->span_bits));
    return memory - index->slots * placement_bytes(index->span_bits);
}

static fksdb_status solve_stretch(void *context, unsigned slot, size_t task, fksdb_error *error)
{
    indexer *index = context;
    const fksdb_header *header = index->header;
    fksdb_placement *placement = &index->placements[slot];
    uint64_t span = (uint64_t)1 << index->span_bits;
    uint64_t first = (index->first_stretch + task) * span;
    fksdb_placement_start(placement, &index->hashes->hasher, header->key_count, first,
                          (size_t)fksdb_min(span, header->key_count - first));
    fksdb_status status = fksdb_partitions_load(index->partitions, placement, error);
    if (status == FKSDB_OK) {
        fksdb_placement_solve(placement, index->build->layout->pack_slots, header);
    }
    return status;
}

static fksdb_status add_bases(indexer *index, const fksdb_placement *placement)
{
    size_t groups = (size_t)fksdb_units(placement->bucket_count, FKSDB_GROUP_BUCKETS);
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < groups; i++) {
        uint8_t base[FKSDB_BASE_SIZE];
        index->seed_is_bad |=
            !fksdb_placement_store_base(placement, i, index->header->slot_count, base);
        status = fksdb_spool_append(&index->bases[0], base, sizeof base);
        if (status == FKSDB_OK && fksdb_layout_of(index->header->flags)->record_base_size > 0) {
            index->seed_is_bad |=
                !fksdb_placement_store_record_base(placement, i, index->keys_written, base);
            status = fksdb_spool_append(&index->bases[1], base, sizeof base);
        }
    }
    return status;
}

static fksdb_status write_stretch(void *context, unsigned slot, size_t task)
{
    indexer *index = context;
    fksdb_header *header = index->header;
    const fksdb_placement *placement = &index->placements[slot];
    uint64_t size = header->sections[FKSDB_RECORDS].size;
    index->seed_is_bad = !placement->seed_works || header->slot_count + placement->slot_count >
                                                       FKSDB_MAX_SLOTS_PER_KEY * header->key_count;
    fksdb_status status =
        fksdb_context_report(index->build, "indexing",
                             size / stretch_count(index) * (index->first_stretch + task), size);
    if (status != FKSDB_OK || index->seed_is_bad) {
        return status;
    }
    status = add_bases(index, placement);
    header->slot_count += placement->slot_count;
    index->keys_written += placement->entry_count;
    if (status == FKSDB_OK) {
        status = fksdb_output_add_pointers(index->output, placement->tallies.data,
                                           placement->bucket_count * FKSDB_POINTER_SIZE);
    }
    if (status == FKSDB_OK) {
        status = fksdb_output_add(index->output, placement->slots.data,
                                  placement->slot_count * fksdb_header_sizes(header).slot_width);
    }
    return status;
}

/* Builds so many stretches from the hashes that have been gathered. */
static fksdb_status build_stretches(indexer *index, const fksdb_partitions *partitions,
                                    size_t count)
{
    index->partitions = partitions;
    unsigned slots = (unsigned)fksdb_min(index->slots, fksdb_max(count, 1));
    fksdb_status status = FKSDB_OK;
    for (unsigned i = 0; status == FKSDB_OK && i < slots; i++) {
        if (!fksdb_placement_init(&index->placements[i], (size_t)1 << index->span_bits)) {
            status = fksdb_fail_memory(index->build->error);
        }
    }
    if (status == FKSDB_OK) {
        fksdb_tasks tasks = {solve_stretch, write_stretch, index,
                             count,         slots,         &index->seed_is_bad};
        status = fksdb_tasks_run(index->build->pool, &tasks, index->build->error);
    }
    for (unsigned i = 0; i < slots; i++) {
        fksdb_placement_free(&index->placements[i]);
    }
    return status;
}

/* Builds the runs of 2^run_bits stretches, from a partition for each run. */
static fksdb_status build_runs(indexer *index, unsigned run_bits, uint64_t memory)
{
    fksdb_partitions *coarse = &index->hashes->partitions;
    fksdb_status status = coarse->pool.data != NULL ? fksdb_partitions_spill(coarse) : FKSDB_OK;
    if (status != FKSDB_OK) {
        *index->build->error = index->hashes->error;
    }
    for (size_t run = 0; status == FKSDB_OK && !index->seed_is_bad && run < coarse->rule.count;
         run++) {
        index->first_stretch = run << run_bits;
        size_t count =
            (size_t)fksdb_min((uint64_t)1 << run_bits, stretch_count(index) - index->first_stretch);
        fksdb_partitioning rule = {coarse->rule.scale, index->span_bits, index->first_stretch,
                                   count};
        fksdb_partitions fine;
        status = fksdb_partitions_init(&fine, index->build, rule,
                                       (uint64_t)count << index->span_bits, memory);
        if (status == FKSDB_OK) {
            status = fksdb_partitions_split(coarse, run, &fine);
        }
        if (status == FKSDB_OK) {
            status = build_stretches(index, &fine, count);
        }
        fksdb_partitions_free(&fine);
    }
    return status;
}

/* The fewest bits for a run of stretches that leave no more runs than there can be partitions. */
static unsigned choose_run_bits(const indexer *index, uint64_t memory)
{
    unsigned bits = 0;
    while (fksdb_units(stretch_count(index), (uint64_t)1 << bits) >
           memory / FKSDB_PARTITION_BYTES) {
        bits++;
    }
    return bits;
}

static fksdb_status build_from_records(indexer *index)
{
    const fksdb_header *header = index->header;
    uint64_t memory = plan_pass(index, fksdb_context_share(index->build));
    if ((uint64_t)FKSDB_PARTITION_BYTES << choose_run_bits(index, memory) > memory) {
        /* With this much, two levels are enough for the most keys that a file can have. */
        memory = plan_pass(index, FKSDB_MEMORY_FLOOR / 2);
    }
    unsigned run_bits = choose_run_bits(index, memory);
    fksdb_partitioning rule = {header->key_count, index->span_bits + run_bits, 0,
                               (size_t)fksdb_units(stretch_count(index), (uint64_t)1 << run_bits)};
    if (rule.count == 0) {
        return FKSDB_OK;
    }
    index->hashes = fksdb_key_hashes_create(index->build, header->seed, header->max_key_size, rule,
                                            header->key_count, memory);
    if (index->hashes == NULL) {
        return fksdb_fail_memory(index->build->error);
    }
    index->hashes->keys.shape = fksdb_header_sizes(header).shape;
    fksdb_status status = fksdb_key_hashes_complete(index->hashes, index->records);
    if (status == FKSDB_OK && run_bits > 0) {
        status = build_runs(index, run_bits, memory);
    } else if (status == FKSDB_OK) {
        status = build_stretches(index, &index->hashes->partitions, rule.count);
    }
    return status;
}

/* Keeps the early hashes unless their partitions are larger than a stretch can be. */
static fksdb_status plan_for_early_hashes(indexer *index)
{
    const fksdb_partitions *partitions = &index->hashes->partitions;
    if (!fksdb_key_hashes_kept_up(index->hashes)) {
        fksdb_key_hashes_free(&index->hashes);
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_key_hashes_complete(index->hashes, index->records);
    choose_span(index, fksdb_context_share(index->build) - partitions->pool.size);
    if (stretch_count(index) > partitions->rule.count) {
        fksdb_key_hashes_free(&index->hashes);
    }
    return status;
}

static fksdb_status try_seed(indexer *index, uint64_t seed)
{
    fksdb_header *header = index->header;
    header->seed = seed;
    header->slot_count = 0;
    fksdb_header_lay_out(header);
    index->first_stretch = 0;
    index->seed_is_bad = false;
    index->keys_written = 0;
    fksdb_status status = FKSDB_OK;
    if (seed != FKSDB_FIRST_SEED && index->build->layout->reorder != NULL) {
        status = index->build->layout->reorder(index->records, header);
    }
    for (size_t i = 0; status == FKSDB_OK && i < 2; i++) {
        fksdb_spool_free(&index->bases[i]);
        status = fksdb_spool_init_small(&index->bases[i], index->build);
    }
    if (status == FKSDB_OK) {
        status = fksdb_output_start(index->output, header);
    }
    if (status == FKSDB_OK && index->hashes != NULL) {
        status = plan_for_early_hashes(index);
    }
    if (status == FKSDB_OK && index->hashes != NULL) {
        status = build_stretches(index, &index->hashes->partitions, stretch_count(index));
    } else if (status == FKSDB_OK) {
        status = build_from_records(index);
    }
    fksdb_key_hashes_free(&index->hashes);
    fksdb_header_lay_out(header);
    return status;
}

static fksdb_status try_seeds(indexer *index)
{
    for (uint64_t attempt = FKSDB_FIRST_SEED; attempt <= FKSDB_FIXED_SEEDS + FKSDB_RANDOM_SEEDS;
         attempt++) {
        uint64_t seed = attempt;
        int failure = attempt > FKSDB_FIXED_SEEDS ? fksdb_os_random(&seed) : 0;
        fksdb_status status = fksdb_context_status(index->build, failure, "get a random seed");
        if (status == FKSDB_OK) {
            status = try_seed(index, seed);
        }
        if (status != FKSDB_OK || !index->seed_is_bad) {
            return status;
        }
    }
    /* Only a broken source of seeds is expected to do this. */
    return fksdb_context_status(index->build, EIO, "find a perfect hash function");
}

fksdb_status fksdb_index_write(fksdb_spool *records, fksdb_key_hashes **early, fksdb_header *header,
                               fksdb_output *output, fksdb_spool bases[2])
{
    indexer index = {.build = output->build,
                     .records = records,
                     .bases = bases,
                     .header = header,
                     .output = output,
                     .hashes = *early};
    *early = NULL;
    return try_seeds(&index);
}
