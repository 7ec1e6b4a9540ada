/* A series of jobs that are prepared side by side, and then committed one by one, in order.
 *
 * Only the calling thread commits. So a result never depends on the number of threads, and no two
 * threads queue to write one file. */
#ifndef FKSDB_COMMON_TASKS_H
#define FKSDB_COMMON_TASKS_H

#include "libfksdb/common/jobs.h"

/* Two slots more than threads let the helpers go on while a task is committed. */
enum { FKSDB_SPARE_SLOTS = 2, FKSDB_SLOT_LIMIT = FKSDB_THREAD_LIMIT + FKSDB_SPARE_SLOTS };

typedef struct {
    /* A task has the slot task % slots to itself, from the first of these to the second. */
    fksdb_status (*prepare)(void *context, unsigned slot, size_t task, fksdb_error *error);
    fksdb_status (*commit)(void *context, unsigned slot, size_t task);
    void *context;
    size_t count;
    unsigned slots;
    const bool *is_abandoned; /* may be NULL; a commit sets it to drop the remaining tasks */
} fksdb_tasks;

/* How many slots a pool's threads can use, with so much memory for each: at least one. */
unsigned fksdb_tasks_slots(const fksdb_pool *pool, uint64_t memory, uint64_t each);

/* Stops at the first failure, and returns it. Abandoning the tasks never hides one. */
fksdb_status fksdb_tasks_run(fksdb_pool *pool, const fksdb_tasks *tasks, fksdb_error *error);

#endif
