/* The steps of a lookup, from a key's hash to its record, with every check that keeps them in
 * bounds.
 *
 * A step reads one extent of the file. fksdb_lookup_need says which, and fksdb_lookup_take is given
 * those bytes and names the next step. What happens in between is up to the caller, who may
 * prefetch the bytes, ask the disk for them or verify them. Given a constant step and layout, each
 * function compiles to that step's few instructions. */
#ifndef FKSDB_FORMAT_LOOKUP_H
#define FKSDB_FORMAT_LOOKUP_H

#include "format/layout/layouts.h"

typedef enum {
    /* The extents of these three follow from the hash, so they can be fetched together. */
    FKSDB_AT_POINTER,
    FKSDB_AT_BASE,
    FKSDB_AT_RECORD_BASE, /* if the layout has them */
    FKSDB_AT_SLOT,
    /* The index has done its part with one of these. */
    FKSDB_AT_RECORD, /* the only one that can have the key starts at the offset */
    FKSDB_IS_ABSENT,
    FKSDB_BAD_POINTER, /* it, or its base, leads past the last slot */
    FKSDB_BAD_SLOT     /* it leads past the last record */
} fksdb_step;

typedef struct {
    uint64_t hash, bucket;
    uint64_t slot;   /* from the bucket's anchor, until the base has been read */
    uint64_t anchor; /* of the bucket's records */
    uint64_t offset;
} fksdb_lookup;

/* The file has a key, and the first step is FKSDB_AT_POINTER. */
FKSDB_INLINE fksdb_lookup fksdb_lookup_start(const fksdb_index *index, uint64_t hash)
{
    return (fksdb_lookup){.hash = hash, .bucket = fksdb_hash_reduce(hash, index->key_count)};
}

FKSDB_INLINE fksdb_extent fksdb_lookup_need(const fksdb_layout *layout, const fksdb_index *index,
                                            const fksdb_lookup *lookup, fksdb_step step)
{
    uint64_t base = fksdb_base_offset(lookup->bucket);
    switch (step) {
    case FKSDB_AT_POINTER:
        return (fksdb_extent){FKSDB_POINTERS, lookup->bucket * FKSDB_POINTER_SIZE,
                              FKSDB_POINTER_SIZE};
    case FKSDB_AT_BASE:
        return (fksdb_extent){FKSDB_GROUPS, base, FKSDB_BASE_SIZE};
    case FKSDB_AT_RECORD_BASE:
        return (fksdb_extent){FKSDB_GROUPS, index->record_bases + base, layout->record_base_size};
    case FKSDB_AT_SLOT:
        return (fksdb_extent){FKSDB_SLOTS, lookup->slot * index->slot_width, index->slot_width};
    default: /* how long the record is shows only in its first bytes */
        return (fksdb_extent){FKSDB_RECORDS, lookup->offset, 1};
    }
}

FKSDB_INLINE fksdb_step fksdb_lookup_take(const fksdb_layout *layout, const fksdb_index *index,
                                          fksdb_lookup *lookup, fksdb_step step,
                                          const uint8_t *bytes)
{
    switch (step) {
    case FKSDB_AT_POINTER: {
        if (!fksdb_bucket_admits(bytes, fksdb_hash_filter(&index->hasher, lookup->hash))) {
            return FKSDB_IS_ABSENT;
        }
        fksdb_bucket pointer = fksdb_bucket_load(bytes, 0);
        const fksdb_function *function = &index->hasher.functions[pointer.function];
        lookup->slot =
            fksdb_bucket_first_slot(pointer, 0) +
            fksdb_hash_pick(function, lookup->hash, (uint64_t)pointer.keys * pointer.keys);
        return FKSDB_AT_BASE;
    }
    case FKSDB_AT_BASE:
        lookup->slot += fksdb_bucket_anchor(bytes, lookup->bucket);
        if (FKSDB_UNLIKELY(lookup->slot >= index->slot_count)) {
            return FKSDB_BAD_POINTER;
        }
        return layout->record_base_size > 0 ? FKSDB_AT_RECORD_BASE : FKSDB_AT_SLOT;
    case FKSDB_AT_RECORD_BASE:
        lookup->anchor = lookup->bucket + fksdb_base_load(bytes);
        return FKSDB_AT_SLOT;
    default:
        lookup->offset = layout->read_slot(index, bytes, lookup->anchor);
        if (FKSDB_LIKELY(lookup->offset < index->records_size)) {
            return FKSDB_AT_RECORD;
        }
        return lookup->offset == FKSDB_SLOT_EMPTY ? FKSDB_IS_ABSENT : FKSDB_BAD_SLOT;
    }
}

/* True if a whole record starts at an offset below the size of the records. It reads at most
 * FKSDB_HEAD_MAX of the bytes that lie there. */
FKSDB_INLINE bool fksdb_record_read(const fksdb_layout *layout, const fksdb_index *index,
                                    uint64_t offset, const uint8_t *bytes, fksdb_record *record)
{
    size_t available = (size_t)fksdb_min(index->records_size - offset, SIZE_MAX);
    bool is_whole =
        layout->read_head(&index->shape, bytes, available, record) && record->size <= available;
    record->offset = offset;
    return is_whole;
}

FKSDB_INLINE bool fksdb_medium_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
    size_t step = fksdb_medium_step(size);
    size_t last = size - 8;
    return fksdb_load_64(a) == fksdb_load_64(b) &&
           fksdb_load_64(a + step) == fksdb_load_64(b + step) &&
           fksdb_load_64(a + last - step) == fksdb_load_64(b + last - step) &&
           fksdb_load_64(a + last) == fksdb_load_64(b + last);
}

/* The one comparison that ends a lookup. */
FKSDB_INLINE bool fksdb_record_has_key(const fksdb_record *record, const uint8_t *key, size_t size)
{
    if (record->key_size != size) {
        return false;
    }
    if (fksdb_size_is_medium(size)) {
        return fksdb_medium_equal(record->key, key, size);
    }
    if (size < FKSDB_MEDIUM_MIN) {
        return fksdb_load_partial(record->key, size) == fksdb_load_partial(key, size);
    }
    return memcmp(record->key, key, size) == 0;
}

/* The rest is for a file that is all in memory. */

FKSDB_INLINE void fksdb_lookup_prefetch(const fksdb_layout *layout, const fksdb_index *index,
                                        const fksdb_lookup *lookup, fksdb_step step)
{
    fksdb_extent need = fksdb_lookup_need(layout, index, lookup, step);
    if (step != FKSDB_AT_RECORD_BASE || need.size > 0) {
        fksdb_prefetch(index->sections[need.section], need.offset);
    }
}

FKSDB_INLINE fksdb_step fksdb_lookup_run(const fksdb_layout *layout, const fksdb_index *index,
                                         fksdb_lookup *lookup, fksdb_step step)
{
    fksdb_extent need = fksdb_lookup_need(layout, index, lookup, step);
    return fksdb_lookup_take(layout, index, lookup, step,
                             index->sections[need.section] + need.offset);
}

/* Runs the steps before the slot. */
FKSDB_INLINE fksdb_step fksdb_lookup_find_slot(const fksdb_layout *layout, const fksdb_index *index,
                                               fksdb_lookup *lookup)
{
    fksdb_step step = fksdb_lookup_run(layout, index, lookup, FKSDB_AT_POINTER);
    if (step == FKSDB_AT_BASE) {
        step = fksdb_lookup_run(layout, index, lookup, FKSDB_AT_BASE);
    }
    if (step == FKSDB_AT_RECORD_BASE) {
        step = fksdb_lookup_run(layout, index, lookup, FKSDB_AT_RECORD_BASE);
    }
    return step;
}

#endif
