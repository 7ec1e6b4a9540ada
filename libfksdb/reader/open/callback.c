#include "libfksdb/reader/open/callback.h"

#include "libfksdb/common/checksum.h"
#include "libfksdb/reader/lookup/by_page.h"
#include "libfksdb/reader/lookup/route.h"
#include "libfksdb/reader/open/file.h"
#include "libfksdb/reader/open/open.h"
#include "libfksdb/reader/open/set.h"
#include "libfksdb/reader/remote/view.h"

#include <stdlib.h>

enum {
    NEEDS_WHOLE_FILE =
        FKSDB_OPEN_COPY | FKSDB_OPEN_PREFAULT_ALL | FKSDB_OPEN_LOCK_INDEX | FKSDB_OPEN_LOCK_ALL,
    LARGEST_BATCH = 256
};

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

static bool make_objects(fksdb_store *store, size_t count)
{
    store->objects = calloc(count, sizeof *store->objects);
    store->object_count = store->objects != NULL ? count : 0;
    return store->objects != NULL;
}

static fksdb_status load_metadata(fksdb_hold *hold, fksdb_file *file)
{
    fksdb_store *store = file->handle.store;
    const fksdb_extent extent = whole_section(file, FKSDB_METADATA);
    fksdb_source source = fksdb_source_with(file, hold);
    const uint8_t *bytes = NULL;
    fksdb_status status = fksdb_source_read(&source, extent, &bytes);
    if (status != FKSDB_OK) {
        return fksdb_source_explain(&source, status, hold->error);
    }
    store->metadata = malloc((size_t)extent.size + 1);
    if (store->metadata == NULL) {
        return fksdb_fail_memory(hold->error);
    }
    file->index.sections[FKSDB_METADATA] = memcpy(store->metadata, bytes, (size_t)extent.size);
    return extent.size > 0 ? fksdb_store_settle(store, hold->error) : FKSDB_OK;
}

/* Has the end of the page index come in the same round trip as a dictionary or metadata. */
static fksdb_status wish_for_ends(fksdb_hold *hold, const fksdb_file *file)
{
    const fksdb_extent metadata = whole_section(file, FKSDB_METADATA);
    fksdb_source source = fksdb_source_with(file, hold);
    uint64_t root = 0;
    if (metadata.size + file->header.sections[FKSDB_DICTIONARY].size == 0) {
        return FKSDB_OK;
    }
    hold->only_wishes = true;
    hold->allowance = 2;
    fksdb_status status = fksdb_has_page_index(file) ? fksdb_read_root(&source, &root) : FKSDB_OK;
    hold->only_wishes = false;
    return status == FKSDB_NO_MEMORY ? status : fksdb_hold_wish(hold, file, metadata);
}

static fksdb_status open_single(fksdb_store *store, fksdb_hold *hold, fksdb **db)
{
    uint8_t page[FKSDB_CHUNK_SIZE];
    fksdb_read read = {"", 0, sizeof page, page, 0};
    fksdb_file *file = NULL;
    fksdb_status status = make_objects(store, 1) ? fksdb_store_read(store, &read, 1, hold->error)
                                                 : fksdb_fail_memory(hold->error);
    if (status == FKSDB_OK) {
        status = adopt_header(store, &read, store->path, hold->error, &file);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    store->objects->listing.checksum = file->header.checksum;
    atomic_store(&store->objects->header_size, file->header.size);
    status = publish_files(wish_for_ends(hold, file), hold, &file, 1);
    *db = status == FKSDB_OK ? &file->handle : NULL;
    return status;
}

static fksdb_status choose_shards(const fksdb_set *set, const fksdb_options *options)
{
    for (size_t i = 0; i < fksdb_wanted_count(set, options); i++) {
        uint32_t number = fksdb_wanted_shard(options, i);
        if (number >= set->manifest.shard_count) {
            return fksdb_fail_no_shard(set, number, options->error);
        }
        set->handle.store->objects[number].is_wanted = true;
    }
    return FKSDB_OK;
}

static fksdb_status load_manifest(fksdb_store *store, const fksdb_options *options, fksdb **db)
{
    const size_t most = fksdb_manifest_size(FKSDB_SHARD_LIMIT) + 1;
    fksdb_read read = {FKSDB_MANIFEST_NAME, 0, most, malloc(most), 0};
    fksdb_manifest manifest = {0};
    fksdb_status status = read.buffer != NULL ? fksdb_store_read(store, &read, 1, options->error)
                                              : fksdb_fail_memory(options->error);
    if (status == FKSDB_OK) {
        fksdb_verdict verdict = fksdb_manifest_decode(
            read.buffer, (size_t)fksdb_min(read.filled, most), fksdb_checksum, &manifest);
        status = fksdb_verdict_status(&verdict, store->path, options->error);
    }
    if (status == FKSDB_OK && (!make_objects(store, manifest.shard_count) ||
                               (*db = fksdb_set_create(&manifest, store->path, options)) == NULL)) {
        status = fksdb_fail_memory(options->error);
    }
    for (uint32_t i = 0; status == FKSDB_OK && i < manifest.shard_count; i++) {
        store->objects[i].listing = fksdb_listing_load(read.buffer, i);
    }
    free(read.buffer);
    return status;
}

/* It opens its first shard, which has the metadata. That is the only one in its own list. */
static fksdb_status open_remote_set(fksdb_store *store, const fksdb_options *options, fksdb **db)
{
    fksdb_status status = load_manifest(store, options, db);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_set *set = (fksdb_set *)fksdb_as_set(*db);
    uint32_t first = 0;
    set->handle.store = store;
    set->handle.reads_on_demand = true;
    status = choose_shards(set, options);
    while (first < store->object_count && !store->objects[first].is_wanted) {
        first++;
    }
    if (status == FKSDB_OK && first < store->object_count) {
        status = fksdb_shards_fetch(set, &first, 1, options->error);
        set->shards[first] = atomic_load(&store->objects[first].file);
        set->handle.has_networks = status == FKSDB_OK && set->shards[first]->handle.has_networks;
    }
    return status;
}

/* Loads what a lookup needs besides its record, as far as three quarters of the cache go. */
static fksdb_status load_side_tables(const fksdb *db, fksdb_hold *hold)
{
    static const fksdb_section order[] = {FKSDB_CHECKSUMS,     FKSDB_PAGE_INDEX,   FKSDB_GROUPS,
                                          FKSDB_NETWORK_INDEX, FKSDB_SPARSE_INDEX, FKSDB_POSITIONS,
                                          FKSDB_POINTERS,      FKSDB_SLOTS};
    uint64_t room = (uint64_t)db->store->cache.page_count / 4 * 3 * FKSDB_CHUNK_SIZE;
    const fksdb *view = fksdb_view_create(db);
    fksdb_status status = view != NULL ? fksdb_view_extend(view, NULL, 0, hold->error)
                                       : fksdb_fail_memory(hold->error);
    for (size_t i = 0; i < sizeof order / sizeof *order; i++) {
        for (size_t part = 0; status == FKSDB_OK && part < fksdb_part_count(db); part++) {
            const fksdb_file *file = fksdb_part(view, part);
            if (file != NULL && (order[i] > FKSDB_RECORDS || !file->handle.finds_by_page)) {
                fksdb_extent extent = whole_section(file, order[i]);
                extent.size = fksdb_min(extent.size, room);
                room -= extent.size;
                status = fksdb_hold_wish(hold, file, extent);
            }
        }
    }
    fksdb_view_free(view);
    status = status == FKSDB_OK ? fksdb_hold_grant(hold) : status;
    return status == FKSDB_OK ? fksdb_store_settle(db->store, hold->error) : status;
}

static fksdb_status prepare_remote(const fksdb *db, fksdb_hold *hold)
{
    fksdb_store *store = db->store;
    fksdb_file *file = (fksdb_file *)fksdb_first_part(db);
    store->path = db->path;
    if (file == NULL) {
        return FKSDB_OK;
    }
    uint64_t mean = file->index.records_size / fksdb_max(file->header.record_count, 1);
    uint64_t fitting = store->cache.page_count / (16 + 8 * mean / FKSDB_CHUNK_SIZE);
    store->batch_size = (size_t)fksdb_min(fksdb_max(fitting, 1), LARGEST_BATCH);
    fksdb_status status = load_metadata(hold, file);
    if (status == FKSDB_OK && (store->options.flags & FKSDB_OPEN_PREFAULT_INDEX) != 0) {
        status = load_side_tables(db, hold);
    }
    return status;
}

static fksdb_status review_options(fksdb_options *copy, const fksdb_options *options,
                                   const char *name)
{
    fksdb_status status = fksdb_open_options(copy, options);
    if (status == FKSDB_OK && (copy->flags & NEEDS_WHOLE_FILE) != 0) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, name,
                          "only a local file can be copied, locked or wholly prefaulted");
    }
    if (status == FKSDB_OK && copy->shards != NULL && (copy->flags & FKSDB_OPEN_SET) == 0) {
        return fksdb_fail_not_set(name, copy->error);
    }
    return status;
}

fksdb_status fksdb_open_callback(fksdb_read_callback *read, void *context, const char *name,
                                 const fksdb_options *options, fksdb **db)
{
    fksdb_options copy;
    *db = NULL;
    fksdb_status status = review_options(&copy, options, name);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_store *store = calloc(1, sizeof *store);
    if (store == NULL ||
        !fksdb_cache_init(&store->cache,
                          copy.cache_size > 0 ? copy.cache_size : FKSDB_DEFAULT_CACHE_SIZE)) {
        fksdb_store_close(store);
        return fksdb_fail_memory(copy.error);
    }
    fksdb_hold hold = {.error = copy.error};
    store->read = read;
    store->context = context;
    store->path = name;
    store->batch_size = 1;
    store->options =
        (fksdb_options){.max_decoded_size = copy.max_decoded_size, .flags = copy.flags};
    status = (copy.flags & FKSDB_OPEN_SET) != 0 ? open_remote_set(store, &copy, db)
                                                : open_single(store, &hold, db);
    if (status == FKSDB_OK) {
        status = prepare_remote(*db, &hold);
    }
    fksdb_hold_free(&hold);
    if (*db == NULL) {
        fksdb_store_close(store);
    } else if (status != FKSDB_OK) {
        fksdb_close(*db);
        *db = NULL;
    }
    return status;
}
