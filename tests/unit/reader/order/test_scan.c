/* Salvage: a verifying scan that goes on after damage. */
#include "format/record.h"
#include "tests/unit/support/forge.h"

static bool touches_chunk(uint64_t start, uint64_t size, const bool *is_damaged)
{
    bool touches = false;
    for (uint64_t chunk = start / 4096; chunk <= (start + size - 1) / 4096; chunk++) {
        touches = touches || is_damaged[chunk];
    }
    return touches;
}

/* Requires exactly the records that lie in sound chunks, in order. */
static void require_salvage(const model *list, const forgery *sound, blob damaged,
                            const bool *is_damaged)
{
    fksdb *db = NULL;
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    fksdb_slice value;
    fksdb_range records = sound->header.sections[FKSDB_RECORDS];
    REQUIRE_OK(fksdb_open_memory(damaged.data, damaged.size, NULL, &db));
    REQUIRE_OK(fksdb_cursor_open(db, FKSDB_CURSOR_VERIFY, &cursor));
    uint64_t offset = 0;
    bool in_gap = false;
    for (size_t i = 0; i < list->count; i++) {
        fksdb_record record;
        REQUIRE(fksdb_record_decode(forge_section(sound, FKSDB_RECORDS), (size_t)records.size,
                                    offset, &record));
        bool is_lost = touches_chunk(records.offset + offset, record.size, is_damaged);
        if (!is_lost) {
            REQUIRE_OK(fksdb_cursor_next(cursor, &key, &value));
            REQUIRE(slices_equal(key, list->records[i].key) &&
                    slices_equal(value, list->records[i].value));
        } else if (!in_gap) {
            REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, &value), FKSDB_CORRUPT);
            REQUIRE_TEXT(fksdb_cursor_error(cursor)->message,
                         "(records): the checksum does not match");
        }
        in_gap = is_lost;
        offset += record.size;
    }
    REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, &value), FKSDB_NOT_FOUND);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
}

static void try_salvage(uint32_t flags, bool lose_sparse_index)
{
    model list = model_numbered(3000, 100);
    forgery sound = forge(&list, flags);
    fksdb_range records = sound.header.sections[FKSDB_RECORDS];
    uint64_t state = flags;
    for (size_t trial = 0; trial < scaled(30); trial++) {
        blob damaged = blob_copy(sound.file.data, sound.file.size);
        bool is_damaged[128] = {false};
        for (size_t i = 0; i < 4; i++) {
            size_t at =
                (size_t)records.offset + 4096 + random_below(&state, (size_t)records.size - 8192);
            at = lose_sparse_index && i == 0
                     ? (size_t)sound.header.sections[FKSDB_SPARSE_INDEX].offset
                     : at;
            damaged.data[at] ^= 0x55;
            is_damaged[at / 4096] = true;
        }
        require_salvage(&list, &sound, damaged, is_damaged);
        free(damaged.data);
    }
    free(sound.file.data);
    model_free(&list);
}

START_TEST(every_record_in_sound_chunks_is_recovered)
{
    try_salvage(0, false);
    try_salvage(FKSDB_WRITER_COMPRESS, false);
}
END_TEST

START_TEST(the_hash_index_stands_in_for_a_damaged_sparse_index)
{
    try_salvage(0, true);
}
END_TEST

/* The sizes move the end of a chunk through a record's lengths, its key and its value. */
START_TEST(no_record_comes_from_a_corrupt_chunk_wherever_that_starts)
{
    for (unsigned size = 0; size < scaled(40); size++) {
        name_trial("value size", size);
        model list = model_numbered(1500, size);
        forgery sound = forge(&list, 0);
        size_t first = (size_t)sound.header.sections[FKSDB_RECORDS].offset / 4096 + 1;
        for (size_t chunk = first; chunk < first + 3; chunk++) {
            blob damaged = blob_copy(sound.file.data, sound.file.size);
            bool is_damaged[128] = {false};
            damaged.data[chunk * 4096 + 2000] ^= 1;
            is_damaged[chunk] = true;
            require_salvage(&list, &sound, damaged, is_damaged);
            free(damaged.data);
        }
        free(sound.file.data);
        model_free(&list);
    }
}
END_TEST

/* Requires that a verifying scan from the start gives so many keys, and then fails. It has been
 * near the end before, which must not vouch for what lies between. */
static void require_stop(blob file, size_t count, const char *message)
{
    fksdb *db = NULL;
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    REQUIRE_OK(fksdb_open_memory(file.data, file.size, NULL, &db));
    REQUIRE_OK(fksdb_cursor_open(db, FKSDB_CURSOR_VERIFY, &cursor));
    REQUIRE_OK(fksdb_cursor_seek(cursor, "key-00002990", 12));
    REQUIRE_OK(fksdb_cursor_next(cursor, &key, NULL));
    REQUIRE_OK(fksdb_cursor_seek(cursor, NULL, 0));
    for (size_t i = 0; i < count; i++) {
        REQUIRE_OK(fksdb_cursor_next(cursor, &key, NULL));
    }
    REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, NULL), FKSDB_CORRUPT);
    REQUIRE_TEXT(fksdb_cursor_error(cursor)->message, message);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
}

START_TEST(a_scan_of_keys_stops_at_the_first_that_is_corrupt_or_out_of_order)
{
    enum { KEY_END = 14, SIZE = KEY_END + 100 };
    forgery made = forge_numbered(3000, SIZE - KEY_END, 0);
    uint8_t *records = forge_section(&made, FKSDB_RECORDS);
    size_t chunk_start = (size_t)3 * 4096 - (size_t)(records - made.file.data) % 4096;
    size_t sound_keys = (chunk_start - KEY_END) / SIZE + 1;
    records[(sound_keys + 5) * SIZE + 2] = 'a';
    require_stop(made.file, sound_keys, "(records): the checksum does not match");
    forge_seal(&made);
    require_stop(made.file, sound_keys + 5, "(records): a key is out of order");
    free(made.file.data);
}
END_TEST

static void try_failed_seek(size_t count, fksdb_section section, const char *message)
{
    forgery made = forge_numbered(count, 100, 0);
    fksdb *db = NULL;
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    memset(forge_section(&made, section), 0xff, (size_t)made.header.sections[section].size);
    REQUIRE_OK(fksdb_open_memory(made.file.data, made.file.size, NULL, &db));
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    REQUIRE_STATUS(fksdb_cursor_seek(cursor, "key", 3), FKSDB_CORRUPT);
    REQUIRE_TEXT(fksdb_cursor_error(cursor)->message, message);
    REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, NULL), FKSDB_NOT_FOUND);
    REQUIRE_OK(fksdb_cursor_seek(cursor, NULL, 0));
    REQUIRE_OK(fksdb_cursor_next(cursor, &key, NULL));
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    free(made.file.data);
}

/* The first file is too small to have a page index. */
START_TEST(a_failed_seek_leaves_an_empty_scan)
{
    try_failed_seek(300, FKSDB_SPARSE_INDEX, "(sparse index): an entry points past");
    try_failed_seek(3000, FKSDB_PAGE_INDEX, "(page index): a node is malformed");
}
END_TEST

START_TEST(a_seek_in_the_fixed_layout_leaves_an_empty_scan)
{
    model list = model_numbered(10, 4);
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    model_write(&list, "db", WRITING(.flags = FKSDB_WRITER_FIXED));
    fksdb *db = open_path("db");
    REQUIRE_OK(fksdb_cursor_open(db, FKSDB_CURSOR_ANY_ORDER, &cursor));
    REQUIRE_OK(fksdb_cursor_next(cursor, &key, NULL));
    REQUIRE_STATUS(fksdb_cursor_seek(cursor, "key", 3), FKSDB_UNORDERED);
    REQUIRE_STATUS(fksdb_cursor_value(cursor, &key), FKSDB_NOT_FOUND);
    REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, NULL), FKSDB_NOT_FOUND);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

/* Some absent keys pass the filter, and their slot names the damaged record. */
static void require_absent_keys(fksdb_cursor *cursor)
{
    for (uint32_t key = 0; key < 20000; key++) {
        fksdb_slice asked = {&key, sizeof key};
        fksdb_slice value;
        REQUIRE_STATUS(fksdb_cursor_find(cursor, &key, sizeof key, &value), FKSDB_NOT_FOUND);
        REQUIRE_OK(fksdb_cursor_find_many(cursor, &asked, 1, &value));
    }
}

START_TEST(a_damaged_value_spoils_only_the_answers_that_hold_it)
{
    static const char large[30000];
    model list = {0};
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    fksdb_slice value;
    uint64_t position = 0;
    model_add(&list, text("aaaa"), text("1"));
    model_add(&list, text("aaaa"), text("2"));
    model_add(&list, text("bbbb"), (fksdb_slice){large, sizeof large});
    model_add(&list, text("cccc"), text("3"));
    model_write(&list, "db", WRITING(.duplicates = FKSDB_DUPLICATES_ALL));
    file_flip("db", sizeof large / 2);
    fksdb *db = open_path("db");
    REQUIRE_OK(fksdb_cursor_open(db, FKSDB_CURSOR_VERIFY, &cursor));
    require_absent_keys(cursor);
    REQUIRE_STATUS(fksdb_cursor_find(cursor, "bbbb", 4, &value), FKSDB_CORRUPT);
    REQUIRE_OK(fksdb_cursor_find(cursor, "aaaa", 4, &value));
    REQUIRE_OK(fksdb_cursor_next_value(cursor, &value));
    REQUIRE_STATUS(fksdb_cursor_next_value(cursor, &value), FKSDB_NOT_FOUND);
    REQUIRE(fksdb_cursor_position(cursor, "cccc", 4, &position) == FKSDB_OK && position == 2);
    for (size_t i = 0; i < list.count; i++) {
        REQUIRE_OK(fksdb_cursor_next(cursor, &key, NULL));
        REQUIRE_STATUS(fksdb_cursor_value(cursor, &value), i == 2 ? FKSDB_CORRUPT : FKSDB_OK);
        REQUIRE(slices_equal(key, list.records[i].key) &&
                (i == 2 || slices_equal(value, list.records[i].value)));
    }
    REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, NULL), FKSDB_NOT_FOUND);
    REQUIRE_STATUS(fksdb_cursor_value(cursor, &value), FKSDB_NOT_FOUND);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    model_free(&list);
}
END_TEST

SUITE("scan", a_seek_in_the_fixed_layout_leaves_an_empty_scan,
      a_damaged_value_spoils_only_the_answers_that_hold_it,
      every_record_in_sound_chunks_is_recovered,
      no_record_comes_from_a_corrupt_chunk_wherever_that_starts,
      a_scan_of_keys_stops_at_the_first_that_is_corrupt_or_out_of_order,
      the_hash_index_stands_in_for_a_damaged_sparse_index, a_failed_seek_leaves_an_empty_scan)
