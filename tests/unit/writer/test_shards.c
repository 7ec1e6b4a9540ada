/* Shards that are built side by side. */
#include "tests/unit/support/model.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/resource.h>

enum { SHARDS = 9 };

static fksdb_writer_options set_options(uint32_t threads, uint64_t flags)
{
    return *WRITING(.flags = flags | FKSDB_WRITER_NO_SYNC, .shard_count = SHARDS,
                    .threads = threads, .memory = FKSDB_DEFAULT_MEMORY);
}

static int open_descriptors(void)
{
    int count = 0;
    for (int descriptor = 0; descriptor < 256; descriptor++) {
        count += fcntl(descriptor, F_GETFD) >= 0;
    }
    return count;
}

typedef struct {
    pthread_t caller;
    size_t reports_left; /* before it cancels */
    int most_descriptors;
} watcher;

static int watch(void *context, const char *stage, uint64_t done, uint64_t total)
{
    watcher *seen = context;
    REQUIRE(stage != NULL && done <= total && pthread_equal(seen->caller, pthread_self()) != 0);
    int count = open_descriptors();
    seen->most_descriptors = count > seen->most_descriptors ? count : seen->most_descriptors;
    return seen->reports_left-- == 0;
}

static fksdb_status write_watched(const model *list, const char *path, fksdb_writer_options options,
                                  watcher *seen)
{
    seen->caller = pthread_self();
    options.progress = watch;
    options.context = seen;
    return model_try_write(list, path, &options, NULL);
}

/* A manifest holds the checksum of each shard, and the checker holds the shards to it. */
static void require_set(const char *path, uint64_t checksum)
{
    REQUIRE(info_of_path(path).checksum == checksum && directory_size(path) == SHARDS + 1);
    REQUIRE_OK(fksdb_check(path, NULL));
}

START_TEST(several_threads_give_the_shards_of_one)
{
    static const uint64_t kinds[] = {0, FKSDB_WRITER_COMPRESS, FKSDB_WRITER_FIXED};
    for (unsigned kind = 0; kind < COUNT(kinds); kind++) {
        model list =
            model_numbered(scaled(kinds[kind] == FKSDB_WRITER_COMPRESS ? 3000 : 30000), 80);
        watcher alone = {.reports_left = SIZE_MAX};
        name_trial("kind", kind);
        REQUIRE_OK(write_watched(&list, "one", set_options(1, kinds[kind]), &alone));
        for (uint32_t threads = 2; threads <= 8; threads *= 4) {
            watcher seen = {.reports_left = SIZE_MAX};
            REQUIRE_OK(write_watched(&list, "many", set_options(threads, kinds[kind]), &seen));
            REQUIRE(seen.most_descriptors > alone.most_descriptors); /* so several were open */
            require_set("many", info_of_path("one").checksum);
        }
        model_compare_path(&list, "many");
        model_free(&list);
    }
}
END_TEST

START_TEST(cancelling_at_any_report_leaves_the_old_set_and_nothing_else)
{
    model list = model_numbered(scaled(10000), 50);
    fksdb_writer_options options = set_options(4, 0);
    model_write(&(model){0}, "set", &options);
    uint64_t old = info_of_path("set").checksum;
    int descriptors = open_descriptors();
    fksdb_status status = FKSDB_CANCELLED;
    size_t at = 0;
    for (; status != FKSDB_OK; at++) {
        REQUIRE_STATUS(status, FKSDB_CANCELLED);
        require_set("set", old);
        REQUIRE(directory_size(".") == 1 && open_descriptors() == descriptors);
        status = write_watched(&list, "set", options, &(watcher){.reports_left = at});
    }
    REQUIRE(at > SHARDS);
    model_compare_path(&list, "set");
    model_free(&list);
}
END_TEST

/* Lets the build open one more descriptor at each try, and returns the limit that sufficed. */
static rlim_t descriptors_needed(const model *list, fksdb_writer_options options)
{
    struct rlimit usual;
    REQUIRE(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    model_write(&(model){0}, "set", &options);
    uint64_t old = info_of_path("set").checksum;
    int descriptors = open_descriptors();
    for (struct rlimit low = {(rlim_t)descriptors, usual.rlim_max};; low.rlim_cur++) {
        fksdb_error error;
        REQUIRE(setrlimit(RLIMIT_NOFILE, &low) == 0);
        fksdb_status status = model_try_write(list, "set", &options, &error);
        REQUIRE(setrlimit(RLIMIT_NOFILE, &usual) == 0 && open_descriptors() == descriptors);
        if (status == FKSDB_OK) {
            model_compare_path(list, "set");
            return low.rlim_cur;
        }
        REQUIRE(status == FKSDB_IO_ERROR && error.system_error == EMFILE);
        require_set("set", old);
    }
}

START_TEST(threads_need_no_more_descriptors_than_one_does)
{
    model list = model_numbered(scaled(2000), 50);
    for (uint64_t flags = 0; flags <= FKSDB_WRITER_COMPRESS; flags += FKSDB_WRITER_COMPRESS) {
        rlim_t alone = descriptors_needed(&list, set_options(1, flags));
        ck_assert_uint_eq(descriptors_needed(&list, set_options(8, flags)), alone);
    }
    model_free(&list);
}
END_TEST

SUITE("shards", several_threads_give_the_shards_of_one,
      cancelling_at_any_report_leaves_the_old_set_and_nothing_else,
      threads_need_no_more_descriptors_than_one_does)
