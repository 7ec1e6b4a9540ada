#include "libfksdb/reader/open/set.h"

#include "libfksdb/reader/open/file.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

/* Each new attempt follows a whole set being published during the one before. */
enum { OPEN_ATTEMPTS = 100 };

static char *member_path(const char *directory, const char *name)
{
    return fksdb_path_join(directory != NULL ? directory : ".", name);
}

fksdb_status fksdb_catalog_load(fksdb_catalog *catalog, int directory, const char *path,
                                fksdb_error *error)
{
    *catalog = (fksdb_catalog){
        directory, path, member_path(path, FKSDB_MANIFEST_NAME), {.descriptor = -1}};
    if (catalog->manifest_path == NULL) {
        return fksdb_fail_memory(error);
    }
    int failure = fksdb_manifest_file_read(&catalog->file, directory);
    if (failure == ENOENT) {
        return FKSDB_FAIL(error, FKSDB_NOT_FKSDB, catalog->manifest_path,
                          "missing, so its directory is not an fksdb set");
    }
    if (failure != 0) {
        return fksdb_fail_system(error, failure, catalog->manifest_path,
                                 catalog->file.descriptor < 0 ? "open" : "read");
    }
    return fksdb_verdict_status(&catalog->file.verdict, catalog->manifest_path, error);
}

void fksdb_catalog_free(fksdb_catalog *catalog)
{
    fksdb_manifest_file_free(&catalog->file);
    free(catalog->manifest_path);
}

char *fksdb_catalog_shard_path(const fksdb_catalog *catalog, uint32_t number)
{
    fksdb_listing listing = fksdb_listing_load(catalog->file.bytes, number);
    return member_path(catalog->path, listing.name);
}

fksdb_status fksdb_shard_match(const fksdb_file *file, const fksdb_manifest *manifest,
                               uint32_t number, const fksdb_listing *listing, fksdb_error *error)
{
    const fksdb_header *header = &file->header;
    bool same_routing =
        header->shard_count == manifest->shard_count && header->route_seed == manifest->route_seed;
    if (same_routing && header->shard_number != number) {
        return FKSDB_FAIL(error, FKSDB_CORRUPT, file->handle.path,
                          "shard %" PRIu32 " is swapped: this file is shard %" PRIu32, number,
                          header->shard_number);
    }
    if (!same_routing || header->checksum != listing->checksum ||
        header->record_count != listing->record_count ||
        (header->flags & FKSDB_SET_FLAGS) != manifest->flags) {
        return FKSDB_FAIL(error, FKSDB_CORRUPT, file->handle.path,
                          "shard %" PRIu32 " is stale: it is not the file that the manifest lists",
                          number);
    }
    return FKSDB_OK;
}

fksdb_status fksdb_catalog_load_shard(const fksdb_catalog *catalog, uint32_t number,
                                      const char *shard_path, const fksdb_options *options,
                                      fksdb_file **file)
{
    fksdb_listing listing = fksdb_listing_load(catalog->file.bytes, number);
    int descriptor = -1;
    /* It may be a link: wherever that leads, the file must be the one that the manifest lists. */
    int failure = fksdb_os_open_to_read(catalog->directory, listing.name, &descriptor);
    *file = NULL;
    if (failure == ENOENT || failure == ELOOP) {
        return FKSDB_FAIL(options->error, FKSDB_CORRUPT, shard_path, "shard %" PRIu32 " is %s",
                          number, failure == ENOENT ? "missing" : "a loop of symbolic links");
    }
    fksdb_status status = fksdb_system_status(options->error, failure, shard_path, "open");
    if (status == FKSDB_OK) {
        status = fksdb_file_load(descriptor, shard_path, options, file);
    }
    fksdb_os_close(&descriptor);
    if (status == FKSDB_OK) {
        status =
            fksdb_shard_match(*file, &catalog->file.manifest, number, &listing, options->error);
    }
    if (status != FKSDB_OK) {
        fksdb_file_close(*file);
        *file = NULL;
    }
    return status;
}

fksdb_status fksdb_fail_no_shard(const fksdb_set *set, uint32_t number, fksdb_error *error)
{
    return FKSDB_FAIL(error, FKSDB_INVALID_ARGUMENT, set->handle.path,
                      "there is no shard %" PRIu32 ": the set has shards 0 to %" PRIu32, number,
                      set->manifest.shard_count - 1);
}

static fksdb_status load_shard(fksdb_set *set, const fksdb_catalog *catalog, uint32_t number,
                               const fksdb_options *options)
{
    if (number >= set->manifest.shard_count) {
        return fksdb_fail_no_shard(set, number, options->error);
    }
    if (set->shards[number] != NULL) {
        return FKSDB_OK;
    }
    char *path = fksdb_catalog_shard_path(catalog, number);
    if (path == NULL) {
        return fksdb_fail_memory(options->error);
    }
    fksdb_status status =
        fksdb_catalog_load_shard(catalog, number, path, options, &set->shards[number]);
    free(path);
    return status;
}

/* Each shard may fit in memory although they do not fit together. A shard that is wanted twice
 * counts once, as key_ends marks it until it is filled in. */
static fksdb_status require_room_for_copies(fksdb_set *set, const fksdb_catalog *catalog,
                                            const fksdb_options *options)
{
    uint64_t total = 0;
    for (size_t i = 0; i < fksdb_wanted_count(set, options); i++) {
        uint32_t number = fksdb_wanted_shard(options, i);
        fksdb_file_facts facts;
        if (number < set->manifest.shard_count && set->shards[number] == NULL &&
            set->key_ends[number]++ == 0 &&
            fksdb_os_describe(catalog->directory,
                              fksdb_listing_load(catalog->file.bytes, number).name, &facts) == 0) {
            total += facts.size + FKSDB_CHUNK_SIZE + sizeof(fksdb_file);
        }
    }
    return fksdb_memory_require(total, "a copy of its shards", catalog->path, options->error);
}

static fksdb_status load_wanted(fksdb_set *set, const fksdb_catalog *catalog,
                                const fksdb_options *options)
{
    bool copies = (options->flags & FKSDB_OPEN_COPY) != 0;
    fksdb_status status = copies ? require_room_for_copies(set, catalog, options) : FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < fksdb_wanted_count(set, options); i++) {
        uint32_t number = fksdb_wanted_shard(options, i);
        status = load_shard(set, catalog, number, options);
        if (status == FKSDB_OK && !copies && !set->shards[number]->mapping.is_mapped) {
            copies = true; /* the file system cannot map them */
            status = require_room_for_copies(set, catalog, options);
        }
    }
    return status;
}

bool fksdb_set_make_lists(fksdb_set *set)
{
    set->shards = calloc(set->manifest.shard_count, sizeof(fksdb_file *));
    set->key_ends = calloc(set->manifest.shard_count, sizeof *set->key_ends);
    return set->shards != NULL && set->key_ends != NULL;
}

fksdb *fksdb_set_create(const fksdb_manifest *manifest, const char *path,
                        const fksdb_options *options)
{
    fksdb_set *set = fksdb_handle_create(sizeof *set, FKSDB_KEY_LIMIT, path, options);
    if (set == NULL) {
        return NULL;
    }
    set->manifest = *manifest;
    if (!fksdb_set_make_lists(set)) {
        fksdb_set_free(set);
        return NULL;
    }
    set->handle.is_set = true;
    set->handle.is_compressed = (manifest->flags & FKSDB_FLAG_COMPRESSED) != 0;
    set->handle.flags = manifest->flags;
    fksdb_hasher_init(&set->router, manifest->route_seed, set->pads, FKSDB_KEY_LIMIT);
    return &set->handle;
}

void fksdb_set_count_keys(fksdb_set *set)
{
    uint64_t keys = 0;
    for (size_t i = 0; i < set->manifest.shard_count; i++) {
        const fksdb_file *shard = set->shards[i];
        keys += shard != NULL ? shard->index.key_count : 0;
        set->key_ends[i] = keys;
        set->handle.has_networks |= shard != NULL && shard->handle.has_networks;
    }
    set->has_counted_keys = true;
}

/* The caller closes *db whatever this returns. */
static fksdb_status load_shards(const fksdb_catalog *catalog, const fksdb_options *options,
                                fksdb **db)
{
    *db = fksdb_set_create(&catalog->file.manifest, catalog->path, options);
    if (*db == NULL) {
        return fksdb_fail_memory(options->error);
    }
    fksdb_set *set = (fksdb_set *)fksdb_as_set(*db);
    set->handle.inode = catalog->file.facts.inode;
    fksdb_status status = load_wanted(set, catalog, options);
    fksdb_set_count_keys(set);
    return status;
}

/* A shard may be missing only because a newer set has just taken the place of this one. The
 * descriptor keeps the old manifest's inode in use, so an equal number is the same file. */
static bool was_replaced(const fksdb_catalog *catalog)
{
    fksdb_file_facts now;
    return fksdb_os_describe(catalog->directory, FKSDB_MANIFEST_NAME, &now) == 0 &&
           now.inode != catalog->file.facts.inode;
}

fksdb_status fksdb_set_open(int directory, const char *path, const fksdb_options *options,
                            fksdb **db)
{
    fksdb_status status = FKSDB_OK;
    bool again = true;
    *db = NULL;
    for (int attempt = 0; again && attempt < OPEN_ATTEMPTS; attempt++) {
        fksdb_catalog catalog;
        status = fksdb_catalog_load(&catalog, directory, path, options->error);
        again = false;
        if (status == FKSDB_OK) {
            fksdb_close(*db);
            status = load_shards(&catalog, options, db);
            again = status == FKSDB_CORRUPT && was_replaced(&catalog);
        }
        fksdb_catalog_free(&catalog);
    }
    return status;
}
