/* Finds that go round the hash index: when a handle chooses them, and which pages they read.
 * order/test_place.c holds their answers in the sorted layout to the model. */
#include "libfksdb/os/platform.h"
#include "libfksdb/reader/handle.h"
#include "tests/unit/support/forge.h"
#include "tests/unit/support/pages.h"

enum { RECORDS = 30000, FINDS = 20, LARGE_VALUE = 300000 };

START_TEST(the_fixed_layout_agrees_with_the_model)
{
    static const size_t counts[] = {0, 1, 2, 70, 3000};
    for (uint32_t kind = 0; kind < 2 * COUNT(counts); kind++) {
        const char *path = kind % 2 == 0 ? "db" : "set";
        model list = model_numbered(counts[kind / 2], 20);
        name_trial("kind", kind);
        model_write(&list, path,
                    WRITING(.flags = FKSDB_WRITER_FIXED | FKSDB_WRITER_NO_SYNC,
                            .shard_count = kind % 2 * 3));
        fksdb *db = open_path(path);
        REQUIRE(start_finding_by_page(db));
        model_compare(&list, db);
        fksdb_close(db);
        model_free(&list);
    }
}
END_TEST

/* The pages in memory of those that lie wholly within these sections of "db", and all between. */
static size_t pages_read(const fksdb *db, fksdb_section first, fksdb_section last)
{
    const fksdb_range *sections = fksdb_as_file(db)->header.sections;
    uint64_t start = fksdb_units(sections[first].offset, page_size());
    size_t count = (size_t)(fksdb_range_end(sections[last]) / page_size() - start);
    return count - pages_on_disk("db", start * page_size(), count * page_size());
}

typedef enum { ONE_BY_ONE, IN_A_BATCH } manner;

static void find_some(const model *list, const fksdb *db, unsigned flags, manner how)
{
    fksdb_cursor *cursor = NULL;
    fksdb_slice keys[FINDS];
    fksdb_slice values[FINDS];
    for (size_t i = 0; i < FINDS; i++) {
        keys[i] = list->records[i * RECORDS / FINDS].key;
    }
    REQUIRE_OK(fksdb_cursor_open(db, flags, &cursor));
    if (how == IN_A_BATCH) {
        REQUIRE_OK(fksdb_cursor_find_many(cursor, keys, FINDS, values));
    }
    for (size_t i = 0; i < FINDS; i++) {
        if (how == ONE_BY_ONE) {
            REQUIRE_OK(fksdb_cursor_find(cursor, keys[i].data, keys[i].size, &values[i]));
        }
        REQUIRE(slices_equal(values[i], list->records[i * RECORDS / FINDS].value));
    }
    fksdb_cursor_close(cursor);
}

START_TEST(a_find_reads_a_page_of_records_and_none_of_the_hash_index)
{
    model list = model_numbered(RECORDS, 30);
    for (uint32_t layout = 0; layout <= FKSDB_WRITER_FIXED; layout += FKSDB_WRITER_FIXED) {
        model_write(&list, "db", WRITING(.flags = layout));
        for (unsigned kind = 0; kind < 4; kind++) {
            name_trial(layout == 0 ? "sorted" : "fixed", kind);
            fksdb *db = open_evicted("db", FKSDB_OPEN_RANDOM);
            size_t at_open = pages_read(db, FKSDB_POINTERS, FKSDB_SLOTS);
            find_some(&list, db, kind % 2 * FKSDB_CURSOR_VERIFY,
                      kind < 2 ? ONE_BY_ONE : IN_A_BATCH);
            REQUIRE(at_open == 0 && pages_read(db, FKSDB_POINTERS, FKSDB_SLOTS) == 0);
            REQUIRE(pages_read(db, FKSDB_RECORDS, FKSDB_RECORDS) <= FINDS * 3 / 2);
            fksdb_close(db);
        }
    }
    model_free(&list);
}
END_TEST

/* Closes the handle. Through the hash index, most absent keys end at a filter. */
static void require_hash_index(fksdb *db)
{
    fksdb_cursor *cursor = NULL;
    size_t before = pages_read(db, FKSDB_RECORDS, FKSDB_RECORDS);
    REQUIRE(db->reads_on_demand && !db->finds_by_page);
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    for (unsigned i = 0; i < FINDS; i++) {
        char key[32];
        snprintf(key, sizeof key, "key-%07u", i * RECORDS / FINDS / 10);
        REQUIRE_STATUS(fksdb_cursor_find(cursor, key, strlen(key), NULL), FKSDB_NOT_FOUND);
    }
    REQUIRE(pages_read(db, FKSDB_RECORDS, FKSDB_RECORDS) - before < FINDS / 2);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
}

START_TEST(a_hash_index_that_is_held_or_cached_is_used)
{
    model list = model_numbered(RECORDS, 30);
    fksdb *db = NULL;
    model_write(&list, "db", NULL);
    require_hash_index(open_evicted("db", FKSDB_OPEN_RANDOM | FKSDB_OPEN_PREFAULT_INDEX));
    if (FKSDB_LINUX) { /* elsewhere the library cannot see the page cache */
        REQUIRE_OK(fksdb_open("db", OPENING(.flags = FKSDB_OPEN_RANDOM), &db));
        require_hash_index(db);
    }
    db = open_evicted("db", FKSDB_OPEN_READ_AHEAD);
    REQUIRE(!db->finds_by_page);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

START_TEST(a_find_asks_for_the_whole_of_a_large_value_if_it_is_wanted)
{
    static const char large[LARGE_VALUE];
    model list = model_numbered(page_size(), 1); /* so that the hash index is not all in page 0 */
    model_add(&list, text("large"), (fksdb_slice){large, sizeof large});
    model_write(&list, "db", NULL);
    for (unsigned flags = 0; flags <= FKSDB_CURSOR_VERIFY; flags++) {
        fksdb *db = open_evicted("db", FKSDB_OPEN_RANDOM);
        fksdb_cursor *cursor = NULL;
        fksdb_slice value;
        REQUIRE_OK(fksdb_cursor_open(db, flags, &cursor));
        REQUIRE_OK(fksdb_cursor_find(cursor, "large", 5, NULL));
        REQUIRE(pages_read(db, FKSDB_RECORDS, FKSDB_RECORDS) <= 2);
        REQUIRE_OK(fksdb_cursor_find(cursor, "large", 5, &value));
        for (size_t at = 0; at < value.size; at += page_size()) {
            await_cached((const char *)value.data + at);
        }
        fksdb_cursor_close(cursor);
        fksdb_close(db);
    }
    model_free(&list);
}
END_TEST

SUITE("by page", the_fixed_layout_agrees_with_the_model)
SUITE_UNLESS(no_view_of_disk, "by page", a_find_reads_a_page_of_records_and_none_of_the_hash_index,
             a_hash_index_that_is_held_or_cached_is_used,
             a_find_asks_for_the_whole_of_a_large_value_if_it_is_wanted)
