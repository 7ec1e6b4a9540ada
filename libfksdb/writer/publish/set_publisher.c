#include "libfksdb/writer/publish/set_publisher.h"

#include "libfksdb/common/checksum.h"

#include <errno.h>
#include <stdlib.h>

static fksdb_status status_of(const fksdb_publication *publication, int failure, const char *action)
{
    return fksdb_system_status(publication->error, failure, publication->destination->path, action);
}

fksdb_status fksdb_publication_begin(fksdb_publication *publication,
                                     const fksdb_destination *destination, uint32_t shard_count,
                                     bool sync, fksdb_error *error)
{
    *publication = (fksdb_publication){.destination = destination,
                                       .error = error,
                                       .sync = sync,
                                       .directory = -1,
                                       .bytes = calloc(fksdb_manifest_size(shard_count), 1),
                                       .is_new = calloc(shard_count, sizeof(bool))};
    if (publication->bytes == NULL || publication->is_new == NULL) {
        return fksdb_fail_memory(error);
    }
    publication->manifest.shard_count = shard_count;
    int failure = fksdb_os_make_directory(destination->directory, destination->name);
    publication->made_directory = failure == 0;
    if (failure == 0 || failure == EEXIST) {
        failure = fksdb_os_open(destination->directory, destination->name, O_RDONLY | O_DIRECTORY,
                                &publication->directory);
    }
    if (failure != 0) {
        return status_of(publication, failure, "create");
    }
    return status_of(publication, fksdb_os_flock(publication->directory, true), "lock");
}

fksdb_status fksdb_publication_draft(fksdb_publication *publication, fksdb_draft *draft)
{
    return status_of(publication,
                     fksdb_draft_create(draft, publication->directory, FKSDB_MANIFEST_NAME),
                     "create");
}

/* Equal shards have equal names, so a shard may be one that the old set uses too. */
static fksdb_listing list_shard(fksdb_publication *publication, const fksdb_header *shard)
{
    fksdb_listing listing = fksdb_listing_make(shard);
    struct stat existing;
    fksdb_listing_store(publication->bytes, shard->shard_number, &listing);
    publication->manifest.flags = shard->flags & FKSDB_FLAG_COMPRESSED;
    publication->manifest.route_seed = shard->route_seed;
    publication->is_new[shard->shard_number] =
        fksdb_os_stat(publication->directory, listing.name, AT_SYMLINK_NOFOLLOW, &existing) ==
        ENOENT;
    return listing;
}

fksdb_status fksdb_publication_add(fksdb_publication *publication, fksdb_draft *draft,
                                   const fksdb_header *shard)
{
    fksdb_listing listing = list_shard(publication, shard);
    return status_of(publication, fksdb_draft_commit(draft, listing.name, publication->sync),
                     "write a shard");
}

fksdb_status fksdb_publication_link(fksdb_publication *publication, int descriptor,
                                    const fksdb_header *shard)
{
    fksdb_listing listing = list_shard(publication, shard);
    struct stat wanted;
    bool differs = false;
    if (fksdb_access_compare(descriptor, publication->directory, FKSDB_MANIFEST_NAME, &wanted,
                             &differs) == 0 &&
        !differs && fksdb_os_link(descriptor, publication->directory, listing.name) == 0) {
        return status_of(publication, publication->sync ? fksdb_os_sync(descriptor) : 0,
                         "sync a shard");
    }
    fksdb_draft draft;
    fksdb_status status = fksdb_publication_draft(publication, &draft);
    if (status == FKSDB_OK) {
        int failure = fksdb_os_copy(descriptor, 0, draft.descriptor, 0, fksdb_file_size(shard));
        status = failure != 0 ? status_of(publication, failure, "copy a shard")
                              : fksdb_publication_add(publication, &draft, shard);
    }
    fksdb_draft_close(&draft);
    return status;
}

static bool is_unlisted_shard(void *context, const char *name)
{
    const fksdb_publication *publication = context;
    uint32_t number = 0;
    if (!fksdb_shard_name_parse(name, &number)) {
        return false;
    }
    if (number >= publication->manifest.shard_count) {
        return true;
    }
    fksdb_listing listing = fksdb_listing_load(publication->bytes, number);
    return strcmp(listing.name, name) != 0;
}

static int sync_directory(const fksdb_publication *publication, int directory)
{
    return publication->sync ? fksdb_directory_sync(directory) : 0;
}

/* The shards' names reach the disk before the manifest does, and that before old shards go. */
fksdb_status fksdb_publication_commit(fksdb_publication *publication)
{
    fksdb_draft draft;
    fksdb_manifest_encode(&publication->manifest, fksdb_checksum, publication->bytes);
    int failure = fksdb_draft_create(&draft, publication->directory, FKSDB_MANIFEST_NAME);
    if (failure == 0) {
        failure = fksdb_os_write(draft.descriptor, publication->bytes,
                                 fksdb_manifest_size(publication->manifest.shard_count), 0);
    }
    failure = failure != 0 ? failure : sync_directory(publication, publication->directory);
    failure =
        failure != 0 ? failure : fksdb_draft_commit(&draft, FKSDB_MANIFEST_NAME, publication->sync);
    fksdb_draft_close(&draft);
    if (failure != 0) {
        return status_of(publication, failure, "write the manifest");
    }
    publication->is_published = true;
    failure = sync_directory(publication, publication->directory);
    if (failure == 0 && publication->made_directory) {
        failure = sync_directory(publication, publication->destination->directory);
    }
    if (failure == 0) {
        fksdb_os_sweep(publication->directory, is_unlisted_shard, publication);
    }
    return status_of(publication, failure, "sync the directory, though the new set is in place");
}

void fksdb_publication_end(fksdb_publication *publication)
{
    for (uint32_t i = 0; !publication->is_published && i < publication->manifest.shard_count; i++) {
        if (publication->is_new[i]) {
            fksdb_listing listing = fksdb_listing_load(publication->bytes, i);
            fksdb_os_remove(publication->directory, listing.name, 0);
        }
    }
    if (!publication->is_published && publication->made_directory) {
        const fksdb_destination *destination = publication->destination;
        fksdb_os_remove(destination->directory, destination->name, AT_REMOVEDIR);
    }
    fksdb_os_close(&publication->directory);
    free(publication->bytes);
    free(publication->is_new);
}
