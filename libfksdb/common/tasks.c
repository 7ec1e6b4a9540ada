#include "libfksdb/common/tasks.h"

#include "format/bytes.h"

#include <stdlib.h>

typedef struct {
    fksdb_job job;
    const fksdb_tasks *tasks;
    size_t task;
} task_slot;

unsigned fksdb_tasks_slots(const fksdb_pool *pool, uint64_t memory, uint64_t each)
{
    unsigned wanted = pool != NULL ? pool->threads + FKSDB_SPARE_SLOTS : 1;
    return (unsigned)fksdb_max(fksdb_min(wanted, memory / each), 1);
}

static fksdb_status prepare_task(void *context, fksdb_error *error)
{
    const task_slot *slot = context;
    const fksdb_tasks *tasks = slot->tasks;
    return tasks->prepare(tasks->context, (unsigned)(slot->task % tasks->slots), slot->task, error);
}

static fksdb_status commit_all(fksdb_pool *pool, const fksdb_tasks *tasks, task_slot *slots,
                               fksdb_error *error)
{
    fksdb_status status = FKSDB_OK;
    for (size_t task = 0, started = 0; status == FKSDB_OK && task < tasks->count; task++) {
        if (tasks->is_abandoned != NULL && *tasks->is_abandoned) {
            break;
        }
        for (; started < fksdb_min(task + tasks->slots, tasks->count); started++) {
            task_slot *slot = &slots[started % tasks->slots];
            slot->tasks = tasks;
            slot->task = started;
            fksdb_job_start(pool, &slot->job, prepare_task, slot);
        }
        status = fksdb_job_await(pool, &slots[task % tasks->slots].job, error);
        if (status == FKSDB_OK) {
            status = tasks->commit(tasks->context, (unsigned)(task % tasks->slots), task);
        }
    }
    return status;
}

fksdb_status fksdb_tasks_run(fksdb_pool *pool, const fksdb_tasks *tasks, fksdb_error *error)
{
    task_slot *slots = calloc(tasks->slots, sizeof *slots);
    if (slots == NULL) {
        return fksdb_fail_memory(error);
    }
    bool is_worth_threads = tasks->slots > 1 && tasks->count > 1;
    fksdb_status status = commit_all(is_worth_threads ? pool : NULL, tasks, slots, error);
    for (unsigned i = 0; i < tasks->slots; i++) {
        fksdb_status late = fksdb_job_drop(pool, &slots[i].job, status == FKSDB_OK ? error : NULL);
        status = status == FKSDB_OK ? late : status;
    }
    free(slots);
    return status;
}
