/* What each object does in a child. */
#include "libfksdb/writer/writer.h"
#include "tests/unit/support/model.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *no_fork_beside_threads(void)
{
#ifdef __SANITIZE_ADDRESS__
    return "AddressSanitizer's malloc does not survive a fork beside a busy thread";
#else
    return is_emulated() ? "an emulator does not survive a fork beside a busy thread" : NULL;
#endif
}

START_TEST(handles_and_cursors_work_on_in_both_processes)
{
    model list = model_numbered(500, 200);
    model_write(&list, "set", WRITING(.flags = FKSDB_WRITER_COMPRESS, .shard_count = 3));
    fksdb *db = open_path("set");
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    fksdb_slice value;
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    REQUIRE_OK(fksdb_cursor_next(cursor, &key, &value));
    pid_t child = fork();
    if (child != 0) {
        require_child_passed(child);
    }
    REQUIRE_OK(fksdb_cursor_next(cursor, &key, &value));
    REQUIRE(slices_equal(key, list.records[1].key) && slices_equal(value, list.records[1].value));
    model_compare(&list, db);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
    if (child == 0) {
        _exit(0);
    }
}
END_TEST

static atomic_bool stops;

static void replace_with(const char *path, const char *temporary)
{
    REQUIRE(link(path, temporary) == 0 && rename(temporary, "db") == 0);
    remove(temporary); /* a rename onto the same file leaves it */
}

START_TEST(a_follower_goes_its_own_way_in_each_process)
{
    model old = model_numbered(10, 10);
    model new = model_numbered(20, 10);
    fksdb_follower *follower = NULL;
    int replaced = 0;
    model_write(&old, "db", NULL);
    REQUIRE_OK(fksdb_follower_open("db", NULL, &follower));
    const fksdb *borrowed = fksdb_follower_acquire(follower);
    model_write(&new, "db", NULL);
    pid_t child = fork();
    if (child != 0) {
        require_child_passed(child);
    }
    REQUIRE_OK(fksdb_follower_refresh(follower, &replaced, NULL));
    REQUIRE(replaced == 1);
    const fksdb *latest = fksdb_follower_acquire(follower);
    model_compare(&old, borrowed);
    model_compare(&new, latest);
    fksdb_follower_release(follower, borrowed);
    fksdb_follower_release(follower, latest);
    fksdb_follower_close(follower);
    model_free(&old);
    model_free(&new);
    if (child == 0) {
        _exit(0);
    }
}
END_TEST

static void *refresh_for_ever(void *follower)
{
    for (size_t i = 0; !stops; i++) {
        replace_with(i % 2 != 0 ? "one" : "two", "next");
        REQUIRE_OK(fksdb_follower_refresh(follower, NULL, NULL));
        for (size_t j = 0; j < 1000; j++) {
            fksdb_follower_release(follower, fksdb_follower_acquire(follower));
        }
    }
    return NULL;
}

START_TEST(a_follower_works_whatever_another_thread_was_doing)
{
    model list = model_numbered(2000, 100);
    fksdb_follower *follower = NULL;
    pthread_t timer;
    model_write(&list, "one", NULL);
    model_write(&list, "two", NULL);
    replace_with("one", "next");
    REQUIRE_OK(fksdb_follower_open("db", NULL, &follower));
    REQUIRE(pthread_create(&timer, NULL, refresh_for_ever, follower) == 0);
    for (size_t i = 0; i < 100; i++) {
        pid_t child = fork();
        if (child == 0) {
            fksdb_slice value;
            alarm(60);
            REQUIRE_OK(fksdb_follower_refresh(follower, NULL, NULL));
            const fksdb *db = fksdb_follower_acquire(follower);
            REQUIRE_OK(fksdb_get(db, "key-00000007", 12, &value));
            fksdb_follower_release(follower, db);
            fksdb_follower_close(follower);
            _exit(0);
        }
        require_child_passed(child);
    }
    stops = true;
    REQUIRE(pthread_join(timer, NULL) == 0);
    fksdb_follower_close(follower);
    model_free(&list);
}
END_TEST

static void add_range(fksdb_writer *writer, const model *list, size_t first, size_t end)
{
    for (const model_record *each = list->records + first; each < list->records + end; each++) {
        REQUIRE_OK(fksdb_writer_add(writer, each->key.data, each->key.size, each->value.data,
                                    each->value.size));
    }
}

/* The two add other values to the same keys, and so would write other bytes to the same places. */
static void finish_as(fksdb_writer *writer, const model *list, char letter)
{
    for (size_t i = 4; i < 8; i++) {
        memset((void *)list->records[i].value.data, letter, list->records[i].value.size);
    }
    add_range(writer, list, 4, 8);
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
    model_compare_path(list, "db");
}

static void fork_a_writer(uint32_t threads, uint32_t trials)
{
    model list = model_numbered(8, 800000);
    for (uint32_t trial = 0; trial < trials; trial++) {
        fksdb_writer *writer = NULL;
        int turn[2];
        char byte = 0;
        REQUIRE(pipe(turn) == 0);
        REQUIRE_OK(fksdb_writer_open(
            "db", WRITING(.threads = threads, .flags = FKSDB_WRITER_NO_SYNC), &writer));
        add_range(writer, &list, 0, 4);
        pid_t child = fork();
        if ((child == 0) == (trial % 2 == 0)) {
            REQUIRE(close(turn[1]) == 0 && read(turn[0], &byte, 1) == 1);
        }
        finish_as(writer, &list, child == 0 ? 'c' : 'p');
        REQUIRE(byte != 0 || write(turn[1], "x", 1) == 1);
        if (child == 0) {
            _exit(0);
        }
        require_child_passed(child);
    }
    model_free(&list);
}

START_TEST(a_writer_goes_on_in_both_processes_in_either_order)
{
    fork_a_writer(1, 2);
}
END_TEST

START_TEST(a_writer_goes_on_whatever_its_helper_was_doing)
{
    fork_a_writer(2, 6);
}
END_TEST

static bool has_sort_job(const fksdb_writer *writer)
{
    bool has_job = false;
    for (size_t i = 0; i < writer->sorter.buffer_count; i++) {
        has_job |= writer->sorter.buffers[i].job.process != 0;
    }
    return has_job;
}

/* The fork comes just as the job starts: for a first run in memory, or for one in a shared file. */
static void fork_a_sorter(bool has_spilled, bool child_is_first)
{
    model list = model_numbered(has_spilled ? 1800 : 900, 10000);
    fksdb_writer *writer = NULL;
    int turn[2];
    char byte = 0;
    size_t added = 0;
    model_shuffle(&list, 1);
    REQUIRE(pipe(turn) == 0);
    REQUIRE_OK(fksdb_writer_open(
        "db", WRITING(.threads = 2, .memory = 24 << 20, .flags = FKSDB_WRITER_NO_SYNC), &writer));
    const fksdb_block_store *store = &writer->sorter.passes[0].records.store;
    for (; !has_sort_job(writer) || (has_spilled && store->part_count == 0); added++) {
        REQUIRE(added < list.count);
        add_range(writer, &list, added, added + 1);
    }
    pid_t child = fork();
    for (size_t i = added; i < list.count; i++) {
        memset((void *)list.records[i].value.data, child == 0 ? 'c' : 'p', 100);
    }
    add_range(writer, &list, added, list.count);
    if ((child == 0) != child_is_first) {
        REQUIRE(close(turn[1]) == 0 && read(turn[0], &byte, 1) == 1);
    }
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
    model_resolve(&list, FKSDB_DUPLICATES_ERROR);
    model_compare_path(&list, "db");
    model_free(&list);
    REQUIRE(byte != 0 || write(turn[1], "x", 1) == 1);
    if (child == 0) {
        _exit(0);
    }
    require_child_passed(child);
}

START_TEST(a_writer_goes_on_in_both_processes_while_runs_are_sorted)
{
    fork_a_sorter(false, true);
    fork_a_sorter(true, false);
    if (scaled(10) == 10) {
        fork_a_sorter(true, true);
    }
}
END_TEST

static fksdb_status count_and_linger(void *context, fksdb_error *error)
{
    (void)error;
    for (atomic_fetch_add((atomic_int *)context, 1); !stops;) {
        usleep(100);
    }
    return FKSDB_OK;
}

/* At the fork the first two jobs are running, and the others are queued. */
START_TEST(a_job_that_was_cut_off_runs_again_unless_it_is_dropped)
{
    fksdb_pool pool = {.threads = 3};
    fksdb_job jobs[4] = {0};
    atomic_int runs[4] = {0};
    for (size_t i = 0; i < 4; i++) {
        fksdb_job_start(&pool, &jobs[i], count_and_linger, &runs[i]);
    }
    while (runs[0] + runs[1] < 2) {
        usleep(100);
    }
    pid_t child = fork();
    bool is_child = child == 0;
    stops = true;
    for (size_t i = 0; i < 4; i++) {
        bool drops = is_child && i % 2 == 1;
        REQUIRE(fksdb_job_was_cut_off(&jobs[i]) == is_child);
        REQUIRE_OK((drops ? fksdb_job_drop : fksdb_job_await)(&pool, &jobs[i], NULL));
        REQUIRE(runs[i] == (is_child ? (i < 2) + !drops : 1));
    }
    jobs[0].is_long = true; /* so the child needs a helper of its own */
    fksdb_job_start(&pool, &jobs[0], count_and_linger, &runs[2]);
    REQUIRE_OK(fksdb_job_await(&pool, &jobs[0], NULL));
    REQUIRE(runs[2] == 2);
    fksdb_pool_stop(&pool);
    if (is_child) {
        _exit(0);
    }
    require_child_passed(child);
}
END_TEST

typedef struct {
    size_t reports_left;
    pid_t child;
} forker;

static int fork_at_report(void *context, const char *stage, uint64_t done, uint64_t total)
{
    forker *plan = context;
    REQUIRE(stage != NULL && done <= total);
    if (plan->reports_left-- == 0 && (plan->child = fork()) != 0) {
        require_child_passed(plan->child);
    }
    return 0;
}

START_TEST(a_child_forked_while_finishing_fails_and_harms_nothing)
{
    model list = model_numbered(300, 100);
    for (uint32_t shards = 0; shards <= 2; shards += 2) {
        const char *path = shards == 0 ? "db" : "set";
        forker plan = {0, 1};
        size_t at = 0;
        for (; plan.child > 0; at++) {
            fksdb_error error;
            plan = (forker){at, -1};
            model_write(&(model){0}, path,
                        WRITING(.shard_count = shards, .flags = FKSDB_WRITER_NO_SYNC));
            fksdb_status status =
                model_try_write(&list, path,
                                WRITING(.shard_count = shards, .progress = fork_at_report,
                                        .context = &plan, .memory = 1, .threads = 1),
                                &error);
            if (plan.child == 0) {
                REQUIRE_STATUS(status, FKSDB_INVALID_ARGUMENT);
                REQUIRE_TEXT(error.message, "only the parent can continue");
                _exit(0);
            }
            REQUIRE_OK(status);
            model_compare_path(&list, path);
        }
        REQUIRE(at > 3);
    }
    model_free(&list);
}
END_TEST

typedef struct {
    int until[2]; /* the grandchild lives until this pipe is closed */
    bool is_killed;
} lingerer;

static int leave_a_child(void *context, const char *stage, uint64_t done, uint64_t total)
{
    const lingerer *plan = context;
    char byte = 0;
    if (strcmp(stage, "publishing") == 0 && done == total) {
        if (fork() == 0) {
            _exit(close(plan->until[1]) != 0 || read(plan->until[0], &byte, 1) != 0);
        }
        if (plan->is_killed) {
            raise(SIGKILL);
        }
    }
    return 0;
}

/* Only a descriptor table of its own keeps a lock from the child of a parent that is killed. */
static const char *no_private_descriptors(void)
{
#if defined(SYS_close_range) && !defined(FKSDB_PORTABLE)
    return syscall(SYS_close_range, 9999, 9999, 0) == 0 ? NULL : "the system has no close_range";
#else
    return "this build does not use close_range";
#endif
}

static void build_and_leave_a_child(lingerer plan)
{
    int ending = 0;
    REQUIRE(pipe(plan.until) == 0);
    pid_t builder = fork();
    if (builder == 0) {
        model_write(&(model){0}, "set",
                    WRITING(.shard_count = 2, .progress = leave_a_child, .context = &plan));
        _exit(0);
    }
    REQUIRE(waitpid(builder, &ending, 0) == builder && ending == (plan.is_killed ? SIGKILL : 0));
    int directory = open("set", O_RDONLY);
    REQUIRE(flock(directory, LOCK_EX | LOCK_NB) == 0 && close(directory) == 0);
    model_write(&(model){0}, "set", WRITING(.shard_count = 1));
    REQUIRE(directory_size("set") == 2 && close(plan.until[1]) == 0);
}

START_TEST(a_child_keeps_no_lock_alive)
{
    build_and_leave_a_child((lingerer){.is_killed = false});
}
END_TEST

START_TEST(a_child_keeps_no_lock_of_a_killed_parent_alive)
{
    build_and_leave_a_child((lingerer){.is_killed = true});
}
END_TEST

SUITE("fork", handles_and_cursors_work_on_in_both_processes,
      a_follower_goes_its_own_way_in_each_process,
      a_writer_goes_on_in_both_processes_in_either_order,
      a_child_forked_while_finishing_fails_and_harms_nothing, a_child_keeps_no_lock_alive)
SUITE_UNLESS(no_fork_beside_threads, "fork", a_follower_works_whatever_another_thread_was_doing,
             a_writer_goes_on_whatever_its_helper_was_doing,
             a_writer_goes_on_in_both_processes_while_runs_are_sorted,
             a_job_that_was_cut_off_runs_again_unless_it_is_dropped)
SUITE_UNLESS(no_private_descriptors, "fork", a_child_keeps_no_lock_of_a_killed_parent_alive)
