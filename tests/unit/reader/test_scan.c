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

START_TEST(a_failed_seek_leaves_an_empty_scan)
{
    forgery made = forge_numbered(3000, 100, 0);
    fksdb *db = NULL;
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    memset(forge_section(&made, FKSDB_SPARSE_INDEX), 0xff,
           (size_t)made.header.sections[FKSDB_SPARSE_INDEX].size);
    REQUIRE_OK(fksdb_open_memory(made.file.data, made.file.size, NULL, &db));
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    REQUIRE_STATUS(fksdb_cursor_seek(cursor, "key", 3), FKSDB_CORRUPT);
    REQUIRE_TEXT(fksdb_cursor_error(cursor)->message, "(sparse index): an entry leads past");
    REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, NULL), FKSDB_NOT_FOUND);
    REQUIRE_OK(fksdb_cursor_seek(cursor, NULL, 0));
    REQUIRE_OK(fksdb_cursor_next(cursor, &key, NULL));
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    free(made.file.data);
}
END_TEST

SUITE("scan", every_record_in_sound_chunks_is_recovered,
      the_hash_index_stands_in_for_a_damaged_sparse_index, a_failed_seek_leaves_an_empty_scan)
