/* Publishing a set: shards first, under names of their own, and the manifest last. */
#ifndef FKSDB_WRITER_PUBLISH_SET_PUBLISHER_H
#define FKSDB_WRITER_PUBLISH_SET_PUBLISHER_H

#include "format/manifest.h"
#include "libfksdb/writer/publish/destination.h"
#include "libfksdb/writer/publish/atomic_file.h"

typedef struct {
    const fksdb_destination *destination;
    fksdb_error *error;
    bool sync;
    int directory; /* locked, so that no other build sweeps these shards away */
    bool made_directory, is_published;
    fksdb_manifest manifest;
    uint8_t *bytes;
    bool *is_new; /* for each shard: it had no file of its name before */
} fksdb_publication;

/* Waits for other builds of the same set. End it whatever this returns. */
fksdb_status fksdb_publication_begin(fksdb_publication *publication,
                                     const fksdb_destination *destination, uint32_t shard_count,
                                     bool sync, fksdb_error *error);

/* Creates a draft for a shard. Close it whatever this returns. */
fksdb_status fksdb_publication_draft(fksdb_publication *publication, fksdb_draft *draft);

/* Add a shard: from a finished draft, and from a file that lies elsewhere. */
fksdb_status fksdb_publication_add(fksdb_publication *publication, fksdb_draft *draft,
                                   const fksdb_header *shard);
fksdb_status fksdb_publication_link(fksdb_publication *publication, int descriptor,
                                    const fksdb_header *shard);

/* Writes the manifest, and removes the shards that it does not list. */
fksdb_status fksdb_publication_commit(fksdb_publication *publication);

/* Without a commit, takes back all that was added. */
void fksdb_publication_end(fksdb_publication *publication);

#endif
