/* An update's turn at its destination, which keeps it from undoing the work of another.
 *
 * Updates wait for one another through a lock on the file, or on the manifest of a set. But a plain
 * build takes no such lock, and a file system may have none. So an update also looks, just before
 * its rename, whether the destination is still what it was before the base was opened. */
#ifndef FKSDB_WRITER_PUBLISH_TURN_H
#define FKSDB_WRITER_PUBLISH_TURN_H

#include "libfksdb/os/lock.h"
#include "libfksdb/writer/context.h"

/* All zeroes may be ended. It must not move while it is held. */
typedef struct fksdb_turn {
    fksdb_lock lock;
    fksdb_file_facts facts; /* zeroes if nothing was there */
} fksdb_turn;

/* Waits for other updates of the build's path. */
fksdb_status fksdb_turn_await(fksdb_turn *turn, const fksdb_context *build);
void fksdb_turn_end(fksdb_turn *turn);

/* Gives 0 if the name still leads to what it did, FKSDB_WAS_REPLACED if not, or an errno. */
enum { FKSDB_WAS_REPLACED = -1 };
int fksdb_turn_confirm(const fksdb_turn *turn, int directory, const char *name);

/* As fksdb_context_status, for such a result. */
fksdb_status fksdb_turn_status(const fksdb_context *build, int failure, const char *action);

#endif
