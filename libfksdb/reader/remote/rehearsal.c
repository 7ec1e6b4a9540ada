#include "libfksdb/reader/remote/rehearsal.h"

#include "libfksdb/reader/order/place.h"

/* A search that needs more, or a cache too small for them, leaves the rest to the real searches. */
enum { MOST_ROUNDS = 8 };

typedef struct {
    const fksdb *db;
    fksdb_search *search; /* NULL to go through the shards with one key */
    const fksdb_slice *keys;
    fksdb_rehearsed parts;
} rehearsal;

static fksdb_status try_search(const rehearsal *plan, fksdb_source *source, size_t number)
{
    fksdb_place place;
    fksdb_slice value;
    if (plan->search != NULL) {
        fksdb_status status = plan->search(plan->db, plan->keys[number], source, &place.next);
        return status == FKSDB_OK && plan->parts == FKSDB_WITH_VALUES
                   ? fksdb_read_value(source, &place.next, &value)
                   : status;
    }
    source->file = fksdb_part(plan->db, number);
    if (source->file == NULL || source->file->index.records_size == 0) {
        return FKSDB_OK;
    }
    return plan->keys->size > 0 ? fksdb_place_find(source, *plan->keys, FKSDB_BEHIND_KEY, &place)
                                : fksdb_read_key(source, 0, &place.next);
}

/* Damage is left for the real search to report. */
static fksdb_status rehearse(const rehearsal *plan, fksdb_source *source, size_t count)
{
    fksdb_hold *hold = source->hold;
    const fksdb_span *mark = hold->spans;
    fksdb_status status = FKSDB_OK;
    bool lacks_pages = count > 1;
    hold->only_wishes = true;
    hold->allowance = plan->db->store->cache.page_count / 2;
    for (int round = 0; status == FKSDB_OK && lacks_pages && round < MOST_ROUNDS; round++) {
        for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
            fksdb_status tried = try_search(plan, source, i);
            if (tried == FKSDB_IO_ERROR || tried == FKSDB_NO_MEMORY || tried == FKSDB_CHANGED) {
                status = tried;
            }
            (void)fksdb_hold_return(hold, mark, NULL);
        }
        lacks_pages = hold->wishes.count > 0;
        status = status == FKSDB_OK ? fksdb_hold_grant(hold) : status;
    }
    hold->only_wishes = false;
    hold->wishes.count = 0;
    return fksdb_hold_note(hold, status);
}

fksdb_status fksdb_rehearse_keys(const fksdb *db, fksdb_source *source, fksdb_search *search,
                                 const fksdb_slice *keys, size_t count, fksdb_rehearsed parts)
{
    return rehearse(&(rehearsal){db, search, keys, parts}, source, count);
}

fksdb_status fksdb_rehearse_shards(const fksdb *db, fksdb_source *source, fksdb_slice key)
{
    return rehearse(&(rehearsal){db, NULL, &key, FKSDB_KEYS_ALONE}, source,
                    (size_t)fksdb_min(fksdb_part_count(db), 4 * db->store->batch_size));
}
