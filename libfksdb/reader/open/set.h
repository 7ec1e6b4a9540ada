/* Opening a shard set. */
#ifndef FKSDB_READER_OPEN_SET_H
#define FKSDB_READER_OPEN_SET_H

#include "libfksdb/common/manifest_file.h"
#include "libfksdb/reader/handle.h"

/* A directory and its validated manifest. */
typedef struct {
    int directory;    /* borrowed */
    const char *path; /* borrowed; may be NULL */
    char *manifest_path;
    fksdb_manifest_file file;
} fksdb_catalog;

/* Free the catalog whatever this returns. */
fksdb_status fksdb_catalog_load(fksdb_catalog *catalog, int directory, const char *path,
                                fksdb_error *error);
void fksdb_catalog_free(fksdb_catalog *catalog);

/* The path of a shard for the caller to free, or NULL. */
char *fksdb_catalog_shard_path(const fksdb_catalog *catalog, uint32_t number);

/* As fksdb_file_load, and requires the file to be the shard that the manifest lists. */
fksdb_status fksdb_catalog_load_shard(const fksdb_catalog *catalog, uint32_t number,
                                      const char *shard_path, const fksdb_options *options,
                                      fksdb_file **file);

/* The parts of opening that a remote set shares. The first gives one with no shard open, or NULL.
 */
fksdb *fksdb_set_create(const fksdb_manifest *manifest, const char *path,
                        const fksdb_options *options);
bool fksdb_set_make_lists(fksdb_set *set);
void fksdb_set_count_keys(fksdb_set *set);
fksdb_status fksdb_fail_no_shard(const fksdb_set *set, uint32_t number, fksdb_error *error);
fksdb_status fksdb_shard_match(const fksdb_file *file, const fksdb_manifest *manifest,
                               uint32_t number, const fksdb_listing *listing, fksdb_error *error);

FKSDB_INLINE size_t fksdb_wanted_count(const fksdb_set *set, const fksdb_options *options)
{
    return options->shards != NULL ? options->shard_count : set->manifest.shard_count;
}

FKSDB_INLINE uint32_t fksdb_wanted_shard(const fksdb_options *options, size_t i)
{
    return options->shards != NULL ? options->shards[i] : (uint32_t)i;
}

/* Loads the wanted shards, but does not prepare them. Close *db whatever this returns. */
fksdb_status fksdb_set_open(int directory, const char *path, const fksdb_options *options,
                            fksdb **db);

#endif
