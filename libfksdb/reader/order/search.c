/* The longest prefix comes from floors. If the floor of a question is no prefix of it, every key
 * that is one lies at or below that floor, and so is also a prefix of what the two have in common.
 * That is shorter, and becomes the question. Once it is short, its prefixes are looked up one by
 * one. */
#include "libfksdb/reader/order/search.h"

#include "libfksdb/reader/order/place.h"

/* So many lookups of absent keys, which mostly end at a filter, take about as long as a floor. */
enum { SHORT_QUESTION = 12 };

/* Some record of the greatest key that is not above this one, in any shard. */
static fksdb_status find_floor(const fksdb *db, fksdb_slice key, fksdb_source *source,
                               fksdb_record *record)
{
    const fksdb_file *best = NULL;
    const fksdb_span *mark = source->hold != NULL ? source->hold->spans : NULL;
    for (size_t i = 0; i < fksdb_part_count(db); i++) {
        fksdb_place place;
        source->file = fksdb_part(db, i);
        if (source->file == NULL) {
            return FKSDB_OTHER_SHARD;
        }
        fksdb_status status = fksdb_place_find(source, key, FKSDB_BEHIND_KEY, &place);
        if (status != FKSDB_OK) {
            return status;
        }
        if (place.last.key != NULL &&
            (best == NULL || fksdb_record_compare(&place.last, record) > 0)) {
            best = source->file;
            *record = place.last;
        }
        if (source->hold != NULL) { /* or it would hold pages of every shard */
            fksdb_slice kept = {best != NULL ? record->key : NULL,
                                best != NULL ? record->key_size : 0};
            if (fksdb_hold_return(source->hold, mark, &kept) != FKSDB_OK) {
                return FKSDB_NO_MEMORY;
            }
            record->key = kept.data;
        }
    }
    source->file = best;
    return best != NULL ? FKSDB_OK : FKSDB_NOT_FOUND;
}

/* Goes from some record of a key to its first. */
static fksdb_status go_to_first(fksdb_source *source, fksdb_record *record)
{
    const fksdb_file *file = source->file;
    const fksdb_record some = *record;
    if (!fksdb_keys_repeat(file)) {
        return FKSDB_OK;
    }
    fksdb_status status =
        fksdb_search_key(&file->handle, (fksdb_slice){some.key, some.key_size}, source, record);
    if (status == FKSDB_NOT_FOUND) {
        return fksdb_source_fail(source, fksdb_record_extent(&some), "a key is not in the index");
    }
    return status;
}

/* The key itself is the answer if it is there. In one file that is searched by page, the floor
 * would read the same page. */
static fksdb_status try_exact(const fksdb *db, fksdb_slice key, fksdb_source *source,
                              fksdb_record *record)
{
    if (db->finds_by_page && !db->is_set) {
        return FKSDB_NOT_FOUND;
    }
    return fksdb_search_key(db, key, source, record);
}

fksdb_status fksdb_search_floor_by_order(const fksdb *db, fksdb_slice key, fksdb_source *source,
                                         fksdb_record *record)
{
    fksdb_status status = find_floor(db, key, source, record);
    return status == FKSDB_OK ? go_to_first(source, record) : status;
}

fksdb_status fksdb_search_floor(const fksdb *db, fksdb_slice key, fksdb_source *source,
                                fksdb_record *record)
{
    fksdb_status status = try_exact(db, key, source, record);
    return status == FKSDB_NOT_FOUND ? fksdb_search_floor_by_order(db, key, source, record)
                                     : status;
}

static fksdb_status try_each_prefix(const fksdb *db, fksdb_slice key, fksdb_source *source,
                                    fksdb_record *record)
{
    fksdb_status status = fksdb_search_key(db, key, source, record);
    while (status == FKSDB_NOT_FOUND && key.size-- > 0) {
        status = fksdb_search_key(db, key, source, record);
    }
    return status;
}

fksdb_status fksdb_search_longest_prefix(const fksdb *db, fksdb_slice key, fksdb_source *source,
                                         fksdb_record *record)
{
    fksdb_status status = try_exact(db, key, source, record);
    if (status != FKSDB_NOT_FOUND) {
        return status;
    }
    while ((status = find_floor(db, key, source, record)) == FKSDB_OK) {
        /* If the floor started with the whole question it would be equal to it, so this shrinks. */
        key.size =
            fksdb_common_size(key.data, record->key, (size_t)fksdb_min(key.size, record->key_size));
        if (key.size == record->key_size) {
            return go_to_first(source, record);
        }
        if (key.size < SHORT_QUESTION && !db->reads_on_demand) {
            return try_each_prefix(db, key, source, record);
        }
    }
    return status;
}

fksdb_status fksdb_search_only_prefix(const fksdb *db, fksdb_slice key, fksdb_source *source,
                                      fksdb_record *record)
{
    fksdb_status unsure = FKSDB_NOT_FOUND;
    for (size_t i = 0; i < fksdb_part_count(db); i++) {
        const fksdb_file *part = fksdb_part(db, i);
        if (part == NULL) {
            unsure = FKSDB_OTHER_SHARD;
        } else if (part->index.key_count > 0) {
            fksdb_slice prefix = {key.data, part->header.max_key_size};
            if (key.size < prefix.size) {
                return FKSDB_NOT_FOUND;
            }
            return fksdb_search_key(db, prefix, source, record);
        }
    }
    return unsure;
}
