/* A build's claim on a set's directory, which keeps other builds from removing its shards.
 *
 * Locks make builds take turns: an flock on the directory within one host, and a record lock on the
 * claim's file between hosts. But a file system may have no locks, or keep them to each host
 * without a word. So safety rests on names alone, and on rename being atomic:
 *
 * - A build makes its claim before it adds a shard. The claim's file is the new manifest, so
 * renaming it publishes the set and ends the claim. A build whose claim was taken for dead cannot
 * publish.
 * - Shards are removed only by a build that has made a directory, its gate, and then seen no other
 *   claim. It removes each by renaming it into the gate.
 * - Every build, after making its claim, removes the gates of all others.
 *
 * Of a build that starts and one that removes, either the second sees the claim or the first shuts
 * the gate, after which every rename into it fails. */
#ifndef FKSDB_WRITER_PUBLISH_CLAIM_H
#define FKSDB_WRITER_PUBLISH_CLAIM_H

#include "libfksdb/os/lock.h"
#include "libfksdb/writer/publish/atomic_file.h"

/* All zeroes may be released. It must not move while it is held. */
typedef struct {
    const fksdb_context *build;
    int directory; /* borrowed */
    fksdb_lock lock;
    uint64_t domain; /* of that lock, or 0 */
    fksdb_atomic_file manifest;
    char gate[FKSDB_TEMPORARY_NAME_SIZE];  /* "" if none was made */
    char rival[FKSDB_TEMPORARY_NAME_SIZE]; /* another claim that was seen at the last look, or "" */
} fksdb_claim;

/* Each int result is 0 or an errno. */

/* Gives EWOULDBLOCK if another build has a lock. Release the claim whatever this returns. */
int fksdb_claim_take(fksdb_claim *claim, const fksdb_context *build, int directory,
                     fksdb_access_losses *losses);

/* Shows other hosts that the build is alive. */
void fksdb_claim_renew(const fksdb_claim *claim);

/* Opens the gate again if it was shut, and looks for other claims anew. */
int fksdb_claim_look_again(fksdb_claim *claim);

/* Removes a shard, unless another build could need it: then gives EBUSY, or ENOENT if the gate is
 * shut. */
int fksdb_claim_remove(const fksdb_claim *claim, const char *name);

void fksdb_claim_release(fksdb_claim *claim);

#endif
