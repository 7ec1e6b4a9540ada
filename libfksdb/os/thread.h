/* Running a function beside the caller. */
#ifndef FKSDB_OS_THREAD_H
#define FKSDB_OS_THREAD_H

#include <pthread.h>
#include <stdbool.h>

typedef struct {
    pthread_t handle;
    bool running;
} fksdb_thread;

/* False if no thread is to be had: the caller then does the work itself. */
bool fksdb_thread_start(fksdb_thread *thread, void *(*run)(void *), void *context);

/* Waits for the thread, if one was started. */
void fksdb_thread_join(fksdb_thread *thread);

#endif
