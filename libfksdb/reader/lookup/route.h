/* What comes before and after the steps of format/lookup.h: which file to look in, and what the
 * outcome means to a caller. */
#ifndef FKSDB_READER_LOOKUP_ROUTE_H
#define FKSDB_READER_LOOKUP_ROUTE_H

#include "libfksdb/reader/handle.h"

/* Tells a newly opened file which of the tuned paths of fksdb_get it can take. */
void fksdb_get_choose_paths(fksdb_file *file);

/* As fksdb_get_many, but gives stored values, and so works on a compressed file. */
fksdb_status fksdb_batch_find(const fksdb *db, const fksdb_slice *keys, size_t count,
                              fksdb_slice *values);

/* Notes what came of one key of a batch: in its value if there is none, and in the batch's result.
 */
FKSDB_INLINE void fksdb_batch_note(fksdb_status status, fksdb_slice *value, fksdb_status *result)
{
    if (status == FKSDB_NOT_FOUND) {
        *value = (fksdb_slice){NULL, 0};
    } else if (FKSDB_UNLIKELY(status != FKSDB_OK)) {
        *value = (fksdb_slice){NULL, FKSDB_SIZE_OTHER_SHARD};
        *result = status;
    }
}

FKSDB_INLINE bool fksdb_batch_goes_on(fksdb_status result)
{
    return result == FKSDB_OK || result == FKSDB_OTHER_SHARD;
}

/* A key past the limit is in no shard, so any hash will do for it. */
FKSDB_INLINE uint64_t fksdb_set_hash(const fksdb_set *set, const uint8_t *key, size_t size)
{
    return size <= FKSDB_KEY_LIMIT ? fksdb_hash_key(&set->router, key, size) : 0;
}

FKSDB_INLINE uint32_t fksdb_set_route(const fksdb_set *set, uint64_t hash)
{
    return fksdb_hash_route(&set->router, hash, set->manifest.shard_count);
}

/* Gives the file that would hold a key, and the key's hash in it. Returns FKSDB_OTHER_SHARD, or
 * FKSDB_NOT_FOUND if the file has no key that long. */
FKSDB_INLINE fksdb_status fksdb_route_key(const fksdb *db, const uint8_t *key, size_t size,
                                          const fksdb_file **file, uint64_t *hash)
{
    const fksdb_set *set = db->is_set ? fksdb_as_set(db) : NULL;
    *file = fksdb_as_file(db);
    if (set != NULL) {
        *hash = fksdb_set_hash(set, key, size);
        *file = set->shards[fksdb_set_route(set, *hash)];
        if (*file == NULL) {
            return FKSDB_OTHER_SHARD;
        }
    }
    if (FKSDB_UNLIKELY(size >= (*file)->key_size_bound)) {
        return FKSDB_NOT_FOUND;
    }
    if (set == NULL || FKSDB_UNLIKELY((*file)->index.hasher.seed != set->router.seed)) {
        *hash = fksdb_hash_key(&(*file)->index.hasher, key, size);
    }
    return FKSDB_OK;
}

/* For a lookup that has ended without reaching a record. */
FKSDB_INLINE fksdb_status fksdb_step_status(fksdb_step step)
{
    return step == FKSDB_IS_ABSENT ? FKSDB_NOT_FOUND : FKSDB_CORRUPT;
}

/* Compares the key with the record that a lookup has reached in memory. Sets the stored value on
 * FKSDB_OK. */
FKSDB_INLINE fksdb_status fksdb_match(const fksdb_layout *layout, const fksdb_index *index,
                                      uint64_t offset, const uint8_t *key, size_t size,
                                      fksdb_slice *value)
{
    fksdb_record record;
    if (FKSDB_UNLIKELY(!fksdb_record_read(layout, index, offset,
                                          index->sections[FKSDB_RECORDS] + offset, &record))) {
        return FKSDB_CORRUPT;
    }
    if (!fksdb_record_has_key(&record, key, size)) {
        return FKSDB_NOT_FOUND;
    }
    *value = (fksdb_slice){fksdb_record_value(&record), record.value_size};
    return FKSDB_OK;
}

#endif
