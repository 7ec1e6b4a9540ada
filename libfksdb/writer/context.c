#include "libfksdb/writer/context.h"

#include "libfksdb/os/thread.h"

#include <stdatomic.h>

typedef struct {
    const fksdb_context *build;
    const fksdb_tasks *tasks;
    atomic_size_t next;
    atomic_uint helpers;
    atomic_int status;
} crew;

fksdb_status fksdb_context_report(const fksdb_context *build, const char *stage, uint64_t done,
                                  uint64_t total)
{
    if (build->progress != NULL && build->progress(build->context, stage, done, total) != 0) {
        return FKSDB_FAIL(build->error, FKSDB_CANCELLED, build->path, "the build was cancelled");
    }
    return FKSDB_OK;
}

static fksdb_status report(const crew *all, size_t done, fksdb_error *error)
{
    const fksdb_tasks *tasks = all->tasks;
    fksdb_context build = *all->build;
    build.error = error;
    uint64_t gained = (tasks->to - tasks->from) / tasks->count * done;
    return fksdb_context_report(&build, tasks->stage, tasks->from + gained, tasks->total);
}

static void work(crew *all, unsigned worker)
{
    const fksdb_tasks *tasks = all->tasks;
    fksdb_error error = {0};
    while (atomic_load(&all->status) == FKSDB_OK) {
        size_t task = atomic_fetch_add(&all->next, 1);
        if (task >= tasks->count) {
            break;
        }
        fksdb_status status =
            worker == 0 && tasks->stage != NULL ? report(all, task, &error) : FKSDB_OK;
        if (status == FKSDB_OK) {
            status = tasks->run(tasks->context, worker, task, &error);
        }
        int seen = FKSDB_OK;
        while (status != FKSDB_OK && (seen == FKSDB_OK || seen == FKSDB_NOT_FOUND)) {
            if (atomic_compare_exchange_strong(&all->status, &seen, (int)status)) {
                if (status != FKSDB_NOT_FOUND) {
                    *all->build->error = error;
                }
                break;
            }
        }
    }
}

static void *help(void *context)
{
    crew *all = context;
    work(all, atomic_fetch_add(&all->helpers, 1) + 1);
    return NULL;
}

fksdb_status fksdb_tasks_run(const fksdb_context *build, const fksdb_tasks *tasks)
{
    crew all = {build, tasks, 0, 0, FKSDB_OK};
    fksdb_thread threads[FKSDB_THREAD_LIMIT];
    size_t count = (size_t)fksdb_min(tasks->threads, tasks->count);
    for (size_t i = 1; i < count; i++) {
        fksdb_thread_start(&threads[i], help, &all);
    }
    work(&all, 0);
    for (size_t i = 1; i < count; i++) {
        fksdb_thread_join(&threads[i]);
    }
    return (fksdb_status)atomic_load(&all.status);
}
