/* The fixed-size entries of a file: bucket pointers, slots and the side tables. */
#ifndef FKSDB_FORMAT_INDEX_H
#define FKSDB_FORMAT_INDEX_H

#include "format/bytes.h"

enum {
    FKSDB_POINTER_SIZE = 4,
    FKSDB_ENTRY_SIZE = 8, /* a group base, a sparse index entry or a checksum */
    FKSDB_FILTER_BITS = 12,
    FKSDB_BUCKET_MAX_KEYS = 15,
    FKSDB_GROUP_BUCKETS = 256,
    FKSDB_GROUP_MAX_SLOTS = 2047,
    FKSDB_MAX_SLOTS_PER_KEY = 4,
    FKSDB_SPARSE_STRIDE = 4096, /* record bytes for each sparse index entry */
    FKSDB_CHUNK_SIZE = 4096     /* file bytes for each checksum */
};

/* What a bucket pointer holds. */
typedef struct {
    uint32_t filter;   /* 12 bits */
    uint32_t function; /* 5 bits */
    uint32_t keys;     /* 4 bits */
    uint32_t offset;   /* 11 bits: its first slot, from the base of its group */
} fksdb_bucket;

FKSDB_INLINE fksdb_bucket fksdb_bucket_load(const uint8_t *pointers, uint64_t number)
{
    uint32_t word = fksdb_load_32(pointers + number * FKSDB_POINTER_SIZE);
    return (fksdb_bucket){word & 0xfff, word >> 12 & 31, word >> 17 & 15, word >> 21};
}

FKSDB_INLINE void fksdb_bucket_store(uint8_t *pointers, uint64_t number, fksdb_bucket bucket)
{
    fksdb_store_32(pointers + number * FKSDB_POINTER_SIZE,
                   bucket.filter | bucket.function << 12 | bucket.keys << 17 | bucket.offset << 21);
}

FKSDB_INLINE uint64_t fksdb_entry_load(const uint8_t *table, uint64_t number)
{
    return fksdb_load_64(table + number * FKSDB_ENTRY_SIZE);
}

FKSDB_INLINE void fksdb_entry_store(uint8_t *table, uint64_t number, uint64_t value)
{
    fksdb_store_64(table + number * FKSDB_ENTRY_SIZE, value);
}

/* The fewest bytes that hold the size of the records, which is below 2^48. */
FKSDB_INLINE uint32_t fksdb_slot_width(uint64_t records_size)
{
    uint32_t width = 1;
    while (width < 6 && records_size >> (8 * width) != 0) {
        width++;
    }
    return width;
}

FKSDB_INLINE uint64_t fksdb_slot_mask(uint32_t width)
{
    return ((uint64_t)1 << (8 * width)) - 1;
}

/* A slot holds a record's offset plus one, and zero when empty: this is how zero loads. */
#define FKSDB_SLOT_EMPTY UINT64_MAX

/* Reads 8 bytes. In a file, at least one group base follows the last slot. */
FKSDB_INLINE uint64_t fksdb_slot_load(const uint8_t *slot, uint64_t mask)
{
    return (fksdb_load_64(slot) & mask) - 1;
}

/* Writes 8 bytes, so store slots in rising order. */
FKSDB_INLINE void fksdb_slot_store(uint8_t *slot, uint64_t record_offset)
{
    fksdb_store_64(slot, record_offset + 1);
}

#endif
