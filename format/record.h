/* A record, and the order of keys. */
#ifndef FKSDB_FORMAT_RECORD_H
#define FKSDB_FORMAT_RECORD_H

#include "format/bytes.h"

enum {
    FKSDB_KEY_LIMIT = 65535,
    FKSDB_VALUE_LIMIT = 1 << 30,
    FKSDB_STORED_LIMIT = FKSDB_VALUE_LIMIT + 1, /* a value that did not shrink, and its tag */
    FKSDB_HEAD_MAX = 8,                         /* the two lengths */
    FKSDB_SMALL_HEAD = 2,                       /* the two lengths, if neither passes: */
    FKSDB_SMALL_LIMIT = 127
};

typedef struct {
    const uint8_t *key; /* the stored value follows it */
    size_t key_size;
    size_t value_size;
    size_t size;     /* of the whole record */
    uint64_t offset; /* in the records, if it was read from a file */
} fksdb_record;

FKSDB_INLINE const uint8_t *fksdb_record_value(const fksdb_record *record)
{
    return record->key + record->key_size;
}

/* Writes the lengths, and returns their size. */
FKSDB_INLINE size_t fksdb_head_encode(uint8_t *bytes, size_t key_size, size_t value_size)
{
    size_t size = fksdb_varint_encode(bytes, key_size);
    return size + fksdb_varint_encode(bytes + size, value_size);
}

/* Reads the lengths of a record that has a small head, from two readable bytes. */
FKSDB_INLINE bool fksdb_head_decode_small(const uint8_t *bytes, fksdb_record *record)
{
    size_t key_size = bytes[0];
    size_t value_size = bytes[1];
    *record = (fksdb_record){bytes + FKSDB_SMALL_HEAD, key_size, value_size,
                             FKSDB_SMALL_HEAD + key_size + value_size, 0};
    return (key_size | value_size) <= FKSDB_SMALL_LIMIT;
}

/* Reads the lengths alone: the key and value may lie beyond the available bytes. */
FKSDB_INLINE bool fksdb_head_decode(const uint8_t *bytes, size_t available, fksdb_record *record)
{
    if (FKSDB_LIKELY(available >= FKSDB_SMALL_HEAD && fksdb_head_decode_small(bytes, record))) {
        return true;
    }
    uint64_t key_size = 0;
    uint64_t value_size = 0;
    size_t first = fksdb_varint_decode(bytes, available, &key_size);
    size_t second = fksdb_varint_decode(bytes + first, available - first, &value_size);
    *record = (fksdb_record){bytes + first + second, (size_t)key_size, (size_t)value_size,
                             (size_t)(first + second + key_size + value_size), 0};
    return first != 0 && second != 0 && key_size <= FKSDB_KEY_LIMIT &&
           value_size <= FKSDB_STORED_LIMIT;
}

/* True if a whole record starts at this offset of the section. */
FKSDB_INLINE bool fksdb_record_decode(const uint8_t *records, size_t records_size, uint64_t offset,
                                      fksdb_record *record)
{
    if (FKSDB_UNLIKELY(offset >= records_size)) {
        return false;
    }
    size_t available = records_size - (size_t)offset;
    return fksdb_head_decode(records + offset, available, record) && record->size <= available;
}

/* Bytewise order, with a prefix before the keys that extend it. */
FKSDB_INLINE int fksdb_key_compare(const void *a, size_t a_size, const void *b, size_t b_size)
{
    size_t common = a_size < b_size ? a_size : b_size;
    if (common >= 8 && fksdb_load_64(a) != fksdb_load_64(b)) {
        return __builtin_bswap64(fksdb_load_64(a)) < __builtin_bswap64(fksdb_load_64(b)) ? -1 : 1;
    }
    int order = common == 0 ? 0 : memcmp(a, b, common);
    return order != 0 ? order : (a_size > b_size) - (a_size < b_size);
}

/* The length of the common prefix, up to the limit. */
FKSDB_INLINE size_t fksdb_common_size(const uint8_t *a, const uint8_t *b, size_t limit)
{
    size_t size = 0;
    while (limit - size >= 8 && fksdb_load_64(a + size) == fksdb_load_64(b + size)) {
        size += 8;
    }
    while (size < limit && a[size] == b[size]) {
        size++;
    }
    return size;
}

FKSDB_INLINE int fksdb_record_compare(const fksdb_record *a, const fksdb_record *b)
{
    return fksdb_key_compare(a->key, a->key_size, b->key, b->key_size);
}

#endif
