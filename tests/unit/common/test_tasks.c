#include "libfksdb/common/tasks.h"
#include "tests/unit/support/support.h"

#include <stdatomic.h>
#include <unistd.h>

typedef struct {
    size_t in_slot[FKSDB_SLOT_LIMIT];
    size_t committed;
    atomic_int begun;
    bool is_abandoned;
} record;

static fksdb_status note_task(void *context, unsigned slot, size_t task, fksdb_error *error)
{
    (void)error;
    ((record *)context)->in_slot[slot] = task;
    usleep((useconds_t)(task * 7 % 5 * 50));
    return FKSDB_OK;
}

static fksdb_status require_turn(void *context, unsigned slot, size_t task)
{
    record *seen = context;
    REQUIRE(seen->in_slot[slot] == task && seen->committed++ == task);
    return FKSDB_OK;
}

START_TEST(tasks_are_committed_in_order_from_slots_of_their_own)
{
    for (unsigned trial = 0; trial < 16; trial++) {
        record seen = {0};
        fksdb_tasks tasks = {note_task, require_turn, &seen, 100, 1 + trial / 4 * 2, NULL};
        fksdb_pool pool = {.threads = 1 + trial % 4};
        REQUIRE_OK(fksdb_tasks_run(trial % 4 > 0 ? &pool : NULL, &tasks, NULL));
        fksdb_pool_stop(&pool);
        REQUIRE(seen.committed == 100);
    }
}
END_TEST

/* Once both tasks have begun, the first is ready at once, and the second fails a little later. */
static fksdb_status fail_late(void *context, unsigned slot, size_t task, fksdb_error *error)
{
    record *seen = context;
    REQUIRE(slot == task);
    for (atomic_fetch_add(&seen->begun, 1); atomic_load(&seen->begun) < 2;) {
        usleep(100);
    }
    if (task == 0) {
        return FKSDB_OK;
    }
    usleep(20000);
    return FKSDB_FAIL(error, FKSDB_IO_ERROR, NULL, "the real error");
}

static fksdb_status give_up(void *context, unsigned slot, size_t task)
{
    REQUIRE(slot == 0 && task == 0);
    ((record *)context)->is_abandoned = true;
    return FKSDB_OK;
}

START_TEST(giving_up_on_a_seed_never_hides_an_error)
{
    record seen = {0};
    fksdb_error error = {0};
    fksdb_tasks tasks = {fail_late, give_up, &seen, 2, 2, &seen.is_abandoned};
    fksdb_pool pool = {.threads = 2};
    REQUIRE_STATUS(fksdb_tasks_run(&pool, &tasks, &error), FKSDB_IO_ERROR);
    fksdb_pool_stop(&pool);
    ck_assert_str_eq(error.message, "the real error");
}
END_TEST

SUITE("tasks", tasks_are_committed_in_order_from_slots_of_their_own,
      giving_up_on_a_seed_never_hides_an_error)
