/* A remote file gives what a local one does, in few round trips. */
#include "tests/unit/support/server.h"

enum { LEAST_CACHE = 1, BATCH = 256 };

static void compare_remotely(const model *list, const char *path, size_t cache_size)
{
    server site = {.path = path};
    fksdb *db = server_open(&site, cache_size);
    fksdb_slice value;
    REQUIRE_STATUS(fksdb_get(db, "12345678", 8, &value), FKSDB_NEEDS_CURSOR);
    REQUIRE_STATUS(fksdb_get_many(db, &(fksdb_slice){"", 0}, 1, &value), FKSDB_NEEDS_CURSOR);
    model_compare(list, db);
    fksdb_close(db);
}

START_TEST(every_call_agrees_with_the_model)
{
    static const uint32_t kinds[] = {0, FKSDB_WRITER_COMPRESS, FKSDB_WRITER_FIXED};
    static const size_t value_bounds[] = {60, 3, 20000};
    for (unsigned trial = 0; trial < 18; trial++) {
        const uint32_t flags = kinds[trial % 3];
        const size_t bound = value_bounds[trial / 6];
        const size_t count = bound > 1000 ? 40 : scaled(3000);
        const char *path = trial % 2 == 0 ? "db" : "set";
        model list = flags == FKSDB_WRITER_FIXED ? model_numbered(count, bound)
                                                 : model_random(trial, count, 8, bound);
        fksdb_duplicates rule =
            flags == FKSDB_WRITER_FIXED ? FKSDB_DUPLICATES_ERROR : FKSDB_DUPLICATES_ALL;
        name_trial("kind", trial);
        model_write(&list, path,
                    WRITING(.flags = flags | FKSDB_WRITER_NO_SYNC, .duplicates = rule,
                            .shard_count = trial % 2 * 3));
        model_resolve(&list, rule);
        compare_remotely(&list, path, trial % 4 < 2 ? 0 : LEAST_CACHE);
        model_free(&list);
    }
    model_write(&(model){0}, "db", NULL);
    compare_remotely(&(model){0}, "db", 0);
}
END_TEST

static fksdb_cursor *cursor_of(const fksdb *db)
{
    fksdb_cursor *cursor = NULL;
    REQUIRE_OK(fksdb_cursor_open(db, FKSDB_CURSOR_ANY_ORDER, &cursor));
    return cursor;
}

static size_t calls_to_find(server *site, fksdb_cursor *cursor, const model *list, size_t first,
                            size_t count)
{
    fksdb_slice keys[BATCH] = {{NULL, 0}};
    fksdb_slice values[BATCH];
    const size_t before = site->calls;
    for (size_t i = 0; i < count; i++) {
        keys[i] = list->records[(first + i) * 7919 % list->count].key;
    }
    REQUIRE_OK(fksdb_cursor_find_many(cursor, keys, count, values));
    for (size_t i = 0; i < count; i++) {
        REQUIRE(slices_equal(values[i], model_find(list, keys[i])->value));
    }
    return site->calls - before;
}

START_TEST(a_key_and_a_batch_take_few_round_trips)
{
    model list = model_numbered(scaled(100000), 200);
    for (uint32_t flags = 0; flags <= FKSDB_WRITER_FIXED; flags += FKSDB_WRITER_FIXED) {
        server site = {.path = "db"};
        model_write(&list, "db", WRITING(.flags = flags | FKSDB_WRITER_NO_SYNC));
        fksdb *db = server_open(&site, 0);
        fksdb_cursor *cursor = cursor_of(db);
        REQUIRE(site.calls == 1 && calls_to_find(&site, cursor, &list, 1, 1) <= 4 &&
                site.bytes < 256 * 1024);
        REQUIRE(calls_to_find(&site, cursor, &list, 2, BATCH) <= 4);
        REQUIRE(calls_to_find(&site, cursor, &list, 2, BATCH) == 0);
        fksdb_cursor_close(cursor);
        fksdb_close(db);

        REQUIRE_OK(
            server_try_open(&site, (fksdb_options){.flags = FKSDB_OPEN_PREFAULT_INDEX}, &db));
        cursor = cursor_of(db);
        const size_t reads = site.reads;
        size_t calls = 0;
        for (size_t i = 0; i < 100; i++) {
            calls += calls_to_find(&site, cursor, &list, i, 1);
        }
        REQUIRE(calls <= 103 && site.reads - reads == calls); /* its pages come in one range */
        fksdb_cursor_close(cursor);
        fksdb_close(db);
    }
    model_free(&list);
}
END_TEST

START_TEST(a_scan_reads_ahead_in_growing_steps)
{
    model list = model_numbered(scaled(100000), 200);
    server site = {.path = "db"};
    fksdb_slice record[2];
    model_write(&list, "db", WRITING(.flags = FKSDB_WRITER_NO_SYNC));
    fksdb *db = server_open(&site, 0);
    fksdb_cursor *cursor = cursor_of(db);
    for (size_t i = 0; i < list.count; i++) {
        REQUIRE_OK(fksdb_cursor_next(cursor, &record[0], &record[1]));
        REQUIRE(slices_equal(record[1], list.records[i].value) && (i > 10 || site.bytes < 40000));
    }
    REQUIRE(site.calls < 24 && site.bytes < list.count * 240);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

START_TEST(shards_are_opened_when_they_are_needed)
{
    model list = model_numbered(2000, 10);
    server site = {.path = "set"};
    fksdb_info info = FKSDB_INFO_INIT;
    list.metadata = (const char *const[]){"source", "a test", NULL};
    model_write(&list, "set", WRITING(.flags = FKSDB_WRITER_NO_SYNC, .shard_count = 100));
    fksdb *db = server_open(&site, 0);
    fksdb_cursor *cursor = cursor_of(db);
    fksdb_slice value;
    REQUIRE_OK(fksdb_metadata_get(db, "source", &value));
    REQUIRE(slices_equal(value, text("a test")) && calls_to_find(&site, cursor, &list, 1, 1) <= 3 &&
            site.reads <= 9);
    REQUIRE_OK(fksdb_cursor_floor(cursor, "z", 1, &value, NULL));
    REQUIRE(slices_equal(value, list.records[1999].key) && site.calls <= 14);
    REQUIRE_OK(fksdb_info_get(db, &info));
    REQUIRE(info.key_count == 2000 && info.checksum == fksdb_identity(db));
    fksdb_cursor_close(cursor);
    fksdb_close(db);

    const uint32_t chosen[] = {fksdb_shard_route(db = open_path("set"), "key-00000007", 12), 100};
    fksdb_close(db);
    REQUIRE_STATUS(server_try_open(&site, (fksdb_options){.shards = chosen, .shard_count = 2}, &db),
                   FKSDB_INVALID_ARGUMENT);
    REQUIRE_OK(server_try_open(&site, (fksdb_options){.shards = chosen, .shard_count = 1}, &db));
    cursor = cursor_of(db);
    REQUIRE_OK(fksdb_cursor_find(cursor, "key-00000007", 12, &value));
    REQUIRE_STATUS(fksdb_cursor_floor(cursor, "z", 1, &value, NULL), FKSDB_OTHER_SHARD);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

static fksdb_status follow_key(fksdb_cursor *cursor, size_t way, fksdb_slice key,
                               fksdb_slice *value)
{
    if (way % 5 >= 2) {
        return way % 3 == 0 ? fksdb_cursor_find_many(cursor, &key, 1, value)
                            : fksdb_cursor_floor(cursor, key.data, key.size, &key, value);
    }
    fksdb_status status = fksdb_cursor_seek(cursor, key.data, key.size);
    while (status == FKSDB_OK && fksdb_cursor_next(cursor, &key, value) == FKSDB_IO_ERROR) {
    }
    return status;
}

/* Also where that call fails, and is repeated. */
START_TEST(what_a_call_gave_may_be_passed_to_the_next)
{
    model list = model_numbered(3000, 12);
    for (size_t i = 0; i < list.count; i++) { /* each value is another key */
        memcpy((void *)list.records[i].value.data, list.records[(i + 701) % list.count].key.data,
               12);
    }
    model_write(&list, "set", WRITING(.shard_count = 2));
    server site = {.path = "set", .fault = SERVE_FAILURE};
    fksdb *db = server_open(&site, LEAST_CACHE);
    fksdb_cursor *cursor = cursor_of(db);
    fksdb_slice at = list.records[0].key;
    for (size_t i = 1; i <= 90; i++) {
        const fksdb_slice key = at;
        site.fault_at = site.calls + 1 + i % 2;
        fksdb_status status = follow_key(cursor, i, key, &at);
        site.fault_at = 0;
        REQUIRE_OK(status == FKSDB_IO_ERROR ? follow_key(cursor, i, key, &at) : status);
        REQUIRE(slices_equal(at, list.records[i * 701 % list.count].key));
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

START_TEST(a_remote_file_can_be_counted_copied_and_compared)
{
    model list = model_random(1, 3000, 4, 900);
    server site = {.path = "set"};
    uint64_t counts[2][4];
    fksdb_writer *writer = NULL;
    model_write(&list, "set", WRITING(.duplicates = FKSDB_DUPLICATES_ALL, .shard_count = 3));
    fksdb *dbs[] = {server_open(&site, LEAST_CACHE), open_path("set"), NULL};
    for (size_t i = 0; i < 2; i++) {
        REQUIRE_OK(fksdb_buckets_count(dbs[i], counts[i], 4));
    }
    REQUIRE(memcmp(counts[0], counts[1], sizeof *counts) == 0);
    REQUIRE_OK(fksdb_writer_open("copy", WRITING(.duplicates = FKSDB_DUPLICATES_ALL), &writer));
    REQUIRE_OK(fksdb_writer_add_all(writer, dbs[0], 0));
    REQUIRE_OK(fksdb_writer_add(writer, "new", 3, "", 0));
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
    REQUIRE_OK(fksdb_patch_write("patch", dbs[0], dbs[2] = open_path("copy"), NULL, counts[0]));
    REQUIRE(counts[0][FKSDB_KEY_ADDED] == 1 &&
            counts[0][FKSDB_KEY_REMOVED] + counts[0][FKSDB_KEY_CHANGED] == 0);
    for (size_t i = 0; i < 3; i++) {
        fksdb_close(dbs[i]);
    }
    model_free(&list);
}
END_TEST

SUITE("remote", every_call_agrees_with_the_model, a_key_and_a_batch_take_few_round_trips,
      a_scan_reads_ahead_in_growing_steps, shards_are_opened_when_they_are_needed,
      what_a_call_gave_may_be_passed_to_the_next, a_remote_file_can_be_counted_copied_and_compared)
