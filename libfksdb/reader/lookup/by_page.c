#include "libfksdb/reader/lookup/by_page.h"

#include "libfksdb/reader/lookup/find.h"
#include "libfksdb/reader/order/place.h"

/* After so many, a bisection takes over, which bounds the search whatever the hashes are. */
enum { GUESSES = 8 };

bool fksdb_can_find_by_page(const fksdb_file *file)
{
    return fksdb_has_page_index(file) || fksdb_has_flag(file, FKSDB_FLAG_FIXED);
}

uint64_t fksdb_guess_spread(const fksdb_file *file)
{
    return fksdb_has_flag(file, FKSDB_FLAG_FIXED) ? 16 : 0;
}

static fksdb_extent record_base_of(const fksdb_source *source, uint64_t bucket)
{
    return fksdb_lookup_need(&fksdb_fixed_layout, &source->file->index,
                             &(fksdb_lookup){.bucket = bucket}, FKSDB_AT_RECORD_BASE);
}

/* The anchor may be negative, or past the last record. */
static fksdb_status read_anchor(fksdb_source *source, uint64_t bucket, int64_t *anchor)
{
    fksdb_lookup lookup = {.bucket = bucket};
    const uint8_t *bytes = NULL;
    fksdb_status status = fksdb_source_read(source, record_base_of(source, bucket), &bytes);
    if (status == FKSDB_OK) {
        fksdb_lookup_take(&fksdb_fixed_layout, &source->file->index, &lookup, FKSDB_AT_RECORD_BASE,
                          bytes);
    }
    *anchor = (int64_t)lookup.anchor;
    return status;
}

/* The nearest number from low up to high, but not high itself. */
static int64_t clamp(int64_t number, int64_t low, int64_t high)
{
    if (number >= high) {
        number = high - 1;
    }
    return number < low ? low : number;
}

/* A bucket has one record on average, so the bucket of any record tells about how far away the key
 * is. */
static fksdb_status find_near_anchor(fksdb_source *source, fksdb_slice key, uint64_t hash,
                                     fksdb_record *record)
{
    const fksdb_index *index = &source->file->index;
    uint64_t bucket = fksdb_hash_reduce(hash, index->key_count);
    int64_t at = 0;
    fksdb_status status =
        key.size == index->shape.key_size ? read_anchor(source, bucket, &at) : FKSDB_NOT_FOUND;
    int64_t low = clamp(at - FKSDB_FIXED_REACH, 0, (int64_t)index->key_count);
    int64_t high = clamp(at + FKSDB_FIXED_REACH, 0, (int64_t)index->key_count) + 1;
    for (int reads = 0; status == FKSDB_OK && low < high; reads++) {
        at = reads < GUESSES ? clamp(at, low, high) : (low + high) / 2;
        status = fksdb_read_key(source, (uint64_t)at * index->shape.size, record);
        if (status != FKSDB_OK || fksdb_record_has_key(record, key.data, key.size)) {
            return status;
        }
        uint64_t other = fksdb_hash_key(&index->hasher, record->key, record->key_size);
        if (other < hash) {
            low = at + 1;
        } else {
            high = at;
        }
        at += (int64_t)(bucket - fksdb_hash_reduce(other, index->key_count));
    }
    return status == FKSDB_OK ? FKSDB_NOT_FOUND : status;
}

fksdb_status fksdb_find_by_page(fksdb_source *source, fksdb_slice key, uint64_t hash,
                                fksdb_record *record)
{
    if (!fksdb_has_page_index(source->file)) {
        return find_near_anchor(source, key, hash, record);
    }
    fksdb_place place;
    fksdb_status status = fksdb_place_find_nearby(source, key, &place);
    /* The hash index takes three more reads at most, where a bisection has no such bound. And what
     * it can answer must not fail only because it is not in memory. */
    if (status == FKSDB_NOT_FOUND || status == FKSDB_CORRUPT) {
        return fksdb_search_index(&source->file->handle, key, source, record);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    *record = place.next;
    return record->key != NULL && fksdb_record_has_key(record, key.data, key.size)
               ? FKSDB_OK
               : FKSDB_NOT_FOUND;
}

fksdb_status fksdb_page_trail_start(fksdb_source *source, uint64_t hash, fksdb_page_trail *trail)
{
    if (!fksdb_has_page_index(source->file)) {
        trail->bucket = fksdb_hash_reduce(hash, source->file->index.key_count);
        trail->need = record_base_of(source, trail->bucket);
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_descent_start(source, &trail->descent);
    trail->need = fksdb_node_extent(source->file, trail->descent.node);
    return status;
}

fksdb_status fksdb_page_trail_step(fksdb_source *source, fksdb_slice key, fksdb_page_trail *trail)
{
    const fksdb_index *index = &source->file->index;
    if (!fksdb_has_page_index(source->file)) {
        int64_t anchor = 0;
        fksdb_status status = read_anchor(source, trail->bucket, &anchor);
        uint64_t number = (uint64_t)clamp(anchor, 0, (int64_t)index->key_count);
        trail->need = (fksdb_extent){FKSDB_RECORDS, number * index->shape.size, 1};
        return status;
    }
    fksdb_status status = fksdb_descent_step(source, key, &trail->descent);
    if (trail->descent.above > 0) {
        trail->need = fksdb_node_extent(source->file, trail->descent.node);
    } else {
        trail->need = (fksdb_extent){FKSDB_RECORDS, trail->descent.start, 1};
    }
    return status;
}
