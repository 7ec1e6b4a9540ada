/* Positions, floors and longest prefixes. model_compare holds each of them to the model. */
#include "tests/unit/support/forge.h"

#include <pthread.h>

/* Short keys of few letters are often prefixes of each other, and often repeat. */
static model random_records(uint64_t *state)
{
    static uint8_t value[20000];
    model list = {0};
    size_t count = random_below(state, 4) == 0 ? random_below(state, 5) : random_below(state, 900);
    size_t longest = 1 + random_below(state, 14);
    size_t large = (size_t)1 << random_below(state, 10);
    for (size_t i = 0; i < count; i++) {
        uint8_t key[16];
        fksdb_slice drawn = random_short_key(state, key, longest);
        random_fill(state, value, 8);
        model_add(
            &list, drawn,
            (fksdb_slice){
                value, random_below(state, random_below(state, 50) == 0 ? sizeof value : large)});
    }
    return list;
}

START_TEST(random_files_and_sets_agree_with_the_model)
{
    size_t with_table = 0;
    for (uint64_t seed = 0; seed < scaled(80); seed++) {
        uint64_t state = seed;
        model list = random_records(&state);
        fksdb_duplicates rule = seed % 2 == 0 ? FKSDB_DUPLICATES_ALL : FKSDB_DUPLICATES_LAST;
        uint32_t shards = seed % 3 == 2 ? 1 + (uint32_t)random_below(&state, 7) : 0;
        const char *path = shards > 0 ? "set" : "db";
        model_write(
            &list, path,
            WRITING(.duplicates = rule, .shard_count = shards,
                    .flags = FKSDB_WRITER_NO_SYNC | (seed % 5 == 4 ? FKSDB_WRITER_COMPRESS : 0)));
        model_resolve(&list, rule);
        model_compare_path(&list, path);
        with_table += info_of_path(path).position_bytes > 0;
        model_free(&list);
    }
    REQUIRE(with_table > 0 && with_table < scaled(80));
}
END_TEST

START_TEST(the_table_adds_less_than_a_quarter_of_a_percent)
{
    for (size_t count = 1; count < 30000; count += count / 2 + 1) {
        model list = model_numbered(count, 100);
        model_write(&list, "db", NULL);
        fksdb_info info = info_of_path("db");
        REQUIRE((info.position_bytes > 0) == (info.record_bytes > 65536));
        REQUIRE(400 * (info.position_bytes + info.header_bytes - FKSDB_HEADER_SIZE) <=
                info.file_bytes);
        model_free(&list);
    }
}
END_TEST

static void *ask_for_the_middle(void *db)
{
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    REQUIRE_OK(fksdb_cursor_at(cursor, 2500, &key, NULL));
    REQUIRE(slices_equal(key, text("key-00002500")));
    fksdb_cursor_close(cursor);
    return NULL;
}

/* A section of an unknown type is skipped, which leaves the file as release 1.0 wrote it. */
START_TEST(threads_work_out_the_table_of_a_large_file_that_has_none)
{
    enum { TYPE_OF_SEVENTH_SECTION = 112 + 6 * 24 };
    model list = model_numbered(5000, 30);
    blob file = model_bytes(&list, 0);
    pthread_t threads[4];
    REQUIRE(memcmp(file.data + TYPE_OF_SEVENTH_SECTION, "position", 8) == 0);
    file.data[TYPE_OF_SEVENTH_SECTION]++;
    reseal(file.data, file.size);
    file_write("db", file.data, file.size);
    REQUIRE(info_of_path("db").position_bytes == 0);

    fksdb *db = open_path("db");
    for (size_t i = 0; i < COUNT(threads); i++) {
        REQUIRE(pthread_create(&threads[i], NULL, ask_for_the_middle, db) == 0);
    }
    for (size_t i = 0; i < COUNT(threads); i++) {
        REQUIRE(pthread_join(threads[i], NULL) == 0);
    }
    model_compare(&list, db);
    fksdb_close(db);
    free(file.data);
    model_free(&list);
}
END_TEST

START_TEST(a_question_may_be_longer_than_any_key)
{
    enum { SIZE = FKSDB_MAX_KEY_SIZE + 100 };
    char *question = memset(allocate(SIZE), 'b', SIZE);
    model list = {0};
    fksdb_cursor *cursor = NULL;
    fksdb_slice found;
    model_add(&list, text("b"), text(""));
    for (size_t size = 3; size <= FKSDB_MAX_KEY_SIZE; size += size / 2) {
        question[size - 1] = 'a';
        model_add(&list, (fksdb_slice){question, size}, text(""));
        question[size - 1] = 'b';
    }
    model_write(&list, "db", NULL);
    fksdb *db = open_path("db");
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    REQUIRE_OK(fksdb_cursor_floor(cursor, question, SIZE, &found, NULL));
    REQUIRE(slices_equal(found, list.records[list.count - 1].key));
    REQUIRE_OK(fksdb_cursor_longest_prefix(cursor, question, SIZE, &found, NULL));
    REQUIRE(slices_equal(found, text("b")));
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
    free(question);
}
END_TEST

START_TEST(queries_leave_a_scan_where_it_was)
{
    model list = model_numbered(10, 1);
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    uint64_t position = 0;
    model_write(&list, "db", NULL);
    fksdb *db = open_path("db");
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    for (size_t i = 0; i < list.count; i++) {
        REQUIRE_OK(fksdb_cursor_at(cursor, 5, &key, NULL));
        REQUIRE_OK(fksdb_cursor_floor(cursor, "z", 1, &key, NULL));
        REQUIRE_STATUS(fksdb_cursor_position(cursor, "z", 1, &position), FKSDB_NOT_FOUND);
        REQUIRE_OK(fksdb_cursor_next(cursor, &key, NULL));
        REQUIRE(slices_equal(key, list.records[i].key));
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

START_TEST(a_closed_shard_is_never_taken_for_an_empty_one)
{
    model list = model_numbered(60, 1);
    for (uint32_t flags = 0; flags <= FKSDB_WRITER_FIXED; flags += FKSDB_WRITER_FIXED) {
        fksdb *db = NULL;
        fksdb_cursor *cursor = NULL;
        fksdb_slice found;
        model_write(&list, "set", WRITING(.shard_count = 3, .flags = flags));
        REQUIRE_OK(
            fksdb_open("set", OPENING(.shards = (const uint32_t[]){1}, .shard_count = 1), &db));
        REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
        for (size_t i = 0; i < list.count; i++) {
            fksdb_slice key = list.records[i].key;
            uint64_t position = 0;
            fksdb_status expected =
                fksdb_shard_route(db, key.data, key.size) == 1 ? FKSDB_OK : FKSDB_OTHER_SHARD;
            REQUIRE_STATUS(fksdb_cursor_longest_prefix(cursor, key.data, key.size, &found, NULL),
                           expected);
            REQUIRE_STATUS(fksdb_cursor_position(cursor, key.data, key.size, &position), expected);
            REQUIRE_OK(fksdb_cursor_at(cursor, position, &found, NULL));
            REQUIRE(slices_equal(found, key) == (expected == FKSDB_OK));
        }
        REQUIRE_STATUS(fksdb_cursor_floor(cursor, "z", 1, &found, NULL),
                       flags != 0 ? FKSDB_UNORDERED : FKSDB_OTHER_SHARD);
        fksdb_cursor_close(cursor);
        fksdb_close(db);
    }
    model_free(&list);
}
END_TEST

SUITE("queries", random_files_and_sets_agree_with_the_model,
      the_table_adds_less_than_a_quarter_of_a_percent,
      threads_work_out_the_table_of_a_large_file_that_has_none,
      a_question_may_be_longer_than_any_key, queries_leave_a_scan_where_it_was,
      a_closed_shard_is_never_taken_for_an_empty_one)
