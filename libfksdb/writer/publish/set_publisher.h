/* Publishing a set: shards first, under names of their own, and the manifest last. */
#ifndef FKSDB_WRITER_PUBLISH_SET_PUBLISHER_H
#define FKSDB_WRITER_PUBLISH_SET_PUBLISHER_H

#include "libfksdb/common/manifest_file.h"
#include "libfksdb/writer/publish/claim.h"
#include "libfksdb/writer/publish/destination.h"

typedef struct {
    const fksdb_context *build;
    int parent; /* borrowed; with name, where the directory is */
    const char *name;
    int directory;
    bool made_directory, is_published;
    fksdb_claim claim;
    fksdb_access_losses losses;

    fksdb_manifest_file old; /* the one that is to be replaced */
    /* For keys that may come from any old shard: one of those, and the access that all of them
     * give. */
    fksdb_listing any_old_shard;
    fksdb_access common_access;
    bool has_listed_old_shards, old_shards_differ;
    bool keeps_an_old_shard; /* that should have gone */

    fksdb_manifest manifest;
    uint8_t *bytes;
    bool *is_new; /* for each shard: it had no file of its name before */
} fksdb_set_publisher;

/* Waits for other builds of the same set. End it whatever this returns, and do not move it until
 * then. */
fksdb_status fksdb_set_publisher_begin(fksdb_set_publisher *publisher, const fksdb_context *build,
                                       const fksdb_destination *destination, uint32_t shard_count);

/* Creates a file for the shard whose routing the header has. It comes as all zeroes; close it
 * whatever this returns. */
fksdb_status fksdb_set_publisher_create_file(fksdb_set_publisher *publisher,
                                             const fksdb_header *shard, fksdb_atomic_file *file);

/* Add a shard: from such a file, now finished, and from one that lies elsewhere. */
fksdb_status fksdb_set_publisher_add(fksdb_set_publisher *publisher, fksdb_atomic_file *file,
                                     const fksdb_header *shard);
fksdb_status fksdb_set_publisher_link(fksdb_set_publisher *publisher, int descriptor,
                                      const fksdb_header *shard);

/* Adds a shard if the file with this inode lies in the directory under its name. False if not. */
bool fksdb_set_publisher_keep(fksdb_set_publisher *publisher, const fksdb_header *shard,
                              uint64_t inode);

/* Writes the manifest, and removes the shards that it does not list. */
fksdb_status fksdb_set_publisher_commit(fksdb_set_publisher *publisher);

/* Without a commit, takes back what was added, unless another build may be using it. */
void fksdb_set_publisher_end(fksdb_set_publisher *publisher);

#endif
