/* Publishing a set: shards first, under names of their own, and the manifest last. */
#ifndef FKSDB_WRITER_PUBLISH_SET_PUBLISHER_H
#define FKSDB_WRITER_PUBLISH_SET_PUBLISHER_H

#include "format/manifest.h"
#include "libfksdb/writer/publish/atomic_file.h"
#include "libfksdb/writer/publish/destination.h"

typedef struct {
    const fksdb_destination *destination;
    fksdb_error *error;
    bool sync;
    int directory; /* locked, so that no other build sweeps these shards away */
    bool made_directory, is_published;
    fksdb_manifest manifest;
    uint8_t *bytes;
    bool *is_new; /* for each shard: it had no file of its name before */
} fksdb_set_publisher;

/* Waits for other builds of the same set. End it whatever this returns. */
fksdb_status fksdb_set_publisher_begin(fksdb_set_publisher *publisher,
                                       const fksdb_destination *destination, uint32_t shard_count,
                                       bool sync, fksdb_error *error);

/* Creates a file for a shard. Close it whatever this returns. */
fksdb_status fksdb_set_publisher_create_file(fksdb_set_publisher *publisher,
                                             fksdb_atomic_file *output);

/* Add a shard: from a finished file, and from a file that lies elsewhere. */
fksdb_status fksdb_set_publisher_add(fksdb_set_publisher *publisher, fksdb_atomic_file *output,
                                     const fksdb_header *shard);
fksdb_status fksdb_set_publisher_link(fksdb_set_publisher *publisher, int descriptor,
                                      const fksdb_header *shard);

/* Writes the manifest, and removes the shards that it does not list. */
fksdb_status fksdb_set_publisher_commit(fksdb_set_publisher *publisher);

/* Without a commit, takes back all that was added. */
void fksdb_set_publisher_end(fksdb_set_publisher *publisher);

#endif
