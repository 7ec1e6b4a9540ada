#include "libfksdb/os/thread.h"

#include <signal.h>

bool fksdb_thread_start(fksdb_thread *thread, void *(*run)(void *), void *context)
{
    /* The program's signals belong to the program's threads. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    thread->running = pthread_create(&thread->handle, NULL, run, context) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return thread->running;
}

void fksdb_thread_join(fksdb_thread *thread)
{
    if (thread->running) {
        pthread_join(thread->handle, NULL);
        thread->running = false;
    }
}
