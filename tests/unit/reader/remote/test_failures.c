/* Each call of the callback goes wrong in turn, in each way. */
#include "tests/unit/support/server.h"

#include <errno.h>

enum { RECORDS = 900, STEP = 211, CACHE = 256 * 1024 };

/* Two values for each key, and the same again with other letters. */
static model write_model(const char *path, char letter, uint32_t shards)
{
    model list = {0};
    char key[32];
    char value[3000];
    memset(value, letter, sizeof value);
    for (size_t i = 0; i < RECORDS; i++) {
        (void)snprintf(key, sizeof key, "%05zu", i / 2);
        value[0] = (char)i;
        model_add(&list, text(key), (fksdb_slice){value, sizeof value - i % 7});
    }
    list.metadata = (const char *const[]){"source", letter == 'a' ? "old" : "new", NULL};
    model_write(&list, path,
                WRITING(.flags = FKSDB_WRITER_NO_SYNC, .duplicates = FKSDB_DUPLICATES_ALL,
                        .shard_count = shards));
    return list;
}

typedef struct {
    const model *list;
    fksdb_cursor *cursor;
    server_fault fault;
    size_t errors;
    bool has_ended; /* the file cannot be read on, or a scan has skipped damage */
} trial;

/* True if the call is to be repeated. */
static bool fails(trial *run, fksdb_status status)
{
    if (status == FKSDB_OK || run->has_ended) {
        return false;
    }
    REQUIRE(++run->errors <= 1 && fksdb_cursor_error(run->cursor)->status == status);
    if (run->fault == SERVE_FAILURE || run->fault == SERVE_SHORT) {
        /* A shard's header that comes short is taken for its whole file. */
        REQUIRE(status == FKSDB_IO_ERROR || (run->fault == SERVE_SHORT && status == FKSDB_CORRUPT));
        return true;
    }
    REQUIRE(status == FKSDB_CHANGED ||
            (run->fault == SERVE_GARBLED && status >= FKSDB_NOT_FKSDB && status <= FKSDB_CORRUPT));
    run->has_ended = true;
    return false;
}

#define EXPECT(call, number)                                                                       \
    do {                                                                                           \
        while (fails(run, call)) {                                                                 \
        }                                                                                          \
        REQUIRE(run->has_ended || slices_equal(value, run->list->records[number].value));          \
    } while (0)

static void ask_for(trial *run, size_t i)
{
    const fksdb_slice keys[] = {run->list->records[i].key, run->list->records[RECORDS - 2 - i].key};
    fksdb_slice values[2];
    fksdb_slice key;
    fksdb_slice value;
    char above[32];
    (void)snprintf(above, sizeof above, "%05zu+", i / 2 + 9);
    EXPECT(fksdb_cursor_find(run->cursor, keys[0].data, keys[0].size, &value), i);
    EXPECT(fksdb_cursor_next_value(run->cursor, &value), i + 1);
    while (fails(run, fksdb_cursor_find_many(run->cursor, keys, 2, values))) {
    }
    REQUIRE(run->has_ended || slices_equal(values[1], run->list->records[RECORDS - 2 - i].value));
    EXPECT(fksdb_cursor_floor(run->cursor, above, 6, &key, &value), i + 18);
}

static void ask_everything(trial *run)
{
    fksdb_slice key;
    fksdb_slice value;
    for (size_t i = 0; i < RECORDS - 20; i += 2 * STEP) {
        ask_for(run, i);
    }
    for (size_t i = 0; i < RECORDS; i++) {
        EXPECT(fksdb_cursor_next(run->cursor, &key, &value), i);
    }
    REQUIRE(run->has_ended || fksdb_cursor_next(run->cursor, &key, &value) == FKSDB_NOT_FOUND);
}

static void try_each_call(const model *list, const char *path, server_fault fault)
{
    size_t errors = 0;
    for (unsigned at = 1, calls = 1; at <= calls; at += is_emulated() ? 5 : 1) {
        server site = {.path = path, .fault = fault, .fault_at = at};
        trial run = {.list = list, .fault = fault};
        fksdb *db = NULL;
        fksdb_slice source;
        name_trial("call", 1000 * fault + at);
        if (server_try_open(&site, (fksdb_options){.cache_size = CACHE}, &db) != FKSDB_OK ||
            (fault == SERVE_REPLACED && at == 1)) {
            calls = at + 5;
            REQUIRE(at <= 4);
            fksdb_close(db);
            continue;
        }
        REQUIRE(fksdb_metadata_get(db, "source", &source) == FKSDB_OK &&
                slices_equal(source, text("old")));
        REQUIRE_OK(fksdb_cursor_open(db, 0, &run.cursor));
        ask_everything(&run);
        calls = run.has_ended ? at + 5 : (unsigned)site.calls;
        errors += run.errors;
        fksdb_cursor_close(run.cursor);
        fksdb_close(db);
    }
    REQUIRE(errors > 1);
}

START_TEST(a_failed_read_is_an_error_and_may_be_repeated)
{
    for (uint32_t shards = 0; shards <= 2; shards += 2) {
        model list = write_model(shards == 0 ? "db" : "set", 'a', shards);
        for (server_fault fault = SERVE_FAILURE; fault <= SERVE_GARBLED; fault++) {
            try_each_call(&list, shards == 0 ? "db" : "set", fault);
        }
        model_free(&list);
    }
}
END_TEST

/* The two files have the same layout, so each new page passes with its new checksum. */
START_TEST(a_replaced_file_gives_the_old_content_or_an_error)
{
    model old = write_model("db", 'a', 0);
    model new = write_model("next", 'b', 0);
    try_each_call(&old, "db", SERVE_REPLACED);

    server site = {.path = "db"};
    fksdb *db = server_open(&site, 0);
    fksdb_cursor *cursor = NULL;
    fksdb_slice given[2];
    site.path = "next"; /* before it has any checksum of the first records */
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    REQUIRE_STATUS(fksdb_cursor_next(cursor, &given[0], &given[1]), FKSDB_CHANGED);
    site.path = "db";
    REQUIRE_STATUS(fksdb_cursor_find(cursor, "00000", 5, given), FKSDB_CHANGED);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&old);
    model_free(&new);
}
END_TEST

START_TEST(a_scan_goes_on_behind_damage)
{
    model list = write_model("db", 'a', 0);
    server site = {.path = "db"};
    fksdb_slice record[2];
    fksdb_cursor *cursor = NULL;
    size_t counts[2] = {0, 0};
    file_flip("db", 1000000);
    fksdb *db = server_open(&site, 0);
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    for (fksdb_status status;
         (status = fksdb_cursor_next(cursor, &record[0], &record[1])) != FKSDB_NOT_FOUND;) {
        REQUIRE(status == FKSDB_OK || status == FKSDB_CORRUPT);
        counts[status != FKSDB_OK]++;
    }
    REQUIRE(counts[0] >= RECORDS - 4 && counts[0] < RECORDS && counts[1] >= 1 && counts[1] <= 3);
    REQUIRE_TEXT(fksdb_cursor_error(cursor)->message, "far: corrupt at bytes 100");
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

START_TEST(a_failed_open_says_why)
{
    fksdb_error error;
    fksdb *db = NULL;
    model list = write_model("db", 'a', 0);
    const fksdb_options options = {.error = &error};
    REQUIRE_STATUS(server_try_open(&(server){"db", SERVE_FAILURE, .fault_at = 1}, options, &db),
                   FKSDB_IO_ERROR);
    REQUIRE_TEXT(error.message, "far: cannot read: the line\\x0ais dead");
    REQUIRE(error.system_error == ECONNRESET && db == NULL);
    REQUIRE_STATUS(server_try_open(&(server){"db", SERVE_SHORT, .fault_at = 2}, options, &db),
                   FKSDB_IO_ERROR);
    REQUIRE_TEXT(error.message, "cut short");
    REQUIRE_STATUS(server_try_open(&(server){"db", SERVE_GARBLED, .fault_at = 1}, options, &db),
                   FKSDB_NOT_FKSDB);
    REQUIRE_STATUS(
        server_try_open(&(server){.path = "db"}, (fksdb_options){.flags = FKSDB_OPEN_COPY}, &db),
        FKSDB_INVALID_ARGUMENT);
    REQUIRE_STATUS(server_try_open(&(server){.path = "db"},
                                   (fksdb_options){.shards = &(uint32_t){0}, .shard_count = 1},
                                   &db),
                   FKSDB_INVALID_ARGUMENT);
    model_free(&list);
}
END_TEST

SUITE("remote", a_failed_read_is_an_error_and_may_be_repeated,
      a_replaced_file_gives_the_old_content_or_an_error, a_scan_goes_on_behind_damage,
      a_failed_open_says_why)
