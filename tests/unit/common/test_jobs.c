/* The pool. test_fork.c has what becomes of its jobs in a child. */
#include "libfksdb/common/jobs.h"
#include "tests/unit/support/support.h"

#include <stdatomic.h>
#include <unistd.h>

typedef struct {
    fksdb_job job;
    fksdb_status result;
    atomic_bool is_held; /* it does not end until this is cleared */
    atomic_int runs;
    pthread_t thread;
} probe;

static fksdb_status run_probe(void *context, fksdb_error *error)
{
    probe *self = context;
    self->thread = pthread_self();
    for (self->runs++; self->is_held;) {
        usleep(100);
    }
    return self->result == FKSDB_OK ? FKSDB_OK : FKSDB_FAIL(error, self->result, NULL, "its own");
}

static void start(fksdb_pool *pool, probe *self)
{
    fksdb_job_start(pool, &self->job, run_probe, self);
}

static void occupy_helper(fksdb_pool *pool, probe *self)
{
    self->is_held = true;
    for (start(pool, self); self->runs == 0;) {
        usleep(100);
    }
}

static bool ran_here(const probe *self)
{
    return self->runs == 1 && pthread_equal(self->thread, pthread_self()) != 0;
}

START_TEST(each_job_gives_its_own_result_once)
{
    for (unsigned threads = 0; threads <= 3; threads++) {
        fksdb_pool some = {.threads = threads};
        fksdb_pool *pool = threads > 0 ? &some : NULL;
        probe probes[20] = {0};
        for (size_t i = 0; i < COUNT(probes); i++) {
            probes[i].result = i % 3 == 0 ? FKSDB_TOO_LARGE : FKSDB_OK;
            start(pool, &probes[i]);
            REQUIRE(pool != NULL || ran_here(&probes[i]));
        }
        for (size_t i = COUNT(probes); i-- > 0;) {
            fksdb_error error = {0};
            REQUIRE_STATUS(fksdb_job_await(pool, &probes[i].job, &error), probes[i].result);
            REQUIRE(error.status == probes[i].result);
            ck_assert_str_eq(error.message, i % 3 == 0 ? "its own" : "");
            REQUIRE_OK(fksdb_job_await(pool, &probes[i].job, NULL));
            REQUIRE(probes[i].runs == 1);
        }
        REQUIRE(fksdb_pool_has_helper(pool) == (threads > 1));
        fksdb_pool_stop(pool);
    }
}
END_TEST

typedef struct {
    fksdb_pool *pool;
    unsigned depth, leaves;
} tree;

static fksdb_status count_leaves(void *context, fksdb_error *error)
{
    tree *node = context;
    fksdb_job jobs[3] = {0};
    tree below[3];
    size_t count = node->depth > 0 ? COUNT(jobs) : 0;
    node->leaves = count == 0;
    for (size_t i = 0; i < count; i++) {
        below[i] = (tree){node->pool, node->depth - 1, 0};
        fksdb_job_start(node->pool, &jobs[i], count_leaves, &below[i]);
    }
    for (size_t i = 0; i < count; i++) {
        REQUIRE_OK(fksdb_job_await(node->pool, &jobs[i], error));
        node->leaves += below[i].leaves;
    }
    return FKSDB_OK;
}

START_TEST(jobs_await_jobs_of_their_own_with_any_number_of_threads)
{
    for (unsigned threads = 0; threads <= 8; threads++) {
        fksdb_pool pool = {.threads = threads};
        tree root = {threads > 0 ? &pool : NULL, 3, 0};
        REQUIRE_OK(count_leaves(&root, NULL));
        REQUIRE(root.leaves == 27);
        fksdb_pool_stop(root.pool);
    }
}
END_TEST

START_TEST(dropping_spares_a_queued_job_and_awaits_a_running_one)
{
    fksdb_pool pool = {.threads = 2};
    probe running = {.result = FKSDB_IO_ERROR};
    probe queued[3] = {0};
    occupy_helper(&pool, &running);
    for (size_t i = 0; i < 3; i++) {
        start(&pool, &queued[i]);
    }
    REQUIRE_OK(fksdb_job_drop(&pool, &queued[1].job, NULL));
    running.is_held = false;
    REQUIRE_STATUS(fksdb_job_drop(&pool, &running.job, NULL), FKSDB_IO_ERROR);
    for (size_t i = 0; i < 3; i++) {
        REQUIRE_OK(fksdb_job_await(&pool, &queued[i].job, NULL));
    }
    fksdb_pool_stop(&pool);
    REQUIRE(queued[0].runs == 1 && queued[1].runs == 0 && queued[2].runs == 1);
}
END_TEST

START_TEST(a_thread_that_waits_runs_short_jobs_and_leaves_long_ones)
{
    fksdb_pool pool = {.threads = 2};
    probe running = {0};
    probe lengthy = {.job.is_long = true};
    probe brief = {0};
    occupy_helper(&pool, &running);
    start(&pool, &lengthy);
    start(&pool, &brief);
    REQUIRE(!fksdb_job_poll(&pool, &lengthy.job) && ran_here(&brief));
    REQUIRE(!fksdb_job_poll(&pool, &lengthy.job) && lengthy.runs == 0);
    running.is_held = false;
    REQUIRE_OK(fksdb_job_await(&pool, &lengthy.job, NULL));
    REQUIRE(lengthy.runs == 1 && !ran_here(&lengthy));
    REQUIRE_OK(fksdb_job_await(&pool, &running.job, NULL));
    REQUIRE_OK(fksdb_job_await(&pool, &brief.job, NULL));
    fksdb_pool_stop(&pool);
}
END_TEST

START_TEST(helpers_start_as_work_needs_them_and_never_exceed_the_request)
{
    for (unsigned threads = 1; threads <= 4; threads++) {
        fksdb_pool pool = {.threads = threads};
        probe probes[6] = {0};
        for (unsigned i = 0; i < COUNT(probes); i++) {
            probes[i].is_held = true;
            start(&pool, &probes[i]);
            REQUIRE(pool.helper_count == (i + 1 < threads ? i + 1 : threads - 1));
        }
        for (size_t i = 0; i < COUNT(probes); i++) {
            probes[i].is_held = false;
        }
        for (size_t i = 0; i < COUNT(probes); i++) {
            REQUIRE_OK(fksdb_job_await(&pool, &probes[i].job, NULL));
        }
        fksdb_pool_stop(&pool);
    }
    REQUIRE(fksdb_pool_size(1, 0) == 1 && fksdb_pool_size(UINT64_MAX, 0) <= FKSDB_THREAD_LIMIT);
}
END_TEST

SUITE("jobs", each_job_gives_its_own_result_once,
      jobs_await_jobs_of_their_own_with_any_number_of_threads,
      dropping_spares_a_queued_job_and_awaits_a_running_one,
      a_thread_that_waits_runs_short_jobs_and_leaves_long_ones,
      helpers_start_as_work_needs_them_and_never_exceed_the_request)
