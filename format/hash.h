/* The hash families. spec/format.md defines them and proves their bounds. */
#ifndef FKSDB_FORMAT_HASH_H
#define FKSDB_FORMAT_HASH_H

#include "format/wide.h"

enum {
    FKSDB_FUNCTION_COUNT = 32, /* second-level functions that a bucket chooses from */
    FKSDB_MEDIUM_MIN = 8,      /* keys in this range are hashed and compared as four words */
    FKSDB_MEDIUM_MAX = 32
};

typedef struct {
    uint64_t low, high, addend;
} fksdb_function;

/* Everything that one seed expands to. */
typedef struct {
    uint64_t medium_pads[4]; /* the start of pads, one load closer */
    fksdb_wide low, high, size, addend;
    fksdb_wide size_terms[FKSDB_MEDIUM_MAX + 1]; /* size * key size + addend */
    const uint64_t *pads;
    fksdb_function functions[FKSDB_FUNCTION_COUNT];
    uint16_t filter_masks[256];
} fksdb_hasher;

/* The number of pad words needed for keys of up to this size. */
size_t fksdb_pad_count(size_t max_key_size);

/* The hasher borrows pads, which has room for fksdb_pad_count(max_key_size) words. */
void fksdb_hasher_init(fksdb_hasher *hasher, uint64_t seed, uint64_t *pads, size_t max_key_size);

/* Four overlapping words that cover a key of medium size, read without a branch. */
typedef struct {
    uint64_t word[4];
} fksdb_medium;

FKSDB_INLINE fksdb_medium fksdb_medium_load(const uint8_t *key, size_t size)
{
    size_t last = size - 8;
    size_t second = last < 8 ? last : 8;
    return (fksdb_medium){{fksdb_load_64(key), fksdb_load_64(key + second),
                           fksdb_load_64(key + last - second), fksdb_load_64(key + last)}};
}

FKSDB_INLINE bool fksdb_size_is_medium(size_t size)
{
    return size - FKSDB_MEDIUM_MIN <= FKSDB_MEDIUM_MAX - FKSDB_MEDIUM_MIN;
}

/* Multiply-shift of the digest, then a bijection that breaks up arithmetic progressions. */
FKSDB_INLINE uint64_t fksdb_hash_finish(const fksdb_hasher *hasher, fksdb_wide digest,
                                        fksdb_wide size_term)
{
    fksdb_wide sum = fksdb_wide_add(fksdb_wide_scale(hasher->low, digest.low), size_term);
    uint64_t hash = fksdb_wide_add(sum, fksdb_wide_scale(hasher->high, digest.high)).high;
    return (hash ^ hash >> 32) * 0x9e3779b97f4a7c15U;
}

FKSDB_INLINE uint64_t fksdb_hash_short(const fksdb_hasher *hasher, const uint8_t *key, size_t size)
{
    fksdb_wide digest = {fksdb_load_partial(key, size), 0};
    return fksdb_hash_finish(hasher, digest, hasher->size_terms[size]);
}

FKSDB_INLINE uint64_t fksdb_hash_medium(const fksdb_hasher *hasher, const uint8_t *key, size_t size)
{
    fksdb_medium medium = fksdb_medium_load(key, size);
    const uint64_t *pads = hasher->medium_pads;
    fksdb_wide digest =
        fksdb_wide_add(fksdb_wide_multiply(medium.word[0] + pads[0], medium.word[1] + pads[1]),
                       fksdb_wide_multiply(medium.word[2] + pads[2], medium.word[3] + pads[3]));
    return fksdb_hash_finish(hasher, digest, hasher->size_terms[size]);
}

uint64_t fksdb_hash_long(const fksdb_hasher *hasher, const uint8_t *key, size_t size);

/* The key is no longer than the hasher was made for. */
FKSDB_INLINE uint64_t fksdb_hash_key(const fksdb_hasher *hasher, const uint8_t *key, size_t size)
{
    if (fksdb_size_is_medium(size)) {
        return fksdb_hash_medium(hasher, key, size);
    }
    return size < FKSDB_MEDIUM_MIN ? fksdb_hash_short(hasher, key, size)
                                   : fksdb_hash_long(hasher, key, size);
}

/* Picks one of count buckets or shards. */
FKSDB_INLINE uint64_t fksdb_hash_reduce(uint64_t hash, uint64_t count)
{
    return fksdb_wide_multiply(hash, count).high;
}

/* Picks one of a bucket's slots. */
FKSDB_INLINE uint32_t fksdb_hash_slot(const fksdb_function *function, uint64_t hash,
                                      uint32_t slot_count)
{
    uint64_t sum =
        function->low * (hash & UINT32_MAX) + function->high * (hash >> 32) + function->addend;
    return (uint32_t)((sum >> 32) * slot_count >> 32);
}

/* The bits that a key sets in its bucket's Bloom filter. */
FKSDB_INLINE uint32_t fksdb_hash_filter(const fksdb_hasher *hasher, uint64_t hash)
{
    return hasher->filter_masks[hash & 0xff];
}

#endif
