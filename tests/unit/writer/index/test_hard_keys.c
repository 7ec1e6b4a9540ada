/* Key sets that break weak hashes, and ones crafted to make each retry happen. */
#include "format/hash.h"
#include "libfksdb/writer/index/index.h"
#include "libfksdb/writer/index/placement.h"
#include "tests/unit/support/forge.h"

/* Builds the list with two budgets, checks it, and gives the seed that it took. */
static uint64_t seed_taken(model *list)
{
    model_resolve(list, FKSDB_DUPLICATES_ALL);
    forgery made = forge(list, 0);
    model_compare_path(list, "bytes");
    model_write(list, "tiny", WRITING(.memory = 1));
    REQUIRE(files_equal("bytes", "tiny") == (made.header.seed <= FKSDB_FIXED_SEEDS));
    REQUIRE(made.header.key_count == list->count && made.header.slot_count <= 4 * list->count);
    free(made.file.data);
    model_free(list);
    return made.header.seed;
}

START_TEST(regular_key_sets_need_no_second_seed)
{
    static uint8_t key[3000];
    for (int kind = 0; kind < 6; kind++) {
        model list = {0};
        for (size_t i = 0; i < (kind < 4 ? scaled(30000) : 2000); i++) {
            size_t sizes[] = {0, 4, 8, 16, i, 2008};
            memset(key, 0, sizeof key);
            if (kind == 0) {
                sizes[0] = (size_t)snprintf((char *)key, 20, "%zu", i);
            } else if (kind != 4) {
                uint64_t word = kind == 2 ? __builtin_bswap64(i) : i;
                fksdb_store_64(key + (kind >= 3 ? sizes[kind] - 8 : 0), word);
            }
            model_add(&list, (fksdb_slice){key, sizes[kind]}, text(""));
        }
        REQUIRE(seed_taken(&list) == 1);
    }
}
END_TEST

/* Adds keys that a seed sends to each of some buckets, of a file that is to have total keys. */
static void add_aimed(model *list, uint64_t seed, uint64_t total, uint32_t buckets, uint32_t each)
{
    static uint64_t counter;
    uint64_t pads[4];
    fksdb_hasher hasher;
    uint32_t *filled = allocate(buckets * sizeof *filled);
    fksdb_hasher_init(&hasher, seed, pads, 8);
    for (uint32_t left = buckets * each; left > 0;) {
        uint8_t key[8];
        fksdb_store_64(key, counter++);
        uint64_t bucket = fksdb_hash_reduce(fksdb_hash_key(&hasher, key, 8), total);
        if (bucket < buckets && filled[bucket] < each) {
            model_add(list, (fksdb_slice){key, 8}, text("aimed"));
            filled[bucket]++;
            left--;
        }
    }
    free(filled);
}

static uint64_t seed_after_aiming(size_t total, uint32_t buckets, uint32_t each)
{
    model list = model_numbered(total - buckets * each, 0);
    add_aimed(&list, 1, total, buckets, each);
    return seed_taken(&list);
}

START_TEST(a_seed_is_kept_at_4n_slots_and_dropped_past_it)
{
    REQUIRE(seed_after_aiming(4, 1, 4) == 1);
    REQUIRE(seed_after_aiming(5, 1, 5) == 2);
}
END_TEST

START_TEST(an_overfull_bucket_group_or_partition_costs_a_seed)
{
    REQUIRE(seed_after_aiming(2000, 1, 16) == 2);
    REQUIRE(seed_after_aiming(8000, 256, 2) == 2);
    REQUIRE(seed_after_aiming(4000, 256, 15) == 2);
}
END_TEST

START_TEST(an_offset_or_a_base_too_large_to_store_is_refused)
{
    uint64_t pads[4];
    fksdb_hasher hasher;
    fksdb_placement placement;
    fksdb_hasher_init(&hasher, 1, pads, 0);
    REQUIRE(fksdb_placement_init(&placement, 256));
    for (size_t trial = 0; trial < 3; trial++) {
        /* Eight full buckets at the start put the first far below the group's mean. */
        placement.hasher = &hasher;
        placement.key_count = placement.bucket_count = 256;
        placement.entry_count = trial == 0 ? 8 * 15 : 15;
        for (uint64_t i = 0; i < placement.entry_count; i++) {
            placement.entries[i] = (fksdb_entry){i / 15 << 56 | i * 0x12345679, i};
        }
        REQUIRE(fksdb_placement_count(&placement) && fksdb_placement_solve(&placement));
        uint64_t slots_before = trial == 1 ? (uint64_t)1 << 32 : 0;
        REQUIRE((fksdb_placement_pack_pointers(&placement, slots_before) != NULL) == (trial == 2));
    }
    fksdb_placement_free(&placement);
}
END_TEST

START_TEST(a_shard_may_need_another_seed_than_its_set)
{
    model list = {0};
    add_aimed(&list, 1, 5, 1, 5);
    model_write(&list, "set", WRITING(.shard_count = 1));
    model_resolve(&list, FKSDB_DUPLICATES_ALL);
    model_compare_path(&list, "set");
    REQUIRE(seed_taken(&list) == 2);
}
END_TEST

START_TEST(buckets_retry_with_further_functions)
{
    forgery made = forge_numbered(20000, 0, 0);
    size_t uses[FKSDB_FUNCTION_COUNT] = {0};
    for (size_t i = 0; i < 20000; i++) {
        fksdb_bucket bucket = fksdb_bucket_load(forge_section(&made, FKSDB_POINTERS), i);
        uses[bucket.function] += bucket.keys > 1;
    }
    /* Each function fails on fewer than half of the buckets that try it. */
    REQUIRE(uses[3] > 0 && uses[2] > uses[3] && uses[1] > 2 * uses[2] && uses[0] > 2 * uses[1]);
    REQUIRE_OK(fksdb_check("bytes", NULL));
    free(made.file.data);
}
END_TEST

START_TEST(distinct_keys_with_equal_hashes_cost_a_seed)
{
    uint64_t pads[4];
    fksdb_hasher hasher;
    uint8_t keys[2][32] = {{0}};
    model list = model_numbered(1000, 0);
    fksdb_hasher_init(&hasher, 1, pads, 32);
    for (uint8_t i = 0; i < 2; i++) {
        fksdb_store_64(keys[i], -pads[0]); /* a factor of zero hides the next word */
        keys[i][8] = i;
        model_add(&list, (fksdb_slice){keys[i], 32}, (fksdb_slice){&i, 1});
    }
    REQUIRE(fksdb_hash_key(&hasher, keys[0], 32) == fksdb_hash_key(&hasher, keys[1], 32));
    REQUIRE(seed_taken(&list) == 2);
}
END_TEST

START_TEST(keys_crafted_against_every_fixed_seed_get_a_random_one)
{
    model list = {0};
    for (uint64_t seed = 1; seed <= FKSDB_FIXED_SEEDS; seed++) {
        add_aimed(&list, seed, 16 * FKSDB_FIXED_SEEDS, 1, 16);
    }
    REQUIRE(seed_taken(&list) > FKSDB_FIXED_SEEDS);
}
END_TEST

SUITE("hard keys", regular_key_sets_need_no_second_seed,
      a_seed_is_kept_at_4n_slots_and_dropped_past_it,
      an_overfull_bucket_group_or_partition_costs_a_seed,
      an_offset_or_a_base_too_large_to_store_is_refused, a_shard_may_need_another_seed_than_its_set,
      buckets_retry_with_further_functions, distinct_keys_with_equal_hashes_cost_a_seed,
      keys_crafted_against_every_fixed_seed_get_a_random_one)
