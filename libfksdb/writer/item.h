/* A record on its way through the writer, and its form in a spool. */
#ifndef FKSDB_WRITER_ITEM_H
#define FKSDB_WRITER_ITEM_H

#include "format/record.h"
#include "libfksdb/writer/spool.h"

/* What sorting needs to know of a record. In a sorted run, it stands before each one. */
typedef struct {
    uint32_t shard;
    bool is_deletion;
    uint64_t origin;
} fksdb_label;

enum {
    FKSDB_LABEL_MAX = 2 * FKSDB_VARINT_MAX,
    FKSDB_ITEM_HEAD_MAX = FKSDB_LABEL_MAX + FKSDB_HEAD_MAX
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
} fksdb_item;

/* Writes the label and the lengths, and returns their size. */
FKSDB_INLINE size_t fksdb_item_encode_head(uint8_t *bytes, const fksdb_item *item)
{
    size_t size =
        fksdb_varint_encode(bytes, 2 * (uint64_t)item->label.shard + item->label.is_deletion);
    size += fksdb_varint_encode(bytes + size, item->label.origin);
    return size + fksdb_head_encode(bytes + size, item->key_size, item->value_size);
}

/* Returns the size of the label. */
FKSDB_INLINE size_t fksdb_label_decode(const uint8_t *bytes, size_t available, fksdb_label *label)
{
    uint64_t first = 0;
    size_t size = fksdb_varint_decode(bytes, available, &first);
    label->shard = (uint32_t)(first / 2);
    label->is_deletion = first % 2 != 0;
    return size + fksdb_varint_decode(bytes + size, available - size, &label->origin);
}

/* Appends a head that the caller has encoded, then the key and the whole value. */
FKSDB_INLINE fksdb_status fksdb_item_append(const fksdb_item *item, const uint8_t *head,
                                            size_t head_size, fksdb_spool *spool)
{
    fksdb_status status = fksdb_spool_append(spool, head, head_size);
    if (status == FKSDB_OK) {
        status = fksdb_spool_append(spool, item->key, item->key_size);
    }
    if (status == FKSDB_OK) {
        status = fksdb_spool_append(spool, item->value, item->loaded_size);
    }
    if (status == FKSDB_OK && item->loaded_size < item->value_size) {
        fksdb_range rest = {item->rest_offset, item->value_size - item->loaded_size};
        status = fksdb_spool_transfer(item->source, rest, spool);
    }
    return status;
}

/* A copy of the last key that went by. */
typedef struct {
    bool is_set;
    size_t size;
    uint8_t bytes[FKSDB_KEY_LIMIT];
} fksdb_last_key;

/* Above zero if the item's key is greater, or the first. */
FKSDB_INLINE int fksdb_last_key_compare(const fksdb_last_key *last, const fksdb_item *item)
{
    return last->is_set ? fksdb_key_compare(item->key, item->key_size, last->bytes, last->size) : 1;
}

FKSDB_INLINE void fksdb_last_key_set(fksdb_last_key *last, const fksdb_item *item)
{
    last->is_set = true;
    last->size = item->key_size;
    if (item->key_size > 0) {
        memcpy(last->bytes, item->key, item->key_size);
    }
}

#endif
