/* The single lookup. Its speed comes from having few instructions and no branch that depends on
 * the data, so that the processor overlaps the cache misses of neighbouring calls. */
#include "libfksdb/reader/probe.h"

/* Guesses the slot from the bases on either side, so that its miss overlaps the pointer's. */
FKSDB_INLINE void prefetch_slot(const fksdb *file, uint64_t bucket)
{
    const uint8_t *group = fksdb_probe_group(file, bucket);
    uint64_t base = fksdb_entry_load(group, 0);
    uint64_t span = fksdb_entry_load(group, 1) - base;
    uint64_t guess =
        (base + span * (bucket % FKSDB_GROUP_BUCKETS) / FKSDB_GROUP_BUCKETS) * file->slot_width;
    fksdb_prefetch(file->slots, guess);
    fksdb_prefetch(file->slots, guess - 64);
    fksdb_prefetch(file->slots, guess + 64);
}

/* Goes from a hash to the offset in its slot, and starts fetching the far end of that record. */
FKSDB_INLINE fksdb_status find_offset(const fksdb *file, uint64_t hash, uint64_t *offset)
{
    uint64_t bucket = fksdb_hash_reduce(hash, file->key_count);
    uint64_t slot = 0;
    prefetch_slot(file, bucket);
    if (!fksdb_probe_pointer(file, hash, bucket, &slot)) {
        return FKSDB_NOT_FOUND;
    }
    if (FKSDB_UNLIKELY(slot >= file->slot_count)) {
        return FKSDB_CORRUPT;
    }
    *offset = fksdb_probe_slot(file, slot);
    fksdb_prefetch(file->records, *offset + file->record_reach);
    return FKSDB_OK;
}

__attribute__((noinline)) static fksdb_status
match_any(const fksdb *file, const uint8_t *key, size_t size, fksdb_slice *value, uint64_t offset)
{
    return fksdb_probe_record(file, key, size, offset, value);
}

FKSDB_INLINE fksdb_status get_medium(const fksdb *file, const uint8_t *key, size_t size,
                                     fksdb_slice *value)
{
    uint64_t offset = 0;
    fksdb_status status = find_offset(file, fksdb_hash_medium(&file->hasher, key, size), &offset);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_record record;
    if (FKSDB_UNLIKELY(offset >= file->roomy_offsets ||
                       !fksdb_head_decode_small(file->records + offset, &record))) {
        return match_any(file, key, size, value, offset);
    }
    if (FKSDB_UNLIKELY(record.key_size != size || !fksdb_medium_equal(record.key, key, size))) {
        return FKSDB_NOT_FOUND;
    }
    *value = (fksdb_slice){record.key + size, record.value_size};
    return FKSDB_OK;
}

__attribute__((noinline)) static fksdb_status get_any(const fksdb *db, const uint8_t *key,
                                                      size_t size, fksdb_slice *value)
{
    if (fksdb_has_flag(db, FKSDB_FLAG_COMPRESSED)) {
        return FKSDB_NEEDS_CURSOR;
    }
    const fksdb *file = fksdb_probe_file(db, key, size);
    if (file == NULL) {
        return FKSDB_OTHER_SHARD;
    }
    if (size - FKSDB_MEDIUM_MIN < file->direct_sizes) {
        return get_medium(file, key, size, value);
    }
    if (size >= file->key_size_bound) {
        return FKSDB_NOT_FOUND;
    }
    uint64_t offset = 0;
    fksdb_status status = find_offset(file, fksdb_hash_key(&file->hasher, key, size), &offset);
    return status != FKSDB_OK ? status : fksdb_probe_record(file, key, size, offset, value);
}

fksdb_status fksdb_get(const fksdb *db, const void *key, size_t key_size, fksdb_slice *value)
{
    if (FKSDB_LIKELY(key_size - FKSDB_MEDIUM_MIN < db->direct_sizes)) {
        return get_medium(db, key, key_size, value);
    }
    return get_any(db, key, key_size, value);
}

uint32_t fksdb_shard_route(const fksdb *db, const void *key, size_t key_size)
{
    return db->shards == NULL ? 0 : (uint32_t)fksdb_probe_route(db, key, key_size);
}
