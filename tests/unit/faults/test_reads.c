/* Every allocation and system call of opening, reading and checking fails in turn. */
#include "tests/unit/faults/inject.h"
#include "tests/unit/support/server.h"

static fksdb_status find_one(const fksdb *db)
{
    fksdb_cursor *cursor = NULL;
    fksdb_slice value;
    fksdb_status status = fksdb_cursor_open(db, 0, &cursor);
    if (status == FKSDB_OK) {
        status = fksdb_cursor_find(cursor, "key-00000001", 12, &value);
    }
    if (status == FKSDB_OK) { /* a small file has its positions worked out */
        status = fksdb_cursor_at(cursor, 0, &value, NULL);
    }
    fksdb_cursor_close(cursor);
    return status;
}

static fksdb_status open_and_find(const char *path)
{
    fksdb *db = NULL;
    fksdb_status status = fksdb_open(path, OPENING(.flags = FKSDB_OPEN_LOCK_INDEX), &db);
    if (status == FKSDB_OK) {
        status = find_one(db);
    }
    fksdb_close(db);
    return status;
}

static fksdb_status follow_a_copy(const char *path)
{
    fksdb_follower *follower = NULL;
    const uint32_t *shards = strcmp(path, "set") == 0 ? (const uint32_t[]){1} : NULL;
    fksdb_status status = fksdb_follower_open(
        path, OPENING(.flags = FKSDB_OPEN_COPY, .shards = shards, .shard_count = shards != NULL),
        &follower);
    fksdb_follower_close(follower);
    return status;
}

static fksdb_status check(const char *path)
{
    return fksdb_check(path, CHECKING(.flags = 0));
}

static void try_every_fault(fksdb_status (*work)(const char *), const char *path)
{
    for (inject_kind kind = INJECT_NO_MEMORY; kind <= INJECT_INTERRUPT; kind++) {
        for (long at = 0; at >= 0;) {
            inject_start((inject_plan){.kind = kind, .at = at});
            fksdb_status status = work(path);
            inject_report report = inject_stop();
            at = report.next;
            REQUIRE(report.leaks == 0);
            if (!report.happened || kind == INJECT_INTERRUPT) {
                REQUIRE_OK(status);
            } else if (work != open_and_find && strcmp(path, "set") == 0 && status == FKSDB_OK) {
                /* A check tries again, one shard at a time. A copy does without a shard's size. */
                REQUIRE(work == check || kind == INJECT_ERROR);
            } else if (kind == INJECT_NO_MEMORY) {
                REQUIRE(status == FKSDB_NO_MEMORY || status == FKSDB_TOO_LARGE);
            } else {
                REQUIRE_STATUS(status, FKSDB_IO_ERROR);
            }
        }
    }
}

START_TEST(a_failure_comes_back_as_itself_and_leaks_nothing)
{
    model list = model_numbered(400, 200);
    for (uint32_t shards = 0; shards <= 2; shards += 2) {
        const char *path = shards == 0 ? "db" : "set";
        model_write(&list, path, WRITING(.flags = FKSDB_WRITER_COMPRESS, .shard_count = shards));
        try_every_fault(open_and_find, path);
        try_every_fault(follow_a_copy, path);
        try_every_fault(check, path);
    }
    model_free(&list);
}
END_TEST

static fksdb_status use_remotely(const char *path)
{
    const fksdb_slice keys[] = {text("key-00000001"), text("key-00000399")};
    fksdb_slice given[2];
    fksdb_cursor *cursor = NULL;
    server site = {.path = path};
    fksdb *db = NULL;
    fksdb_status status = server_try_open(&site, (fksdb_options){.cache_size = 1 << 20}, &db);
    status = status == FKSDB_OK ? fksdb_cursor_open(db, 0, &cursor) : status;
    status = status == FKSDB_OK ? fksdb_cursor_find_many(cursor, keys, 2, given) : status;
    status = status == FKSDB_OK ? fksdb_cursor_floor(cursor, "z", 1, &given[0], &given[1]) : status;
    status = status == FKSDB_OK ? fksdb_cursor_next(cursor, &given[0], &given[1]) : status;
    status = status == FKSDB_OK ? fksdb_cursor_at(cursor, 9, &given[0], &given[1]) : status;
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    return status;
}

START_TEST(a_remote_file_leaks_nothing_when_memory_runs_out)
{
    model list = model_numbered(400, 200);
    list.metadata = (const char *const[]){"source", "a test", NULL};
    for (uint32_t shards = 0; shards <= 2; shards += 2) {
        const char *path = shards == 0 ? "db" : "set";
        model_write(&list, path, WRITING(.flags = FKSDB_WRITER_COMPRESS, .shard_count = shards));
        for (long at = 0; at >= 0;) {
            inject_start((inject_plan){.kind = INJECT_NO_MEMORY, .at = at});
            fksdb_status status = use_remotely(path);
            inject_report report = inject_stop();
            at = report.next;
            REQUIRE(report.leaks == 0);
            REQUIRE_STATUS(status, report.happened ? FKSDB_NO_MEMORY : FKSDB_OK);
        }
    }
    model_free(&list);
}
END_TEST

START_TEST(lookups_allocate_nothing_once_the_buffer_has_grown)
{
    model list = model_numbered(400, 200);
    model_write(&list, "plain", NULL);
    model_write(&list, "packed", WRITING(.flags = FKSDB_WRITER_COMPRESS));
    fksdb *plain = open_path("plain");
    fksdb *packed = open_path("packed");
    fksdb_cursor *cursor = NULL;
    fksdb_slice value;
    REQUIRE_OK(fksdb_cursor_open(packed, 0, &cursor));
    REQUIRE_OK(fksdb_cursor_find(cursor, "key-00000000", 12, &value));
    inject_start((inject_plan){0});
    for (size_t i = 0; i < list.count; i++) {
        fksdb_slice key = list.records[i].key;
        REQUIRE_OK(fksdb_get(plain, key.data, key.size, &value));
        REQUIRE_OK(fksdb_get_many(plain, &key, 1, &value));
        REQUIRE_OK(fksdb_cursor_find(cursor, key.data, key.size, &value));
    }
    inject_report report = inject_stop();
    REQUIRE(report.allocations == 0 && report.system_calls == 0 && report.hints == 0);
    fksdb_cursor_close(cursor);
    fksdb_close(plain);
    fksdb_close(packed);
    model_free(&list);
}
END_TEST

SUITE("failing reads", a_failure_comes_back_as_itself_and_leaks_nothing,
      a_remote_file_leaks_nothing_when_memory_runs_out,
      lookups_allocate_nothing_once_the_buffer_has_grown)
