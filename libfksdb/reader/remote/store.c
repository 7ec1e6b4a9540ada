#include "libfksdb/reader/remote/store.h"

#include <inttypes.h>
#include <stdlib.h>

void fksdb_store_close(fksdb_store *store)
{
    if (store == NULL) {
        return;
    }
    for (size_t i = 0; i < store->object_count; i++) {
        fksdb_file_close(atomic_load(&store->objects[i].file));
    }
    fksdb_cache_free(&store->cache);
    free(store->metadata);
    free(store->objects);
    free(store);
}

static fksdb_status fail_changed(fksdb_store *store, fksdb_error *error)
{
    atomic_store(&store->has_changed, true);
    return FKSDB_FAIL(error, FKSDB_CHANGED, store->path,
                      "it has been replaced since it was opened; open it again");
}

fksdb_status fksdb_store_read(fksdb_store *store, fksdb_read *reads, size_t count,
                              fksdb_error *error)
{
    fksdb_error told = {FKSDB_OK, 0, "the callback failed"};
    fksdb_status status = count > 0 ? store->read(store->context, reads, count, &told) : FKSDB_OK;
    if (status == FKSDB_OK || status == FKSDB_CHANGED) {
        return status == FKSDB_OK ? status : fail_changed(store, error);
    }
    char cause[320];
    told.message[sizeof told.message - 1] = '\0';
    fksdb_text_escape(cause, sizeof cause, told.message, strlen(told.message));
    fksdb_error_set(error, FKSDB_IO_ERROR, told.system_error, store->path, "cannot read: %s",
                    cause);
    return FKSDB_IO_ERROR;
}

fksdb_status fksdb_store_fail_short(const fksdb_store *store, const fksdb_read *read,
                                    fksdb_error *error)
{
    return FKSDB_FAIL(error, FKSDB_IO_ERROR, store->path,
                      "cannot read%s%s: got %zu of the %zu bytes at offset %" PRIu64
                      "; the file or the transfer was cut short",
                      read->name[0] != '\0' ? " " : "", read->name, read->filled, read->size,
                      read->offset);
}

/* The object's comes first, so that whoever sees the store's also sees that. */
void fksdb_store_doubt(const fksdb_file *file)
{
    atomic_fetch_add(&fksdb_object_of(file)->doubts.raised, 1);
    atomic_fetch_add(&file->handle.store->doubts.raised, 1);
}

/* Reads the header's checksum of the objects in doubt, from *next on. */
static fksdb_status settle_some(fksdb_store *store, size_t *next, fksdb_error *error)
{
    struct {
        fksdb_object *object;
        unsigned raised;
        uint8_t checksum[sizeof(uint64_t)];
    } asked[FKSDB_OBJECTS_AT_ONCE];
    fksdb_read reads[FKSDB_OBJECTS_AT_ONCE];
    size_t count = 0;
    for (; *next < store->object_count && count < FKSDB_OBJECTS_AT_ONCE; ++*next) {
        fksdb_object *object = asked[count].object = &store->objects[*next];
        asked[count].raised = atomic_load(&object->doubts.raised);
        reads[count] =
            (fksdb_read){object->listing.name, atomic_load(&object->header_size) - sizeof(uint64_t),
                         sizeof(uint64_t), asked[count].checksum, 0};
        count += asked[count].raised != atomic_load(&object->doubts.settled);
    }
    fksdb_status status = fksdb_store_read(store, reads, count, error);
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        if (reads[i].filled != reads[i].size) {
            status = fksdb_store_fail_short(store, &reads[i], error);
        } else if (fksdb_load_64(asked[i].checksum) != asked[i].object->listing.checksum) {
            status = fail_changed(store, error);
        } else {
            atomic_store(&asked[i].object->doubts.settled, asked[i].raised);
        }
    }
    return status;
}

/* A slow thread may store an old count, which only costs another read. */
fksdb_status fksdb_store_settle(fksdb_store *store, fksdb_error *error)
{
    const unsigned raised = atomic_load(&store->doubts.raised);
    if (atomic_load(&store->has_changed)) {
        return fail_changed(store, error);
    }
    if (raised == atomic_load(&store->doubts.settled)) {
        return FKSDB_OK;
    }
    fksdb_status status = FKSDB_OK;
    for (size_t next = 0; status == FKSDB_OK && next < store->object_count;) {
        status = settle_some(store, &next, error);
    }
    if (status == FKSDB_OK) {
        atomic_store(&store->doubts.settled, raised);
    }
    return status;
}
