#include "libfksdb/common/jobs.h"

#include "format/bytes.h"
#include "libfksdb/os/resources.h"

enum { MOMENT_MILLISECONDS = 50 };

unsigned fksdb_pool_size(uint64_t wanted, uint64_t memory)
{
    uint64_t threads = wanted != 0 ? wanted : fksdb_os_processors();
    return (unsigned)fksdb_min(fksdb_min(threads, fksdb_os_thread_room(memory)),
                               FKSDB_THREAD_LIMIT);
}

/* The static functions expect the lock to be held, unless they take it. */
static void unqueue(fksdb_pool *pool, const fksdb_job *job)
{
    fksdb_job **link = &pool->queue;
    while (*link != job) {
        link = &(*link)->next;
    }
    *link = job->next;
    pool->queued--;
}

static void run_queued(fksdb_pool *pool, fksdb_job *job)
{
    unqueue(pool, job);
    job->state = FKSDB_JOB_RUNNING;
    pthread_mutex_unlock(&pool->lock);
    job->status = job->run(job->context, &job->error);
    pthread_mutex_lock(&pool->lock);
    job->state = FKSDB_JOB_DONE;
    pthread_cond_broadcast(&pool->has_news);
}

/* What a thread can do while it waits for a job, or NULL. It leaves to the helpers what they are
 * free to do, since only it can go on once that job ends. */
static fksdb_job *find_short_job(const fksdb_pool *pool, fksdb_job *awaited)
{
    if (pool->queued <= pool->idle_count) {
        return NULL;
    }
    fksdb_job *job =
        awaited->state == FKSDB_JOB_QUEUED && !awaited->is_long ? awaited : pool->queue;
    while (job != NULL && job->is_long) {
        job = job->next;
    }
    return job;
}

static void *help(void *context)
{
    fksdb_pool *pool = context;
    pthread_mutex_lock(&pool->lock);
    while (!pool->is_stopping) {
        if (pool->queue == NULL) {
            pthread_cond_wait(&pool->has_work, &pool->lock);
        } else {
            pool->idle_count--;
            run_queued(pool, pool->queue);
            pool->idle_count++;
        }
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static void add_helper(fksdb_pool *pool)
{
    if (pool->helper_count + 1 < pool->threads &&
        fksdb_thread_start(&pool->helpers[pool->helper_count], help, pool)) {
        pool->helper_count++;
        pool->idle_count++;
    }
}

static void enqueue(fksdb_pool *pool, fksdb_job *job)
{
    fksdb_job **link = &pool->queue;
    while (*link != NULL) {
        link = &(*link)->next;
    }
    *link = job;
    job->next = NULL;
    job->state = FKSDB_JOB_QUEUED;
    job->process = pool->process;
    if (++pool->queued > pool->idle_count) {
        add_helper(pool);
        pthread_cond_broadcast(&pool->has_news);
    }
    pthread_cond_signal(&pool->has_work);
}

/* In the child of a fork the helpers are gone, and one may have held the lock. So it starts anew.
 */
static void lock_pool(fksdb_pool *pool)
{
    fksdb_process process = fksdb_os_process();
    if (pool->process != process) {
        *pool = (fksdb_pool){.threads = pool->threads,
                             .process = process,
                             .lock = PTHREAD_MUTEX_INITIALIZER,
                             .has_work = PTHREAD_COND_INITIALIZER,
                             .has_news = PTHREAD_COND_INITIALIZER};
    }
    pthread_mutex_lock(&pool->lock);
}

bool fksdb_pool_has_helper(fksdb_pool *pool)
{
    if (pool == NULL) {
        return false;
    }
    lock_pool(pool);
    if (pool->helper_count == 0) {
        add_helper(pool);
    }
    bool has_helper = pool->helper_count > 0;
    pthread_mutex_unlock(&pool->lock);
    return has_helper;
}

void fksdb_pool_stop(fksdb_pool *pool)
{
    if (pool == NULL || pool->process != fksdb_os_process()) {
        return;
    }
    pthread_mutex_lock(&pool->lock);
    pool->is_stopping = true;
    pthread_cond_broadcast(&pool->has_work);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->helper_count; i++) {
        fksdb_thread_join(&pool->helpers[i]);
    }
    pthread_cond_destroy(&pool->has_work);
    pthread_cond_destroy(&pool->has_news);
    pthread_mutex_destroy(&pool->lock);
    pool->process = 0;
}

void fksdb_job_start(fksdb_pool *pool, fksdb_job *job, fksdb_job_function *run, void *context)
{
    job->run = run;
    job->context = context;
    if (pool == NULL) {
        job->status = run(context, &job->error);
        return;
    }
    lock_pool(pool);
    enqueue(pool, job);
    pthread_mutex_unlock(&pool->lock);
}

bool fksdb_job_was_cut_off(const fksdb_job *job)
{
    return job->process != 0 && job->process != fksdb_os_process();
}

bool fksdb_job_poll(fksdb_pool *pool, fksdb_job *job)
{
    if (job->process == 0 || fksdb_job_was_cut_off(job)) {
        return true;
    }
    pthread_mutex_lock(&pool->lock);
    if (job->state != FKSDB_JOB_DONE) {
        fksdb_job *other = find_short_job(pool, job);
        if (other != NULL) {
            run_queued(pool, other);
        } else {
            fksdb_thread_wait(&pool->has_news, &pool->lock, MOMENT_MILLISECONDS);
        }
    }
    bool has_ended = job->state == FKSDB_JOB_DONE;
    pthread_mutex_unlock(&pool->lock);
    return has_ended;
}

fksdb_status fksdb_job_await(fksdb_pool *pool, fksdb_job *job, fksdb_error *error)
{
    if (fksdb_job_was_cut_off(job)) {
        job->status = job->run(job->context, &job->error);
    }
    while (!fksdb_job_poll(pool, job)) {
    }
    fksdb_status status = job->status;
    job->status = FKSDB_OK;
    job->process = 0;
    if (status != FKSDB_OK && error != NULL) {
        *error = job->error;
    }
    return status;
}

fksdb_status fksdb_job_drop(fksdb_pool *pool, fksdb_job *job, fksdb_error *error)
{
    if (fksdb_job_was_cut_off(job)) {
        job->process = 0;
    } else if (job->process != 0) {
        pthread_mutex_lock(&pool->lock);
        if (job->state == FKSDB_JOB_QUEUED) {
            unqueue(pool, job);
            job->process = 0;
        }
        pthread_mutex_unlock(&pool->lock);
    }
    return fksdb_job_await(pool, job, error);
}
