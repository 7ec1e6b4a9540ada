#include "format/hash.h"

#include "format/index.h"

/* Where each parameter lies among a seed's words. */
enum { AT_MULTIPLIER = 0, AT_ROUTER = 2, AT_FUNCTIONS = 4, AT_PADS = 128, AT_SIZE_TERMS = 16384 };

/* SplitMix64. */
FKSDB_INLINE uint64_t word_at(uint64_t seed, uint64_t index)
{
    uint64_t word = seed + (index + 1) * 0x9e3779b97f4a7c15U;
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9U;
    word = (word ^ word >> 27) * 0x94d049bb133111ebU;
    return word ^ word >> 31;
}

static fksdb_function function_at(uint64_t seed, uint64_t index)
{
    return (fksdb_function){word_at(seed, index) | 1, word_at(seed, index + 1)};
}

/* The masks with three bits set, in rising order, repeated to fill the table. */
static void fill_filter_masks(uint32_t masks[256])
{
    size_t count = 0;
    for (unsigned high = 2; high < FKSDB_FILTER_BITS; high++) {
        for (unsigned middle = 1; middle < high; middle++) {
            for (unsigned low = 0; low < middle; low++) {
                masks[count++] = (1U << high | 1U << middle | 1U << low) << FKSDB_FILTER_SHIFT;
            }
        }
    }
    memcpy(masks + count, masks, (256 - count) * sizeof *masks);
}

size_t fksdb_pad_count(size_t max_key_size)
{
    return (size_t)(2 * fksdb_units(fksdb_max(max_key_size, FKSDB_MEDIUM_MAX), 16));
}

void fksdb_hasher_init(fksdb_hasher *hasher, uint64_t seed, uint64_t *pads, size_t max_key_size)
{
    hasher->seed = seed;
    hasher->multiplier_low = word_at(seed, AT_MULTIPLIER) | 1;
    hasher->multiplier_high = word_at(seed, AT_MULTIPLIER + 1);
    hasher->router = function_at(seed, AT_ROUTER);
    for (size_t i = 0; i < FKSDB_FUNCTION_COUNT; i++) {
        hasher->functions[i] = function_at(seed, AT_FUNCTIONS + 2 * i);
    }
    size_t pad_count = fksdb_pad_count(max_key_size);
    for (size_t i = 0; i < pad_count; i++) {
        pads[i] = word_at(seed, AT_PADS + i);
    }
    hasher->pads = pads;
    memcpy(hasher->medium_pads, pads, sizeof hasher->medium_pads);
    for (size_t size = 0; size <= FKSDB_MEDIUM_MAX; size++) {
        hasher->size_terms[size] = word_at(seed, AT_SIZE_TERMS + size);
    }
    fill_filter_masks(hasher->filter_masks);
}

uint64_t fksdb_hash_long(const fksdb_hasher *hasher, const uint8_t *key, size_t size)
{
    const uint64_t *pads = hasher->pads;
    const uint8_t *last = key + size - 16;
    fksdb_wide digest = fksdb_hash_pair(key, key + 8, pads);
    for (key += 16, pads += 2; key < last; key += 16, pads += 2) {
        digest = fksdb_wide_add(digest, fksdb_hash_pair(key, key + 8, pads));
    }
    digest = fksdb_wide_add(digest, fksdb_hash_pair(last, last + 8, pads));
    return fksdb_hash_finish(hasher, digest, word_at(hasher->seed, AT_SIZE_TERMS + size));
}
