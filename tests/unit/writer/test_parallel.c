#include "libfksdb/writer/context.h"
#include "tests/unit/support/support.h"

#include <stdatomic.h>
#include <unistd.h>

/* Once both tasks have begun, the first gives up at once, and the second fails a little later. */
static fksdb_status give_up_then_fail(void *context, unsigned worker, size_t task,
                                      fksdb_error *error)
{
    atomic_int *begun = context;
    REQUIRE(worker < 2);
    for (atomic_fetch_add(begun, 1); atomic_load(begun) < 2;) {
        usleep(100);
    }
    if (task == 0) {
        return FKSDB_NOT_FOUND;
    }
    usleep(20000);
    return FKSDB_FAIL(error, FKSDB_CANCELLED, NULL, "the real error");
}

START_TEST(giving_up_on_a_seed_never_hides_an_error)
{
    atomic_int begun = 0;
    fksdb_error error = {0};
    fksdb_tasks tasks = {.run = give_up_then_fail, .context = &begun, .count = 2, .threads = 2};
    REQUIRE_STATUS(fksdb_tasks_run(&(fksdb_context){.error = &error}, &tasks), FKSDB_CANCELLED);
    ck_assert_str_eq(error.message, "the real error");
}
END_TEST

SUITE("job", giving_up_on_a_seed_never_hides_an_error)
