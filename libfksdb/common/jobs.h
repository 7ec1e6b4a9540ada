/* Work that runs beside its caller. This is the only way in which the writer and the checker use
 * threads: each has one pool, whose helpers start when there is work for them.
 *
 * A thread that waits for a job runs queued jobs meanwhile, so the caller counts as one of the
 * threads, and a job may start and await jobs of its own. A job never calls the user's callbacks.
 * The pool may be NULL in every call, and a job then runs as it is started. */
#ifndef FKSDB_COMMON_JOBS_H
#define FKSDB_COMMON_JOBS_H

#include "libfksdb/common/error.h"
#include "libfksdb/os/thread.h"

enum { FKSDB_THREAD_LIMIT = 64 };

typedef fksdb_status fksdb_job_function(void *context, fksdb_error *error);

/* Starts as all zeroes. It must not move, nor be started again, until it is awaited or dropped. */
typedef struct fksdb_job {
    fksdb_process process; /* whose pool has it, or 0 */
    bool is_long; /* only a helper runs it, so that a thread that waits is soon free again */
    enum { FKSDB_JOB_QUEUED, FKSDB_JOB_RUNNING, FKSDB_JOB_DONE } state; /* in that pool */
    fksdb_job_function *run;
    void *context;
    struct fksdb_job *next;
    fksdb_status status;
    fksdb_error error;
} fksdb_job;

/* Set the first field, and zero the rest. */
typedef struct {
    unsigned threads;                  /* the most, with the caller's own */
    fksdb_process process;             /* in which the rest is valid */
    pthread_mutex_t lock;              /* guards the rest, and the state of each job */
    pthread_cond_t has_work, has_news; /* for helpers, and for threads that await a job */
    fksdb_job *queue;
    unsigned queued, helper_count, idle_count;
    bool is_stopping;
    fksdb_thread helpers[FKSDB_THREAD_LIMIT - 1];
} fksdb_pool;

/* How many threads to use for a request, in which 0 means one for each processor. So much memory
 * is yet to be allocated. */
unsigned fksdb_pool_size(uint64_t wanted, uint64_t memory);

/* Starts a helper if there is none. False if none is to be had. */
bool fksdb_pool_has_helper(fksdb_pool *pool);

/* Ends the helpers. No job is left. */
void fksdb_pool_stop(fksdb_pool *pool);

void fksdb_job_start(fksdb_pool *pool, fksdb_job *job, fksdb_job_function *run, void *context);

/* True in the child of a fork that came after the start, so that the work may be half done. */
bool fksdb_job_was_cut_off(const fksdb_job *job);

/* Helps or waits for a moment, and says whether the job has ended. */
bool fksdb_job_poll(fksdb_pool *pool, fksdb_job *job);

/* Gives the job's result, or FKSDB_OK if none was started. One that was cut off runs again. */
fksdb_status fksdb_job_await(fksdb_pool *pool, fksdb_job *job, fksdb_error *error);

/* The same, except that a job that has not begun, or was cut off, does not run. */
fksdb_status fksdb_job_drop(fksdb_pool *pool, fksdb_job *job, fksdb_error *error);

#endif
