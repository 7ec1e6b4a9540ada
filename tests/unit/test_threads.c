/* Everything that threads may do at once. This suite also runs under ThreadSanitizer. */
#include "tests/unit/support/server.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { THREADS = 3 };

typedef struct {
    const model *list;
    const fksdb *db;
    fksdb_follower *follower;
    atomic_bool stop;
    atomic_size_t reads;
} shared;

static void start_all(pthread_t *threads, void *(*run)(void *), shared *state)
{
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, run, state) == 0);
    }
}

static void stop_all(const pthread_t *threads, shared *state)
{
    atomic_store(&state->stop, true);
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(pthread_join(threads[i], NULL) == 0);
    }
}

static void *compare_all(void *context)
{
    const shared *state = context;
    model_compare(state->list, state->db);
    return NULL;
}

START_TEST(threads_share_one_handle_that_threads_built)
{
    model list = model_numbered(scaled(20000), 300);
    for (uint32_t flags = 0; flags <= FKSDB_WRITER_COMPRESS; flags += FKSDB_WRITER_COMPRESS) {
        pthread_t threads[THREADS];
        model_write(&list, "db", WRITING(.flags = flags, .threads = 4));
        fksdb *db = open_path("db");
        shared state = {.list = &list, .db = db};
        start_all(threads, compare_all, &state);
        stop_all(threads, &state);
        fksdb_close(db);
    }
    model_free(&list);
}
END_TEST

START_TEST(threads_share_the_cache_and_the_shards_of_a_remote_set)
{
    model list = model_numbered(scaled(1500), 200);
    pthread_t threads[THREADS];
    server site = {.path = "set"};
    model_write(&list, "set", WRITING(.shard_count = 8));
    fksdb *db = server_open(&site, 128 * 1024);
    shared state = {.list = &list, .db = db};
    start_all(threads, compare_all, &state);
    stop_all(threads, &state);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

/* Every key of a generation has its number as the value. */
static void publish(size_t generation, uint32_t shards)
{
    model list = {0};
    for (uint8_t key = 0; key < 8; key++) {
        model_add(&list, (fksdb_slice){&key, 1}, (fksdb_slice){&generation, sizeof generation});
    }
    model_write(&list, "db", WRITING(.flags = FKSDB_WRITER_NO_SYNC, .shard_count = shards));
    model_free(&list);
}

static size_t generation_of(const fksdb *db)
{
    size_t generations[8];
    for (uint8_t key = 0; key < 8; key++) {
        fksdb_slice value;
        REQUIRE_OK(fksdb_get(db, &key, 1, &value));
        memcpy(&generations[key], value.data, sizeof *generations);
        REQUIRE(generations[key] == generations[0]);
    }
    return generations[0];
}

static void *keep_following(void *context)
{
    shared *state = context;
    for (size_t latest = 0; !atomic_load(&state->stop); sched_yield()) {
        const fksdb *db = fksdb_follower_acquire(state->follower);
        REQUIRE(generation_of(db) >= latest);
        latest = generation_of(db);
        fksdb_follower_release(state->follower, db);
        if (atomic_fetch_add(&state->reads, 1) % 64 == 0) {
            REQUIRE_OK(fksdb_follower_refresh(state->follower, NULL, NULL));
        }
    }
    return NULL;
}

START_TEST(readers_run_through_a_thousand_swaps)
{
    pthread_t threads[THREADS];
    shared state = {0};
    publish(0, 0);
    REQUIRE_OK(fksdb_follower_open("db", NULL, &state.follower));
    start_all(threads, keep_following, &state);
    for (size_t generation = 1; generation <= scaled(1000); generation++) {
        size_t reads = atomic_load(&state.reads);
        publish(generation, 0);
        REQUIRE_OK(fksdb_follower_refresh(state.follower, NULL, NULL));
        const fksdb *db = fksdb_follower_acquire(state.follower);
        REQUIRE(generation_of(db) == generation);
        fksdb_follower_release(state.follower, db);
        while (atomic_load(&state.reads) == reads) {
            sched_yield();
        }
    }
    stop_all(threads, &state);
    fksdb_follower_close(state.follower);
}
END_TEST

static void *keep_opening(void *context)
{
    shared *state = context;
    while (!atomic_load(&state->stop)) {
        fksdb *db = open_path("db");
        generation_of(db);
        fksdb_close(db);
        REQUIRE_OK(fksdb_check("db", NULL));
    }
    return NULL;
}

static void *keep_publishing(void *context)
{
    shared *state = context;
    uint32_t shards = info_of_path("db").shard_count;
    for (size_t i = 0; i < scaled(60); i++) {
        publish(atomic_fetch_add(&state->reads, 1), shards);
    }
    return NULL;
}

static void race(uint32_t shards)
{
    pthread_t readers[THREADS];
    pthread_t writers[THREADS];
    shared reading = {0};
    shared writing = {0};
    publish(0, shards);
    start_all(readers, keep_opening, &reading);
    start_all(writers, keep_publishing, &writing);
    stop_all(writers, &writing);
    stop_all(readers, &reading);
    REQUIRE(directory_size(".") == 1 && (shards == 0 || directory_size("db") == shards + 1));
}

START_TEST(racing_builds_of_a_file_always_leave_a_whole_one)
{
    race(0);
}
END_TEST

START_TEST(racing_builds_of_a_set_always_leave_a_whole_one)
{
    race(4);
}
END_TEST

SUITE("threads", threads_share_the_cache_and_the_shards_of_a_remote_set,
      threads_share_one_handle_that_threads_built, readers_run_through_a_thousand_swaps,
      racing_builds_of_a_file_always_leave_a_whole_one,
      racing_builds_of_a_set_always_leave_a_whole_one)
