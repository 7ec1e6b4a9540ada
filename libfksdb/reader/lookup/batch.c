/* A pipeline of four stages: hash, pointer, slot, record. Each prefetches what the next one reads,
 * and runs LAG keys ahead of it. */
#include "libfksdb/reader/lookup/route.h"

enum { LAG = 16, RING = 4 * LAG };

/* A key on its way. Once its answer is known, file is NULL and the status holds it. */
typedef struct {
    const fksdb_file *file;
    fksdb_lookup lookup;
    fksdb_status status;
} flight;

FKSDB_INLINE void settle(flight *key, fksdb_status status)
{
    key->file = NULL;
    key->status = status;
}

FKSDB_INLINE void stage_hash(const fksdb_layout *layout, const fksdb *db, fksdb_slice text,
                             flight *key)
{
    const fksdb_file *file = NULL;
    uint64_t hash = 0;
    fksdb_status status = fksdb_route_key(db, text.data, text.size, &file, &hash);
    if (FKSDB_UNLIKELY(status != FKSDB_OK)) {
        settle(key, status);
        return;
    }
    fksdb_lookup lookup = fksdb_lookup_start(&file->index, hash);
    fksdb_lookup_prefetch(layout, &file->index, &lookup, FKSDB_AT_POINTER);
    fksdb_lookup_prefetch(layout, &file->index, &lookup, FKSDB_AT_BASE);
    fksdb_lookup_prefetch(layout, &file->index, &lookup, FKSDB_AT_RECORD_BASE);
    key->file = file;
    key->lookup.hash = lookup.hash;
    key->lookup.bucket = lookup.bucket;
}

// NOLINTBEGIN(clang-analyzer-core.*): it cannot see that the first stage has always been here
FKSDB_INLINE void stage_pointer(const fksdb_layout *layout, flight *key)
{
    if (key->file == NULL) {
        return;
    }
    const fksdb_index *index = &key->file->index;
    fksdb_step step = fksdb_lookup_find_slot(layout, index, &key->lookup);
    if (step != FKSDB_AT_SLOT) {
        settle(key, fksdb_step_status(step));
        return;
    }
    fksdb_extent slot = fksdb_lookup_need(layout, index, &key->lookup, FKSDB_AT_SLOT);
    fksdb_prefetch(index->sections[FKSDB_SLOTS], slot.offset);
    if (slot.size > 1) { /* it is read as a word, which may end in the next line */
        fksdb_prefetch(index->sections[FKSDB_SLOTS], slot.offset + 7);
    }
}

FKSDB_INLINE void stage_slot(const fksdb_layout *layout, flight *key)
{
    const fksdb_file *file = key->file;
    if (file == NULL) {
        return;
    }
    fksdb_step step = fksdb_lookup_run(layout, &file->index, &key->lookup, FKSDB_AT_SLOT);
    if (FKSDB_UNLIKELY(step != FKSDB_AT_RECORD)) {
        settle(key, fksdb_step_status(step));
        return;
    }
    fksdb_lookup_prefetch(layout, &file->index, &key->lookup, FKSDB_AT_RECORD);
    fksdb_prefetch(file->index.sections[FKSDB_RECORDS], key->lookup.offset + file->record_reach);
}

FKSDB_INLINE fksdb_status stage_record(const fksdb_layout *layout, const flight *key,
                                       fksdb_slice text, fksdb_slice *value)
{
    if (key->file == NULL) {
        return key->status;
    }
    return fksdb_match(layout, &key->file->index, key->lookup.offset, text.data, text.size, value);
}
// NOLINTEND(clang-analyzer-core.*)

FKSDB_INLINE fksdb_status run_pipeline(const fksdb_layout *layout, const fksdb *db,
                                       const fksdb_slice *keys, size_t count, fksdb_slice *values)
{
    flight ring[RING];
    fksdb_status result = FKSDB_OK;
    size_t lag = count < LAG ? count : LAG;
    /* An index below zero wraps around, and so is skipped like one past the end. */
    for (size_t step = 0; step < count + 3 * lag; step++) {
        if (step + LAG < count) {
            __builtin_prefetch(keys[step + LAG].data);
        }
        if (step < count) {
            stage_hash(layout, db, keys[step], &ring[step % RING]);
        }
        if (step - lag < count) {
            stage_pointer(layout, &ring[(step - lag) % RING]);
        }
        if (step - 2 * lag < count) {
            stage_slot(layout, &ring[(step - 2 * lag) % RING]);
        }
        size_t last = step - 3 * lag;
        if (last >= count) {
            continue;
        }
        fksdb_status status = stage_record(layout, &ring[last % RING], keys[last], &values[last]);
        fksdb_batch_note(status, &values[last], &result);
        if (FKSDB_UNLIKELY(status == FKSDB_CORRUPT)) {
            return status;
        }
    }
    return result;
}

fksdb_status fksdb_batch_find(const fksdb *db, const fksdb_slice *keys, size_t count,
                              fksdb_slice *values)
{
    return FKSDB_WITH_LAYOUT(db->flags, run_pipeline, db, keys, count, values);
}

fksdb_status fksdb_get_many(const fksdb *db, const fksdb_slice *keys, size_t count,
                            fksdb_slice *values)
{
    return db->is_compressed ? FKSDB_NEEDS_CURSOR : fksdb_batch_find(db, keys, count, values);
}
