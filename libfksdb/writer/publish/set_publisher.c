#include "libfksdb/writer/publish/set_publisher.h"

#include "libfksdb/common/checksum.h"

#include <errno.h>
#include <stdlib.h>

static fksdb_status status_of(const fksdb_set_publisher *publisher, int failure, const char *action)
{
    return fksdb_system_status(publisher->error, failure, publisher->destination->path, action);
}

fksdb_status fksdb_set_publisher_begin(fksdb_set_publisher *publisher,
                                       const fksdb_destination *destination, uint32_t shard_count,
                                       bool sync, fksdb_error *error)
{
    *publisher = (fksdb_set_publisher){.destination = destination,
                                       .error = error,
                                       .sync = sync,
                                       .directory = -1,
                                       .bytes = calloc(fksdb_manifest_size(shard_count), 1),
                                       .is_new = calloc(shard_count, sizeof(bool))};
    if (publisher->bytes == NULL || publisher->is_new == NULL) {
        return fksdb_fail_memory(error);
    }
    publisher->manifest.shard_count = shard_count;
    int failure = fksdb_os_make_directory(destination->directory, destination->name);
    publisher->made_directory = failure == 0;
    if (failure == 0 || failure == EEXIST) {
        failure = fksdb_os_open(destination->directory, destination->name, O_RDONLY | O_DIRECTORY,
                                &publisher->directory);
    }
    if (failure != 0) {
        return status_of(publisher, failure, "create");
    }
    return status_of(publisher, fksdb_os_flock(publisher->directory, true), "lock");
}

fksdb_status fksdb_set_publisher_create_file(fksdb_set_publisher *publisher,
                                             fksdb_atomic_file *output)
{
    return status_of(publisher,
                     fksdb_atomic_file_create(output, publisher->directory, FKSDB_MANIFEST_NAME),
                     "create");
}

/* Equal shards have equal names, so a shard may be one that the old set uses too. */
static fksdb_listing list_shard(fksdb_set_publisher *publisher, const fksdb_header *shard)
{
    fksdb_listing listing = fksdb_listing_make(shard);
    struct stat existing;
    fksdb_listing_store(publisher->bytes, shard->shard_number, &listing);
    publisher->manifest.flags = shard->flags & FKSDB_FLAG_COMPRESSED;
    publisher->manifest.route_seed = shard->route_seed;
    publisher->is_new[shard->shard_number] =
        fksdb_os_stat(publisher->directory, listing.name, AT_SYMLINK_NOFOLLOW, &existing) == ENOENT;
    return listing;
}

fksdb_status fksdb_set_publisher_add(fksdb_set_publisher *publisher, fksdb_atomic_file *output,
                                     const fksdb_header *shard)
{
    fksdb_listing listing = list_shard(publisher, shard);
    return status_of(publisher, fksdb_atomic_file_commit(output, listing.name, publisher->sync),
                     "write a shard");
}

fksdb_status fksdb_set_publisher_link(fksdb_set_publisher *publisher, int descriptor,
                                      const fksdb_header *shard)
{
    fksdb_listing listing = list_shard(publisher, shard);
    struct stat wanted;
    bool differs = false;
    if (fksdb_access_compare(descriptor, publisher->directory, FKSDB_MANIFEST_NAME, &wanted,
                             &differs) == 0 &&
        !differs && fksdb_os_link(descriptor, publisher->directory, listing.name) == 0) {
        return status_of(publisher, publisher->sync ? fksdb_os_sync(descriptor) : 0,
                         "sync a shard");
    }
    fksdb_atomic_file output;
    fksdb_status status = fksdb_set_publisher_create_file(publisher, &output);
    if (status == FKSDB_OK) {
        int failure = fksdb_os_copy(descriptor, 0, output.descriptor, 0, fksdb_file_size(shard));
        status = failure != 0 ? status_of(publisher, failure, "copy a shard")
                              : fksdb_set_publisher_add(publisher, &output, shard);
    }
    fksdb_atomic_file_close(&output);
    return status;
}

static bool is_unlisted_shard(void *context, const char *name)
{
    const fksdb_set_publisher *publisher = context;
    uint32_t number = 0;
    if (!fksdb_shard_name_parse(name, &number)) {
        return false;
    }
    if (number >= publisher->manifest.shard_count) {
        return true;
    }
    fksdb_listing listing = fksdb_listing_load(publisher->bytes, number);
    return strcmp(listing.name, name) != 0;
}

static int sync_directory(const fksdb_set_publisher *publisher, int directory)
{
    return publisher->sync ? fksdb_directory_sync(directory) : 0;
}

/* The shards' names reach the disk before the manifest does, and that before old shards go. */
fksdb_status fksdb_set_publisher_commit(fksdb_set_publisher *publisher)
{
    fksdb_atomic_file output;
    fksdb_manifest_encode(&publisher->manifest, fksdb_checksum, publisher->bytes);
    int failure = fksdb_atomic_file_create(&output, publisher->directory, FKSDB_MANIFEST_NAME);
    if (failure == 0) {
        failure = fksdb_os_write(output.descriptor, publisher->bytes,
                                 fksdb_manifest_size(publisher->manifest.shard_count), 0);
    }
    if (failure == 0) {
        failure = sync_directory(publisher, publisher->directory);
    }
    if (failure == 0) {
        failure = fksdb_atomic_file_commit(&output, FKSDB_MANIFEST_NAME, publisher->sync);
    }
    fksdb_atomic_file_close(&output);
    if (failure != 0) {
        return status_of(publisher, failure, "write the manifest");
    }
    publisher->is_published = true;
    failure = sync_directory(publisher, publisher->directory);
    if (failure == 0 && publisher->made_directory) {
        failure = sync_directory(publisher, publisher->destination->directory);
    }
    if (failure == 0) {
        fksdb_os_sweep(publisher->directory, is_unlisted_shard, publisher);
    }
    return status_of(publisher, failure, "sync the directory, though the new set is in place");
}

void fksdb_set_publisher_end(fksdb_set_publisher *publisher)
{
    for (uint32_t i = 0; !publisher->is_published && i < publisher->manifest.shard_count; i++) {
        if (publisher->is_new[i]) {
            fksdb_listing listing = fksdb_listing_load(publisher->bytes, i);
            fksdb_os_remove(publisher->directory, listing.name, 0);
        }
    }
    if (!publisher->is_published && publisher->made_directory) {
        const fksdb_destination *destination = publisher->destination;
        fksdb_os_remove(destination->directory, destination->name, AT_REMOVEDIR);
    }
    fksdb_os_close(&publisher->directory);
    free(publisher->bytes);
    free(publisher->is_new);
}
