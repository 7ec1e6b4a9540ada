/* Advisory locks. Each int result is 0, EWOULDBLOCK if another has the lock, or else the errno of a
 * file system that has no such locks. Nothing here waits. */
#ifndef FKSDB_OS_LOCK_H
#define FKSDB_OS_LOCK_H

#include "libfksdb/os/thread.h"

#include <semaphore.h>
#include <stdint.h>

/* An exclusive flock. It lasts until it is dropped, or every copy of the descriptor is closed. */
int fksdb_os_flock(int descriptor);
void fksdb_os_flock_drop(int descriptor);

/* An flock on a file or a directory, which no forked child keeps alive. All zeroes holds nothing.
 * It must not move while it is held. */
typedef struct {
    fksdb_process process; /* that holds it */
    int descriptor;
    fksdb_thread keeper;
    bool is_with_keeper;
    sem_t taken, released;
} fksdb_lock;

int fksdb_lock_take(fksdb_lock *lock, int directory, const char *name);
void fksdb_lock_release(fksdb_lock *lock);

/* A number that two processes share only if each sees the other's flock on this directory: the same
 * running kernel, and the same mount. 0 if that cannot be told. */
uint64_t fksdb_os_lock_domain(int directory);

/* True only for a file system that no other host can have mounted. */
bool fksdb_os_is_local(int directory);

/* Record locks, which network file systems pass on to their servers, and a child does not inherit.
 * One lasts until the process closes any descriptor of the file. */
int fksdb_os_lock_file(int descriptor);
bool fksdb_os_file_is_locked(int directory, const char *name);

#endif
