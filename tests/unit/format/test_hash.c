#include "format/hash.h"
#include "tests/unit/support/support.h"

#include <math.h>

enum { LONGEST = 96 };

START_TEST(the_vectors_of_the_specification_hold)
{
    static const struct {
        size_t size;
        uint64_t hash;
    } vectors[] = {{0, 0xe982a82be6ab75abU},  {3, 0x7b911a8eefae4413U},
                   {7, 0xd82cab8e8722d2d4U},  {8, 0x563162c5f40e8562U},
                   {17, 0xcc5f37913005aed0U}, {32, 0x7e45da40009fe190U},
                   {33, 0xbc21b38c79e5b0f2U}, {65535, 0x521fc787999ad6eeU}};
    static uint64_t pads[8192];
    static uint8_t key[65535];
    fksdb_hasher hasher;
    REQUIRE(fksdb_pad_count(sizeof key) == COUNT(pads));
    fksdb_hasher_init(&hasher, 1, pads, sizeof key);
    for (size_t i = 0; i < sizeof key; i++) {
        key[i] = (uint8_t)i;
    }
    for (size_t i = 0; i < COUNT(vectors); i++) {
        REQUIRE(fksdb_hash_key(&hasher, key, vectors[i].size) == vectors[i].hash);
    }
}
END_TEST

/* A count of rare events may pass its bound by five standard deviations. */
static bool within_bound(size_t count, size_t trials, double chance)
{
    double expected = (double)trials * chance;
    return (double)count <= expected + 5 * sqrt(expected);
}

/* Over many seeds, a fixed pair of keys shares one of m buckets, or one of m slots, once in m. */
static void require_universal(const uint8_t *a, size_t a_size, const uint8_t *b, size_t b_size,
                              const fksdb_hasher *hashers, size_t seeds)
{
    size_t buckets = 0;
    size_t slots = 0;
    for (size_t i = 0; i < seeds; i++) {
        uint64_t x = fksdb_hash_key(&hashers[i], a, a_size);
        uint64_t y = fksdb_hash_key(&hashers[i], b, b_size);
        const fksdb_function *function = &hashers[i].functions[i % FKSDB_FUNCTION_COUNT];
        REQUIRE(x != y);
        buckets += fksdb_hash_reduce(x, 10) == fksdb_hash_reduce(y, 10);
        slots += fksdb_hash_pick(function, x, 9) == fksdb_hash_pick(function, y, 9);
    }
    REQUIRE(within_bound(buckets, seeds, 1.0 / 10) && within_bound(slots, seeds, 1.0 / 9));
}

static fksdb_hasher *make_hashers(size_t seeds)
{
    size_t pad_count = fksdb_pad_count(LONGEST);
    fksdb_hasher *hashers = allocate(seeds * (sizeof *hashers + pad_count * sizeof(uint64_t)));
    for (size_t i = 0; i < seeds; i++) {
        fksdb_hasher_init(&hashers[i], i + 1, (uint64_t *)(hashers + seeds) + i * pad_count,
                          LONGEST);
    }
    return hashers;
}

START_TEST(near_keys_collide_no_more_than_the_bounds_allow)
{
    size_t seeds = scaled(4000);
    fksdb_hasher *hashers = make_hashers(seeds);
    uint8_t zeroes[LONGEST] = {0};
    for (size_t size = 1; size <= LONGEST; size += size < 50 ? 1 : 23) {
        require_universal(zeroes, size, zeroes, size - 1, hashers, seeds);
        for (size_t at = 0; at < size; at++) {
            uint8_t other[LONGEST] = {0};
            other[at] = at % 2 == 0 ? 1 : 0x80;
            require_universal(zeroes, size, other, size, hashers, seeds);
        }
    }
    free(hashers);
}
END_TEST

START_TEST(near_hashes_share_a_slot_no_more_than_the_bound_allows)
{
    size_t seeds = scaled(2000);
    fksdb_hasher *hashers = make_hashers(seeds);
    for (unsigned bit = 0; bit < 64; bit++) {
        uint32_t keys = 2 + bit % 14;
        size_t same = 0;
        for (size_t i = 0; i < seeds * FKSDB_FUNCTION_COUNT; i++) {
            const fksdb_function *function = &hashers[i % seeds].functions[i / seeds];
            same += fksdb_hash_pick(function, 0, keys * keys) ==
                    fksdb_hash_pick(function, (uint64_t)1 << bit, keys * keys);
        }
        REQUIRE(within_bound(same, seeds * FKSDB_FUNCTION_COUNT, 1.0 / (keys * keys)));
    }
    free(hashers);
}
END_TEST

/* A counter in binary either way round, or as decimal text, somewhere in a key of zeroes. */
static double sum_of_squares(const fksdb_hasher *hasher, size_t shape, uint32_t count,
                             uint32_t shards)
{
    uint32_t *sizes = allocate(count * sizeof *sizes);
    size_t size = 7 + shape / 3 % 40;
    double squares = 0;
    for (uint32_t i = 0, kept = 0; kept < count; i++) {
        uint8_t key[LONGEST] = {0};
        uint8_t *counter = key + shape * 5 % (size - 6);
        for (uint32_t at = 7, left = i; shape % 3 == 2 && at-- > 0; left /= 10) {
            counter[at] = (uint8_t)('0' + left % 10);
        }
        if (shape % 3 != 2) {
            fksdb_store_32(counter + shape % 4, shape % 3 == 0 ? i : __builtin_bswap32(i));
        }
        uint64_t hash = fksdb_hash_key(hasher, key, size);
        if (fksdb_hash_route(hasher, hash, shards) == 0) {
            squares += 2.0 * sizes[fksdb_hash_reduce(hash, count)]++ + 1;
            kept++;
        }
    }
    free(sizes);
    return squares;
}

START_TEST(counters_fill_the_buckets_of_a_file_or_shard_as_random_keys_would)
{
    enum { KEYS = 30000 };
    size_t seeds = scaled(480);
    fksdb_hasher *hashers = make_hashers(seeds);
    for (size_t i = 0; i < seeds; i++) {
        double squares = sum_of_squares(&hashers[i], i, KEYS, i % 7 == 0 ? 8 : 1);
        ck_assert_double_eq_tol(squares, 2 * KEYS, 5 * sqrt(2.0 * KEYS));
    }
    free(hashers);
}
END_TEST

SUITE("hash", the_vectors_of_the_specification_hold,
      near_keys_collide_no_more_than_the_bounds_allow,
      near_hashes_share_a_slot_no_more_than_the_bound_allows,
      counters_fill_the_buckets_of_a_file_or_shard_as_random_keys_would)
