/* The steps of a lookup, one for each read that can miss the cache. */
#ifndef FKSDB_READER_PROBE_H
#define FKSDB_READER_PROBE_H

#include "libfksdb/reader/handle.h"

/* Prefetching cannot fault, so the address is left unchecked, and is never made as a pointer. */
FKSDB_INLINE void fksdb_prefetch(const uint8_t *base, uint64_t offset)
{
    __builtin_prefetch((const void *)((uintptr_t)base + (uintptr_t)offset)); // NOLINT(*-int-to-ptr)
}

FKSDB_INLINE const uint8_t *fksdb_probe_group(const fksdb *file, uint64_t bucket)
{
    return file->groups + bucket / FKSDB_GROUP_BUCKETS * FKSDB_ENTRY_SIZE;
}

/* Reads a bucket's pointer. False if its filter rules the hash out; else the slot, unchecked. */
FKSDB_INLINE bool fksdb_probe_pointer(const fksdb *file, uint64_t hash, uint64_t bucket,
                                      uint64_t *slot)
{
    uint32_t mask = fksdb_hash_filter(&file->hasher, hash);
    fksdb_bucket pointer = fksdb_bucket_load(file->pointers, bucket);
    if ((pointer.filter & mask) != mask) {
        return false;
    }
    *slot = fksdb_entry_load(fksdb_probe_group(file, bucket), 0) + pointer.offset +
            fksdb_hash_slot(&file->hasher.functions[pointer.function], hash,
                            pointer.keys * pointer.keys);
    return true;
}

/* Reads a slot below slot_count: a record's offset, unchecked, or FKSDB_SLOT_EMPTY. */
FKSDB_INLINE uint64_t fksdb_probe_slot(const fksdb *file, uint64_t slot)
{
    return fksdb_slot_load(file->slots + slot * file->slot_width, file->slot_mask);
}

FKSDB_INLINE bool fksdb_medium_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
    fksdb_medium x = fksdb_medium_load(a, size);
    fksdb_medium y = fksdb_medium_load(b, size);
    return ((x.word[0] ^ y.word[0]) | (x.word[1] ^ y.word[1]) | (x.word[2] ^ y.word[2]) |
            (x.word[3] ^ y.word[3])) == 0;
}

FKSDB_INLINE bool fksdb_record_has_key(const fksdb_record *record, const uint8_t *key, size_t size)
{
    if (record->key_size != size) {
        return false;
    }
    if (fksdb_size_is_medium(size)) {
        return fksdb_medium_equal(record->key, key, size);
    }
    return size < FKSDB_MEDIUM_MIN
               ? fksdb_load_partial(record->key, size) == fksdb_load_partial(key, size)
               : memcmp(record->key, key, size) == 0;
}

/* Compares the key with the record that a slot gave. Sets the stored value on FKSDB_OK. */
FKSDB_INLINE fksdb_status fksdb_probe_record(const fksdb *file, const uint8_t *key, size_t size,
                                             uint64_t offset, fksdb_slice *value)
{
    fksdb_record record;
    if (!fksdb_record_decode(file->records, file->records_size, offset, &record)) {
        return offset == FKSDB_SLOT_EMPTY ? FKSDB_NOT_FOUND : FKSDB_CORRUPT;
    }
    if (!fksdb_record_has_key(&record, key, size)) {
        return FKSDB_NOT_FOUND;
    }
    *value = (fksdb_slice){fksdb_record_value(&record), record.value_size};
    return FKSDB_OK;
}

/* The number of a key's shard. A key past the limit is in no shard, so any will do. */
FKSDB_INLINE size_t fksdb_probe_route(const fksdb *set, const uint8_t *key, size_t size)
{
    uint64_t hash = size <= FKSDB_KEY_LIMIT ? fksdb_hash_key(&set->hasher, key, size) : 0;
    return (size_t)fksdb_hash_reduce(hash, set->shard_count);
}

/* The file that would hold a key, or NULL if that shard is not open. */
FKSDB_INLINE const fksdb *fksdb_probe_file(const fksdb *db, const uint8_t *key, size_t size)
{
    return db->shards == NULL ? db : db->shards[fksdb_probe_route(db, key, size)];
}

#endif
