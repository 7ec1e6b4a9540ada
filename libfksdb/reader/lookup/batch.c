/* A pipeline of four stages: hash, pointer, slot, record. Each runs a group of keys ahead of the
 * next, and notes the cache lines that that one will read.
 *
 * The lines are then prefetched in one burst. In a large file most prefetches miss the TLB too, and
 * the processor walks the page tables for several at once only if they are close together in the
 * stream of instructions. */
#include "libfksdb/reader/lookup/route.h"

enum { GROUP = 8, STAGES = 4, RING = STAGES * GROUP };

/* A key on its way. Once its answer is known, file is NULL and the status holds it. */
typedef struct {
    const fksdb_file *file;
    fksdb_lookup lookup;
    fksdb_status status;
    uintptr_t lines[2]; /* that its next stage reads; they may be out of bounds */
} flight;

FKSDB_INLINE void note_lines(flight *key, const fksdb_layout *layout, fksdb_step step, size_t reach)
{
    const fksdb_index *index = &key->file->index;
    fksdb_extent need = fksdb_lookup_need(layout, index, &key->lookup, step);
    key->lines[0] = (uintptr_t)index->sections[need.section] + (uintptr_t)need.offset;
    key->lines[1] = key->lines[0] + reach;
}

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
        key->lines[0] = key->lines[1] = (uintptr_t)key;
        return;
    }
    fksdb_lookup lookup = fksdb_lookup_start(&file->index, hash);
    fksdb_lookup_prefetch(layout, &file->index, &lookup, FKSDB_AT_BASE);
    fksdb_lookup_prefetch(layout, &file->index, &lookup, FKSDB_AT_RECORD_BASE);
    key->file = file;
    key->lookup.hash = lookup.hash;
    key->lookup.bucket = lookup.bucket;
    note_lines(key, layout, FKSDB_AT_POINTER, 0);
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
    note_lines(key, layout, FKSDB_AT_SLOT, 7); /* it is read as a word */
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
    note_lines(key, layout, FKSDB_AT_RECORD, file->record_reach);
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

/* Of the group that starts at this key. A start below zero has wrapped around, so its group is
 * empty like one past the end. */
FKSDB_INLINE size_t group_size(size_t start, size_t count)
{
    return start < count ? (size_t)fksdb_min(count - start, GROUP) : 0;
}

FKSDB_INLINE void prefetch_group(const flight *group, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        fksdb_prefetch(NULL, group[i].lines[0]);
        fksdb_prefetch(NULL, group[i].lines[1]);
    }
}

FKSDB_INLINE fksdb_status run_pipeline(const fksdb_layout *layout, const fksdb *db,
                                       const fksdb_slice *keys, size_t count, fksdb_slice *values)
{
    flight ring[RING];
    fksdb_status result = FKSDB_OK;
    for (size_t front = 0; front < count + 3 * GROUP; front += GROUP) {
        flight *groups[STAGES];
        size_t sizes[STAGES];
        for (size_t stage = 0; stage < STAGES; stage++) {
            groups[stage] = &ring[(front - stage * GROUP) % RING];
            sizes[stage] = group_size(front - stage * GROUP, count);
        }
        for (size_t i = 0; i < group_size(front + GROUP, count); i++) {
            __builtin_prefetch(keys[front + GROUP + i].data);
        }
        for (size_t i = 0; i < sizes[0]; i++) {
            stage_hash(layout, db, keys[front + i], &groups[0][i]);
        }
        for (size_t i = 0; i < sizes[1]; i++) {
            stage_pointer(layout, &groups[1][i]);
        }
        for (size_t i = 0; i < sizes[2]; i++) {
            stage_slot(layout, &groups[2][i]);
        }
        for (size_t stage = 0; stage < STAGES - 1; stage++) {
            prefetch_group(groups[stage], sizes[stage]);
        }
        for (size_t i = 0, at = front - 3 * GROUP; i < sizes[3]; i++, at++) {
            fksdb_status status = stage_record(layout, &groups[3][i], keys[at], &values[at]);
            fksdb_batch_note(status, &values[at], &result);
            if (FKSDB_UNLIKELY(status == FKSDB_CORRUPT)) {
                return status;
            }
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
    return fksdb_needs_cursor(db) ? FKSDB_NEEDS_CURSOR : fksdb_batch_find(db, keys, count, values);
}
