/* Running a function beside the caller. */
#ifndef FKSDB_OS_THREAD_H
#define FKSDB_OS_THREAD_H

#include "libfksdb/os/input.h"

#include <pthread.h>
#include <stdbool.h>
#include <sys/types.h>

/* The usual 8 MiB for each thread would soon fill a limited address space. */
enum { FKSDB_STACK_SIZE = 1 << 20 };

/* All zeroes is a thread that was not started. */
typedef struct {
    pthread_t handle;
    pid_t process; /* in which it runs */
} fksdb_thread;

/* False if no thread is to be had: the caller then does the work itself. */
bool fksdb_thread_start(fksdb_thread *thread, void *(*run)(void *), void *context);

/* Waits for the thread, if one was started. False if a fork has left it behind in the parent, so
 * that its work may be half done. */
bool fksdb_thread_join(fksdb_thread *thread);

/* As pthread_cond_wait, for at most so long: less than a second. */
void fksdb_thread_wait(pthread_cond_t *event, pthread_mutex_t *lock, unsigned milliseconds);

#endif
