#include "libfksdb/os/thread.h"

#include <signal.h>
#include <time.h>
#include <unistd.h>

bool fksdb_thread_start(fksdb_thread *thread, void *(*run)(void *), void *context)
{
    pthread_attr_t attributes;
    thread->process = 0;
    if (pthread_attr_init(&attributes) != 0) {
        return false;
    }
    pthread_attr_setstacksize(&attributes, FKSDB_STACK_SIZE);
    /* The program's signals belong to the program's threads. But a fault in a mapped file is this
     * one's, and while it was blocked would end the process without calling a handler. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigdelset(&all, SIGBUS);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&thread->handle, &attributes, run, context) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    thread->process = started ? getpid() : 0;
    return started;
}

bool fksdb_thread_join(fksdb_thread *thread)
{
    pid_t process = thread->process;
    thread->process = 0;
    return process == 0 || (process == getpid() && pthread_join(thread->handle, NULL) == 0);
}

void fksdb_thread_wait(pthread_cond_t *event, pthread_mutex_t *lock, unsigned milliseconds)
{
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    long nanoseconds = end.tv_nsec + (long)milliseconds * 1000000;
    end.tv_sec += nanoseconds / 1000000000;
    end.tv_nsec = nanoseconds % 1000000000;
    pthread_cond_timedwait(event, lock, &end);
}

fksdb_process fksdb_os_process(void)
{
    return getpid();
}

void fksdb_os_pause(unsigned milliseconds)
{
    struct timespec time = {(time_t)(milliseconds / 1000), (long)(milliseconds % 1000) * 1000000};
    nanosleep(&time, NULL);
}
