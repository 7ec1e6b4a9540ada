#include "libfksdb/writer/parallel.h"

#include "libfksdb/common/assert.h"
#include "libfksdb/os/thread.h"

typedef struct {
    const fksdb_tasks *tasks;
    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t slot_is_free, task_is_ready;
    size_t claimed, committed;
    bool is_ready[FKSDB_SLOT_LIMIT];
    bool is_over;
    fksdb_error failure; /* the first of any task */
} crew;

unsigned fksdb_tasks_slots(const fksdb_context *build, uint64_t memory, uint64_t each)
{
    unsigned wanted = build->threads > 1 ? build->threads + FKSDB_SPARE_SLOTS : 1;
    return (unsigned)fksdb_max(fksdb_min(wanted, memory / each), 1);
}

/* Prepares the next task if it has a slot, and else waits. The lock is held around this. */
static void prepare_or_wait(crew *all, pthread_cond_t *event)
{
    const fksdb_tasks *tasks = all->tasks;
    if (all->claimed == fksdb_min(tasks->count, all->committed + tasks->slots)) {
        pthread_cond_wait(event, &all->lock);
        return;
    }
    size_t task = all->claimed++;
    unsigned slot = (unsigned)(task % tasks->slots);
    fksdb_error error;
    pthread_mutex_unlock(&all->lock);
    fksdb_status status = tasks->prepare(tasks->context, slot, task, &error);
    pthread_mutex_lock(&all->lock);
    if (status != FKSDB_OK && all->failure.status == FKSDB_OK) {
        all->failure = error;
        all->is_over = true;
    }
    all->is_ready[slot] = true;
    pthread_cond_signal(&all->task_is_ready);
}

static void *help(void *context)
{
    crew *all = context;
    pthread_mutex_lock(&all->lock);
    while (!all->is_over && all->claimed < all->tasks->count) {
        prepare_or_wait(all, &all->slot_is_free);
    }
    pthread_mutex_unlock(&all->lock);
    return NULL;
}

/* Counts the tasks before this one as committed, and waits for it. False if a task has failed. */
static bool await_task(crew *all, size_t task)
{
    bool *is_ready = &all->is_ready[task % all->tasks->slots];
    pthread_mutex_lock(&all->lock);
    all->committed = task;
    pthread_cond_signal(&all->slot_is_free);
    while (!*is_ready && !all->is_over) {
        prepare_or_wait(all, &all->task_is_ready);
    }
    *is_ready = false;
    bool goes_on = !all->is_over;
    pthread_mutex_unlock(&all->lock);
    return goes_on;
}

static fksdb_status commit_all(crew *all)
{
    const fksdb_tasks *tasks = all->tasks;
    fksdb_status status = FKSDB_OK;
    for (size_t task = 0; status == FKSDB_OK && task < tasks->count; task++) {
        if ((tasks->is_abandoned != NULL && *tasks->is_abandoned) || !await_task(all, task)) {
            break;
        }
        status = tasks->commit(tasks->context, (unsigned)(task % tasks->slots), task);
    }
    return status;
}

fksdb_status fksdb_tasks_run(const fksdb_context *build, const fksdb_tasks *tasks)
{
    FKSDB_ASSERT(tasks->slots >= 1 && tasks->slots <= FKSDB_SLOT_LIMIT);
    crew all = {.tasks = tasks,
                .lock = PTHREAD_MUTEX_INITIALIZER,
                .slot_is_free = PTHREAD_COND_INITIALIZER,
                .task_is_ready = PTHREAD_COND_INITIALIZER};
    fksdb_thread threads[FKSDB_THREAD_LIMIT];
    size_t count = (size_t)fksdb_min(fksdb_min(build->threads, tasks->slots), tasks->count);
    for (size_t i = 1; i < count; i++) {
        fksdb_thread_start(&threads[i], help, &all);
    }
    fksdb_status status = commit_all(&all);
    if (status != FKSDB_OK && fksdb_context_is_forked(build)) {
        return status; /* a helper may have had the lock */
    }
    pthread_mutex_lock(&all.lock);
    all.is_over = true;
    pthread_cond_broadcast(&all.slot_is_free);
    pthread_mutex_unlock(&all.lock);
    for (size_t i = 1; i < count; i++) {
        fksdb_thread_join(&threads[i]);
    }
    pthread_cond_destroy(&all.slot_is_free);
    pthread_cond_destroy(&all.task_is_ready);
    pthread_mutex_destroy(&all.lock);
    if (status == FKSDB_OK && all.failure.status != FKSDB_OK) {
        *build->error = all.failure;
        status = all.failure.status;
    }
    return status;
}
