#include "format/hash.h"

#include "format/index.h"

/* SplitMix64. */
static uint64_t next_word(uint64_t *state)
{
    *state += 0x9e3779b97f4a7c15U;
    uint64_t word = *state;
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9U;
    word = (word ^ word >> 27) * 0x94d049bb133111ebU;
    return word ^ word >> 31;
}

static fksdb_wide next_wide(uint64_t *state)
{
    uint64_t low = next_word(state);
    return (fksdb_wide){low, next_word(state)};
}

/* The masks with three bits set, in rising order, repeated to fill the table. */
static void fill_filter_masks(uint16_t masks[256])
{
    size_t count = 0;
    for (unsigned high = 2; high < FKSDB_FILTER_BITS; high++) {
        for (unsigned middle = 1; middle < high; middle++) {
            for (unsigned low = 0; low < middle; low++) {
                masks[count++] = (uint16_t)(1U << high | 1U << middle | 1U << low);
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
    uint64_t state = seed;
    hasher->low = next_wide(&state);
    hasher->high = next_wide(&state);
    hasher->size = next_wide(&state);
    hasher->addend = next_wide(&state);
    for (size_t i = 0; i < FKSDB_FUNCTION_COUNT; i++) {
        hasher->functions[i].low = next_word(&state);
        hasher->functions[i].high = next_word(&state);
        hasher->functions[i].addend = next_word(&state);
    }
    size_t pad_count = fksdb_pad_count(max_key_size);
    for (size_t i = 0; i < pad_count; i++) {
        pads[i] = next_word(&state);
    }
    hasher->pads = pads;
    memcpy(hasher->medium_pads, pads, sizeof hasher->medium_pads);
    for (size_t size = 0; size <= FKSDB_MEDIUM_MAX; size++) {
        hasher->size_terms[size] =
            fksdb_wide_add(fksdb_wide_scale(hasher->size, size), hasher->addend);
    }
    fill_filter_masks(hasher->filter_masks);
}

FKSDB_INLINE fksdb_wide hash_block(const uint8_t *block, const uint64_t *pads)
{
    return fksdb_wide_multiply(fksdb_load_64(block) + pads[0], fksdb_load_64(block + 8) + pads[1]);
}

uint64_t fksdb_hash_long(const fksdb_hasher *hasher, const uint8_t *key, size_t size)
{
    const uint64_t *pads = hasher->pads;
    const uint8_t *last = key + size - 16;
    fksdb_wide digest = {0, 0};
    for (; key < last; key += 16, pads += 2) {
        digest = fksdb_wide_add(digest, hash_block(key, pads));
    }
    digest = fksdb_wide_add(digest, hash_block(last, pads));
    return fksdb_hash_finish(hasher, digest,
                             fksdb_wide_add(fksdb_wide_scale(hasher->size, size), hasher->addend));
}
