#include "libfksdb/reader/open/callback.h"

#include "libfksdb/common/checksum.h"
#include "libfksdb/reader/lookup/by_page.h"
#include "libfksdb/reader/lookup/route.h"
#include "libfksdb/reader/open/file.h"
#include "libfksdb/reader/open/open.h"
#include "libfksdb/reader/open/set.h"
#include "libfksdb/reader/remote/view.h"

#include <stdlib.h>

static fksdb_extent whole_section(const fksdb_file *file, fksdb_section section)
{
    return (fksdb_extent){section, 0, file->header.sections[section].size};
}

/* From a read of its first page. If that was filled, only the header tells the file's size. */
static fksdb_status adopt_header(fksdb_store *store, const fksdb_read *read, const char *path,
                                 fksdb_error *error, fksdb_file **file)
{
    fksdb_options options = store->options;
    options.error = error;
    fksdb_status status = fksdb_file_create(
        read->buffer, read->filled < read->size ? read->filled : FKSDB_UNKNOWN_SIZE, path, &options,
        file);
    if (status == FKSDB_OK) {
        (*file)->handle.store = store;
        (*file)->handle.reads_on_demand = true;
        (*file)->handle.finds_by_page = fksdb_can_find_by_page(*file);
        fksdb_get_choose_paths(*file);
    }
    return status;
}

/* Fetches all their dictionaries at once, and then shares the files. Another thread may have opened
 * the same one meanwhile. It takes the files over, even if it is given a failure. */
static fksdb_status publish_files(fksdb_status status, fksdb_hold *hold, fksdb_file **files,
                                  size_t count)
{
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        status = fksdb_hold_wish(hold, files[i], whole_section(files[i], FKSDB_DICTIONARY));
    }
    status = status == FKSDB_OK ? fksdb_hold_grant(hold) : status;
    for (size_t i = 0; i < count; i++) {
        fksdb_source source = fksdb_source_with(files[i], hold);
        if (status == FKSDB_OK) {
            status = fksdb_source_explain(&source, fksdb_file_load_dictionary(files[i], &source),
                                          hold->error);
            (void)fksdb_hold_return(hold, NULL, NULL);
        }
        fksdb_file *other = NULL;
        if (status != FKSDB_OK ||
            !atomic_compare_exchange_strong(&fksdb_object_of(files[i])->file, &other, files[i])) {
            fksdb_file_close(files[i]);
        }
    }
    return status;
}

static fksdb_status adopt_remote_shard(const fksdb_set *set, uint32_t number,
                                       const fksdb_read *read, fksdb_error *error,
                                       fksdb_file **file)
{
    fksdb_store *store = set->handle.store;
    char *path = fksdb_path_join(store->path != NULL ? store->path : ".", read->name);
    fksdb_status status =
        path != NULL ? adopt_header(store, read, path, error, file) : fksdb_fail_memory(error);
    free(path);
    if (status == FKSDB_OK) {
        status = fksdb_shard_match(*file, &set->manifest, number, &store->objects[number].listing,
                                   error);
    }
    if (status == FKSDB_OK) {
        atomic_store(&store->objects[number].header_size, (*file)->header.size);
    }
    return status;
}

fksdb_status fksdb_shards_fetch(const fksdb_set *set, const uint32_t *numbers, size_t count,
                                fksdb_error *error)
{
    fksdb_store *store = set->handle.store;
    fksdb_read reads[FKSDB_OBJECTS_AT_ONCE];
    fksdb_file *files[FKSDB_OBJECTS_AT_ONCE] = {NULL};
    fksdb_hold hold = {.error = error};
    uint8_t *pages = malloc(count * FKSDB_CHUNK_SIZE);
    if (pages == NULL) {
        return fksdb_fail_memory(error);
    }
    for (size_t i = 0; i < count; i++) {
        reads[i] = (fksdb_read){store->objects[numbers[i]].listing.name, 0, FKSDB_CHUNK_SIZE,
                                pages + i * FKSDB_CHUNK_SIZE, 0};
    }
    fksdb_status status = fksdb_store_read(store, reads, count, error);
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        status = adopt_remote_shard(set, numbers[i], &reads[i], error, &files[i]);
    }
    status = publish_files(status, &hold, files, count);
    fksdb_hold_free(&hold);
    free(pages);
    return status;
}
