/* The single lookup. Its time is two waits for memory, and the processor overlaps the waits of as
 * many calls as fit in its window of instructions. So the usual path has few instructions and no
 * branch that depends on the data. It is cut into functions that jump to one another, each small
 * enough to need few saved registers. */
#include "libfksdb/reader/lookup/route.h"

#define PATH FKSDB_NOINLINE fksdb_status

enum { ROOMY_RECORD = FKSDB_SMALL_HEAD + FKSDB_MEDIUM_MAX + FKSDB_SMALL_LIMIT };

void fksdb_get_choose_paths(fksdb_file *file)
{
    const fksdb_header *header = &file->header;
    uint64_t size = file->index.records_size;
    if (header->key_count == 0) {
        return;
    }
    uint64_t mean_size = size / header->record_count;
    file->key_size_bound = (size_t)header->max_key_size + 1;
    if (fksdb_has_flag(file, FKSDB_FLAG_FIXED)) {
        file->record_reach = (size_t)fksdb_min(mean_size - 1, FKSDB_CACHE_LINE);
        file->handle.has_word_keys =
            header->max_key_size == 8 && !fksdb_needs_cursor(&file->handle);
        return;
    }
    file->record_reach = (size_t)fksdb_min(mean_size + mean_size / 8, FKSDB_CACHE_LINE);
    if (!fksdb_needs_cursor(&file->handle)) {
        file->handle.direct_sizes = FKSDB_MEDIUM_MAX - FKSDB_MEDIUM_MIN + 1;
        file->roomy_offsets = (size_t)(size - fksdb_min(size, ROOMY_RECORD));
        file->takes_set_hash = header->seed == header->route_seed;
    }
}

PATH match_any(const fksdb_file *file, const uint8_t *key, size_t size, fksdb_slice *value,
               uint64_t offset)
{
    return fksdb_match(&fksdb_sorted_layout, &file->index, offset, key, size, value);
}

FKSDB_INLINE fksdb_status match_medium(const fksdb_file *file, const uint8_t *key, size_t size,
                                       fksdb_slice *value, uint64_t offset)
{
    fksdb_record record;
    if (FKSDB_UNLIKELY(
            offset >= file->roomy_offsets ||
            !fksdb_head_decode_small(file->index.sections[FKSDB_RECORDS] + offset, &record))) {
        return match_any(file, key, size, value, offset);
    }
    if (FKSDB_UNLIKELY(record.key_size != size || !fksdb_medium_equal(record.key, key, size))) {
        return FKSDB_NOT_FOUND;
    }
    value->data = record.key + size;
    value->size = record.value_size;
    return FKSDB_OK;
}

/* A bucket's slots lie near this one, which is known before its pointer has arrived. */
FKSDB_INLINE uint64_t guess_slot(const fksdb_index *index, const fksdb_lookup *lookup)
{
    return fksdb_bucket_anchor(index->sections[FKSDB_GROUPS] + fksdb_base_offset(lookup->bucket),
                               lookup->bucket);
}

FKSDB_INLINE fksdb_step find_record(const fksdb_layout *layout, const fksdb_index *index,
                                    fksdb_lookup *lookup)
{
    fksdb_step step = fksdb_lookup_find_slot(layout, index, lookup);
    return step == FKSDB_AT_SLOT ? fksdb_lookup_run(layout, index, lookup, FKSDB_AT_SLOT) : step;
}

/* The slots' miss overlaps the pointer's, and that of the record's far end its start's. */
FKSDB_INLINE fksdb_step find_sorted(const fksdb_file *file, fksdb_lookup *lookup)
{
    const fksdb_index *index = &file->index;
    const uint8_t *slots = index->sections[FKSDB_SLOTS];
    uint64_t guess = guess_slot(index, lookup) * index->slot_width;
    fksdb_prefetch(slots, guess);
    fksdb_prefetch(slots, guess - 64);
    fksdb_prefetch(slots, guess + 64);
    fksdb_prefetch(slots, guess - 128);
    fksdb_prefetch(slots, guess + 128);
    fksdb_step step = find_record(&fksdb_sorted_layout, index, lookup);
    if (step == FKSDB_AT_RECORD) {
        fksdb_prefetch(index->sections[FKSDB_RECORDS], lookup->offset + file->record_reach);
    }
    return step;
}

PATH probe_medium(const fksdb_file *file, const uint8_t *key, size_t size, fksdb_slice *value,
                  uint64_t hash)
{
    fksdb_lookup lookup = fksdb_lookup_start(&file->index, hash);
    fksdb_step step = find_sorted(file, &lookup);
    if (step != FKSDB_AT_RECORD) {
        return fksdb_step_status(step);
    }
    return match_medium(file, key, size, value, lookup.offset);
}

/* In the fixed layout the hash alone tells roughly where the slot and the record are. So both are
 * fetched along with the pointer, and the lookup waits for memory once. The key has the right size.
 */
FKSDB_INLINE fksdb_status probe_fixed(const fksdb_index *index, const uint8_t *key, size_t size,
                                      fksdb_slice *value, uint64_t hash)
{
    const uint8_t *records = index->sections[FKSDB_RECORDS];
    fksdb_lookup lookup = fksdb_lookup_start(index, hash);
    uint64_t near_slot = guess_slot(index, &lookup);
    fksdb_lookup_run(&fksdb_fixed_layout, index, &lookup, FKSDB_AT_RECORD_BASE);
    uint64_t near_record = lookup.anchor * index->shape.size;
    fksdb_prefetch(index->sections[FKSDB_SLOTS], near_slot - 32);
    fksdb_prefetch(index->sections[FKSDB_SLOTS], near_slot + 32);
    fksdb_prefetch(records, near_record);
    fksdb_prefetch(records, near_record - 64);
    fksdb_prefetch(records, near_record + 64);
    fksdb_step step = find_record(&fksdb_fixed_layout, index, &lookup);
    if (step != FKSDB_AT_RECORD) {
        return fksdb_step_status(step);
    }
    fksdb_record record = {.key = records + lookup.offset, .key_size = size};
    if (FKSDB_UNLIKELY(!fksdb_record_has_key(&record, key, size))) {
        return FKSDB_NOT_FOUND;
    }
    *value = (fksdb_slice){record.key + size, index->shape.value_size};
    return FKSDB_OK;
}

/* The commonest size gets a path on which it is a constant. */
PATH get_fixed_word(const fksdb_file *file, const uint8_t *key, fksdb_slice *value)
{
    return probe_fixed(&file->index, key, 8, value, fksdb_hash_medium(&file->index.hasher, key, 8));
}

PATH get_fixed(const fksdb *db, const uint8_t *key, size_t size, fksdb_slice *value)
{
    const fksdb_file *file = NULL;
    uint64_t hash = 0;
    if (fksdb_needs_cursor(db)) {
        return FKSDB_NEEDS_CURSOR;
    }
    fksdb_status status = fksdb_route_key(db, key, size, &file, &hash);
    if (status != FKSDB_OK) {
        return status;
    }
    if (size != file->index.shape.key_size) {
        return FKSDB_NOT_FOUND;
    }
    return probe_fixed(&file->index, key, size, value, hash);
}

PATH get_any(const fksdb *db, const uint8_t *key, size_t size, fksdb_slice *value)
{
    const fksdb_file *file = NULL;
    uint64_t hash = 0;
    if (fksdb_needs_cursor(db)) {
        return FKSDB_NEEDS_CURSOR;
    }
    fksdb_status status = fksdb_route_key(db, key, size, &file, &hash);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_lookup lookup = fksdb_lookup_start(&file->index, hash);
    fksdb_step step = find_sorted(file, &lookup);
    if (step != FKSDB_AT_RECORD) {
        return fksdb_step_status(step);
    }
    return fksdb_match(&fksdb_sorted_layout, &file->index, lookup.offset, key, size, value);
}

PATH get_routed(const fksdb_set *set, const uint8_t *key, size_t size, fksdb_slice *value)
{
    uint64_t hash = fksdb_hash_medium(&set->router, key, size);
    const fksdb_file *file = set->shards[fksdb_set_route(set, hash)];
    if (FKSDB_UNLIKELY(file == NULL || !file->takes_set_hash)) {
        return get_any(&set->handle, key, size, value);
    }
    return probe_medium(file, key, size, value, hash);
}

fksdb_status fksdb_get(const fksdb *db, const void *key, size_t key_size, fksdb_slice *value)
{
    if (FKSDB_LIKELY(key_size - FKSDB_MEDIUM_MIN < db->direct_sizes)) {
        const fksdb_file *file = fksdb_as_file(db);
        return probe_medium(file, key, key_size, value,
                            fksdb_hash_medium(&file->index.hasher, key, key_size));
    }
    if (key_size == 8 && db->has_word_keys) {
        return get_fixed_word(fksdb_as_file(db), key, value);
    }
    if ((db->flags & FKSDB_FLAG_FIXED) != 0) {
        return get_fixed(db, key, key_size, value);
    }
    if (db->is_set && fksdb_size_is_medium(key_size)) {
        return get_routed(fksdb_as_set(db), key, key_size, value);
    }
    return get_any(db, key, key_size, value);
}

uint32_t fksdb_shard_route(const fksdb *db, const void *key, size_t key_size)
{
    const fksdb_set *set = fksdb_as_set(db);
    return db->is_set ? fksdb_set_route(set, fksdb_set_hash(set, key, key_size)) : 0;
}
