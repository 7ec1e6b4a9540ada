#include "format/hash.h"
#include "tests/unit/support/support.h"

#include <math.h>

enum { LONGEST = 96 };

START_TEST(the_vectors_of_the_specification_hold)
{
    static const struct {
        size_t size;
        uint64_t hash;
    } vectors[] = {{0, 0x4912f283264c3802U},  {3, 0x31df4cb0cd5cee11U},
                   {7, 0xb8a226657f7a5cd0U},  {8, 0xd2e79088dbecbbf3U},
                   {17, 0x79c9098a24633827U}, {32, 0x0908b3e103112573U},
                   {33, 0x1b00f3b4a487c915U}, {65535, 0x7fdd8beb37a87f32U}};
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
        slots += fksdb_hash_slot(function, x, 9) == fksdb_hash_slot(function, y, 9);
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
            same += fksdb_hash_slot(function, 0, keys * keys) ==
                    fksdb_hash_slot(function, (uint64_t)1 << bit, keys * keys);
        }
        REQUIRE(within_bound(same, seeds * FKSDB_FUNCTION_COUNT, 1.0 / (keys * keys)));
    }
    free(hashers);
}
END_TEST

START_TEST(counters_fill_buckets_as_random_keys_would)
{
    enum { KEYS = 50000 };
    static uint32_t sizes[KEYS];
    size_t seeds = scaled(100);
    fksdb_hasher *hashers = make_hashers(seeds);
    for (size_t seed = 0; seed < seeds; seed++) {
        double squares = 0;
        memset(sizes, 0, sizeof sizes);
        for (uint32_t i = 0; i < KEYS; i++) {
            uint8_t key[LONGEST] = {0};
            fksdb_store_32(key, i);
            uint64_t hash = fksdb_hash_key(&hashers[seed], key, 4 + seed % 40);
            squares += 2.0 * sizes[fksdb_hash_reduce(hash, KEYS)]++ + 1;
        }
        REQUIRE(fabs(squares - 2 * KEYS) < 5 * sqrt(2.0 * KEYS));
    }
    free(hashers);
}
END_TEST

SUITE("hash", the_vectors_of_the_specification_hold,
      near_keys_collide_no_more_than_the_bounds_allow,
      near_hashes_share_a_slot_no_more_than_the_bound_allows,
      counters_fill_buckets_as_random_keys_would)
