#include "libfksdb/reader/remote/view.h"

#include "libfksdb/reader/open/callback.h"
#include "libfksdb/reader/open/set.h"

#include <stdlib.h>

static bool needs_view(const fksdb *db)
{
    return db->store != NULL && db->is_set;
}

const fksdb *fksdb_view_create(const fksdb *db)
{
    if (!needs_view(db)) {
        return db;
    }
    fksdb_set *view = malloc(sizeof *view);
    if (view == NULL) {
        return NULL;
    }
    memcpy(view, db, sizeof *view); /* its router keeps to the pads of the set */
    if (!fksdb_set_make_lists(view)) {
        fksdb_view_free(&view->handle);
        return NULL;
    }
    return &view->handle;
}

void fksdb_view_free(const fksdb *view)
{
    if (view != NULL && needs_view(view)) {
        fksdb_set_free((fksdb_set *)fksdb_as_set(view));
    }
}

/* Takes in the next shards that it lacks, from *next on. */
static fksdb_status extend_by_some(fksdb_set *view, const fksdb_slice *keys, size_t count,
                                   size_t *next, fksdb_error *error)
{
    fksdb_object *objects = view->handle.store->objects;
    uint32_t lacking[FKSDB_OBJECTS_AT_ONCE];
    size_t found = 0;
    for (; *next < count && found < FKSDB_OBJECTS_AT_ONCE; ++*next) {
        uint32_t number = keys != NULL
                              ? fksdb_shard_route(&view->handle, keys[*next].data, keys[*next].size)
                              : (uint32_t)*next;
        if (view->shards[number] == NULL) {
            view->shards[number] = atomic_load(&objects[number].file);
        }
        bool is_lacking = view->shards[number] == NULL && objects[number].is_wanted;
        for (size_t i = 0; is_lacking && i < found; i++) {
            is_lacking = lacking[i] != number;
        }
        lacking[found] = number;
        found += is_lacking;
    }
    fksdb_status status = found > 0 ? fksdb_shards_fetch(view, lacking, found, error) : FKSDB_OK;
    for (size_t i = 0; i < found; i++) {
        view->shards[lacking[i]] = atomic_load(&objects[lacking[i]].file);
    }
    return status;
}

fksdb_status fksdb_view_extend(const fksdb *view, const fksdb_slice *keys, size_t count,
                               fksdb_error *error)
{
    fksdb_set *set = (fksdb_set *)fksdb_as_set(view);
    fksdb_status status = FKSDB_OK;
    if (!needs_view(view) || set->has_counted_keys) {
        return FKSDB_OK;
    }
    count = keys != NULL ? count : set->manifest.shard_count;
    for (size_t next = 0; status == FKSDB_OK && next < count;) {
        status = extend_by_some(set, keys, count, &next, error);
    }
    if (status == FKSDB_OK && keys == NULL) {
        fksdb_set_count_keys(set);
    }
    return status;
}
