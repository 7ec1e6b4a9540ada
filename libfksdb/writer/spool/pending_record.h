/* A record on its way through the writer, and its form in a spool. */
#ifndef FKSDB_WRITER_SPOOL_PENDING_RECORD_H
#define FKSDB_WRITER_SPOOL_PENDING_RECORD_H

#include "format/hash.h"
#include "format/record.h"
#include "libfksdb/writer/spool/spool.h"

/* What sorting needs to know of a record. In a sorted run, it stands before each one. */
typedef struct {
    uint32_t shard;
    bool is_deletion;
    uint64_t origin; /* or, where duplicates are dropped, how many it stands for; 0: one */
    uint64_t hash;   /* if the layout sorts by it; else 0, which takes no room */
} fksdb_label;

/* A label starts with a byte of these flags and the size of its origin. Then come the shard and the
 * hash, if they are not 0, and the origin. */
enum {
    FKSDB_LABEL_ORIGIN_SIZE = 0x0f,
    FKSDB_LABEL_IS_DELETION = 0x10,
    FKSDB_LABEL_HAS_SHARD = 0x20,
    FKSDB_LABEL_HAS_HASH = 0x40,
    FKSDB_LABEL_MAX = 1 + 2 + 8 + 8,
    FKSDB_PENDING_HEAD_MAX = FKSDB_LABEL_MAX + FKSDB_HEAD_MAX
};

/* A value may be too large to hold, so only its start need be in memory. */
typedef struct {
    fksdb_label label;
    const uint8_t *key;
    size_t key_size;
    const uint8_t *value;
    size_t value_size;
    size_t loaded_size;
    const fksdb_spool *source; /* holds the rest of the value, */
    uint64_t rest_offset;      /* from here */
} fksdb_pending_record;

FKSDB_INLINE fksdb_pending_record fksdb_pending_of(const fksdb_record *record)
{
    return (fksdb_pending_record){.key = record->key,
                                  .key_size = record->key_size,
                                  .value = fksdb_record_value(record),
                                  .value_size = record->value_size,
                                  .loaded_size = record->value_size};
}

/* As memcpy, but with no call and no branch on a medium size. Returns the end of the copy. */
FKSDB_INLINE uint8_t *fksdb_bytes_copy(uint8_t *to, const uint8_t *from, size_t size)
{
    if (fksdb_size_is_medium(size)) {
        size_t step = fksdb_medium_step(size);
        memcpy(to, from, 8);
        memcpy(to + step, from + step, 8);
        memcpy(to + size - 8 - step, from + size - 8 - step, 8);
        memcpy(to + size - 8, from + size - 8, 8);
    } else if (size > 0) {
        memcpy(to, from, size);
    }
    return to + size;
}

/* There is room for the largest. Returns its size. */
FKSDB_INLINE size_t fksdb_label_encode(uint8_t *bytes, const fksdb_label *label)
{
    size_t size = 1;
    size_t origin_size = label->origin == 0 ? 0 : 8 - (size_t)__builtin_clzll(label->origin) / 8;
    size_t flags = origin_size | (label->is_deletion ? FKSDB_LABEL_IS_DELETION : 0U);
    if (label->shard != 0) {
        flags |= FKSDB_LABEL_HAS_SHARD;
        fksdb_store_32(bytes + size, label->shard);
        size += 2;
    }
    if (label->hash != 0) {
        flags |= FKSDB_LABEL_HAS_HASH;
        fksdb_store_64(bytes + size, label->hash);
        size += 8;
    }
    bytes[0] = (uint8_t)flags;
    fksdb_store_64(bytes + size, label->origin);
    return size + origin_size;
}

/* Returns the size of the label, or all that is available, at least 1, if it is cut short. */
FKSDB_INLINE size_t fksdb_label_decode(const uint8_t *bytes, size_t available, fksdb_label *label)
{
    const size_t shard_size = (bytes[0] & FKSDB_LABEL_HAS_SHARD) != 0 ? 2 : 0;
    const size_t hash_size = (bytes[0] & FKSDB_LABEL_HAS_HASH) != 0 ? 8 : 0;
    const size_t origin_size = bytes[0] & FKSDB_LABEL_ORIGIN_SIZE;
    const size_t size = 1 + shard_size + hash_size + origin_size;
    if (FKSDB_UNLIKELY(size > available)) {
        *label = (fksdb_label){0};
        return available;
    }
    *label = (fksdb_label){(uint32_t)fksdb_load_partial(bytes + 1, shard_size),
                           (bytes[0] & FKSDB_LABEL_IS_DELETION) != 0,
                           fksdb_load_partial(bytes + size - origin_size, origin_size),
                           hash_size != 0 ? fksdb_load_64(bytes + 1 + shard_size) : 0};
    return size;
}

/* Writes the label, if asked to, and the lengths. Returns their size. */
FKSDB_INLINE size_t fksdb_pending_encode_head(uint8_t *bytes, const fksdb_pending_record *pending,
                                              bool with_label)
{
    size_t size = with_label ? fksdb_label_encode(bytes, &pending->label) : 0;
    return size + fksdb_head_encode(bytes + size, pending->key_size, pending->value_size);
}

/* Writes a record whose value is all in memory, with or without its label, and returns its size. */
FKSDB_INLINE size_t fksdb_pending_encode(uint8_t *bytes, const fksdb_pending_record *pending,
                                         bool with_label)
{
    uint8_t *key = bytes + fksdb_pending_encode_head(bytes, pending, with_label);
    uint8_t *value = fksdb_bytes_copy(key, pending->key, pending->key_size);
    return (size_t)(fksdb_bytes_copy(value, pending->value, pending->value_size) - bytes);
}

/* Appends the key and the value, with nothing before them. */
FKSDB_INLINE fksdb_status fksdb_pending_append_bytes(const fksdb_pending_record *pending,
                                                     fksdb_spool *spool)
{
    fksdb_status status = fksdb_spool_append(spool, pending->key, pending->key_size);
    if (status == FKSDB_OK) {
        status = fksdb_spool_append(spool, pending->value, pending->loaded_size);
    }
    if (status == FKSDB_OK && pending->loaded_size < pending->value_size) {
        fksdb_range rest = {pending->rest_offset, pending->value_size - pending->loaded_size};
        status = fksdb_spool_transfer(pending->source, rest, spool);
    }
    return status;
}

FKSDB_INLINE fksdb_status fksdb_pending_append(const fksdb_pending_record *pending, bool with_label,
                                               fksdb_spool *spool)
{
    if (FKSDB_LIKELY(pending->loaded_size == pending->value_size &&
                     FKSDB_PENDING_HEAD_MAX + pending->key_size + pending->value_size <=
                         spool->capacity - spool->used)) {
        /* The helper's processor was the last to read this buffer, and must give up each line. */
        fksdb_prefetch_to_write(spool->filling, spool->used + 2048);
        spool->used += fksdb_pending_encode(spool->filling + spool->used, pending, with_label);
        return FKSDB_OK;
    }
    uint8_t head[FKSDB_PENDING_HEAD_MAX];
    fksdb_status status =
        fksdb_spool_append(spool, head, fksdb_pending_encode_head(head, pending, with_label));
    if (status == FKSDB_OK) {
        status = fksdb_pending_append_bytes(pending, spool);
    }
    return status;
}

/* A copy of the last key that went by. */
typedef struct {
    bool is_set;
    size_t size;
    uint8_t bytes[FKSDB_KEY_LIMIT];
} fksdb_last_key;

/* Above zero if the record's key is greater, or the first. */
FKSDB_INLINE int fksdb_last_key_compare(const fksdb_last_key *last,
                                        const fksdb_pending_record *pending)
{
    if (!last->is_set) {
        return 1;
    }
    return fksdb_key_compare(pending->key, pending->key_size, last->bytes, last->size);
}

FKSDB_INLINE void fksdb_last_key_set(fksdb_last_key *last, const fksdb_pending_record *pending)
{
    last->is_set = true;
    last->size = pending->key_size;
    fksdb_bytes_copy(last->bytes, pending->key, pending->key_size);
}

#endif
