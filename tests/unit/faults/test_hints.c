/* Some calls only advise the system, or ask it for a hint. Each fails in turn, and then all at
 * once, as in a sandbox. That may cost time, and nothing else. */
#include "libfksdb/os/platform.h"
#include "tests/unit/faults/inject.h"
#include "tests/unit/support/model.h"
#include "tests/unit/support/pages.h"

#include <sys/stat.h>

static void refuse_warning(void *context, const char *message)
{
    (void)context;
    fail_at(__FILE__, __LINE__, "warned:", message);
}

static void try_without_hints(void (*work)(const model *), const model *list)
{
    for (long at = 0; at >= 0;) {
        inject_start((inject_plan){.kind = INJECT_NO_HINT, .at = at});
        work(list);
        inject_report report = inject_stop();
        REQUIRE(report.leaks == 0);
        at = report.next;
    }
    inject_start((inject_plan){.kind = INJECT_NO_HINTS});
    work(list);
    inject_report report = inject_stop();
    REQUIRE(report.leaks == 0 && report.happened);
}

static uint64_t right_checksum;

static void replace(const model *list, const char *path, uint32_t shards)
{
    model_write(list, path, WRITING(.shard_count = shards, .warning = refuse_warning));
    REQUIRE(info_of_path(path).checksum == right_checksum);
    REQUIRE(directory_size("out") == 1 + shards);
}

static void replace_file(const model *list)
{
    replace(list, "out/db", 0);
}

static void replace_set(const model *list)
{
    replace(list, "out", 2);
}

START_TEST(a_file_is_built_without_hints)
{
    model list = model_numbered(100, 10);
    REQUIRE(mkdir("out", 0777) == 0);
    model_write(&list, "out/db", NULL);
    right_checksum = info_of_path("out/db").checksum;
    try_without_hints(replace_file, &list);
    REQUIRE(inject_has_failed("getrlimit64"));
    REQUIRE(!FKSDB_LINUX ||
            (inject_has_failed("syscall") && inject_has_failed("fstatfs64") &&
             inject_has_failed("fopen64") && inject_has_failed("sched_getaffinity")));
    model_free(&list);
}
END_TEST

START_TEST(a_set_is_built_without_hints)
{
    model list = model_numbered(100, 10);
    model_write(&list, "out", WRITING(.shard_count = 2));
    right_checksum = info_of_path("out").checksum;
    try_without_hints(replace_set, &list);
    REQUIRE(inject_has_failed("futimens") && (!FKSDB_LINUX || inject_has_failed("syscall")));
    model_free(&list);
}
END_TEST

static void read_every_way(const model *list)
{
    static const uint64_t flags[] = {FKSDB_OPEN_PREFAULT_INDEX, FKSDB_OPEN_RANDOM,
                                     FKSDB_OPEN_ONE_PASS | FKSDB_OPEN_VERIFY};
    for (size_t i = 0; i < COUNT(flags); i++) {
        fksdb *db = NULL;
        fksdb_cursor *cursor = NULL;
        REQUIRE_OK(fksdb_open("db", OPENING(.flags = flags[i]), &db));
        REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
        for (const model_record *each = list->records; each < list->records + list->count; each++) {
            fksdb_slice key;
            fksdb_slice value;
            REQUIRE_OK(fksdb_cursor_next(cursor, &key, &value));
            REQUIRE(slices_equal(key, each->key) && slices_equal(value, each->value));
        }
        fksdb_cursor_close(cursor);
        fksdb_close(db);
    }
    REQUIRE_OK(fksdb_check("db", NULL));
}

START_TEST(a_file_is_read_and_checked_without_hints)
{
    model list = model_numbered(30, 10000);
    model_write(&list, "db", NULL);
    try_without_hints(read_every_way, &list);
    REQUIRE(!FKSDB_LINUX || inject_has_failed("mincore"));
    REQUIRE(inject_has_failed("posix_madvise") && (!FKSDB_LINUX || inject_has_failed("madvise")));
    model_free(&list);
}
END_TEST

/* Only a batch that has been slow asks whether it waited for the disk. */
START_TEST(a_cold_batch_is_answered_without_hints)
{
    model list = model_numbered(3000, 100);
    model_write(&list, "db", NULL);
    fksdb *db = open_evicted("db", FKSDB_OPEN_RANDOM);
    fksdb_cursor *cursor = NULL;
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    inject_start((inject_plan){.kind = INJECT_NO_HINTS});
    for (const model_record *each = list.records; each < list.records + list.count; each++) {
        fksdb_slice value;
        REQUIRE_OK(fksdb_cursor_find_many(cursor, &each->key, 1, &value));
        REQUIRE(slices_equal(value, each->value));
    }
    REQUIRE(inject_stop().leaks == 0 && inject_has_failed("getrusage"));
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

SUITE("hints", a_file_is_built_without_hints, a_set_is_built_without_hints,
      a_file_is_read_and_checked_without_hints)
SUITE_UNLESS(no_view_of_disk, "hints", a_cold_batch_is_answered_without_hints)
