#include "tests/unit/support/forge.h"

enum { COMPRESS = FKSDB_WRITER_COMPRESS | FKSDB_WRITER_NO_SYNC };

static fksdb_info build_both_ways(model *list)
{
    fksdb_slice value;
    model_write(list, "plain", NULL);
    model_write(list, "db", WRITING(.flags = COMPRESS));
    model_resolve(list, FKSDB_DUPLICATES_ERROR);
    model_compare_path(list, "db");
    fksdb *db = open_path("db");
    REQUIRE_STATUS(fksdb_get(db, "key-00000000", 12, &value), FKSDB_NEEDS_CURSOR);
    REQUIRE_STATUS(fksdb_get_many(db, NULL, 0, NULL), FKSDB_NEEDS_CURSOR);
    fksdb_close(db);
    fksdb_info info = info_of_path("db");
    REQUIRE(info.file_bytes <= info_of_path("plain").file_bytes);
    model_free(list);
    return info;
}

static void add_numbered(model *list, const void *value, size_t size)
{
    char key[20];
    snprintf(key, sizeof key, "key-%08zu", list->count);
    model_add(list, text(key), (fksdb_slice){value, size});
}

START_TEST(awkward_values_build_and_never_make_a_file_larger)
{
    static const size_t counts[] = {0, 1, 6, 7, 33, 600};
    static const size_t sizes[] = {0, 1, 7, 8, 127, 2000};
    uint8_t value[2000] = {0};
    uint64_t state = 1;
    for (size_t trial = 0; trial < 3 * COUNT(counts) * COUNT(sizes);
         trial += scaled(10) == 10 ? 1 : 7) {
        size_t kind = trial % 3; /* identical, random, or random after mostly empty ones */
        size_t count = counts[trial / 3 % COUNT(counts)];
        size_t size = sizes[trial / 3 / COUNT(counts)];
        model list = {0};
        for (size_t i = 0; i < count; i++) {
            random_fill(&state, value, kind == 0 ? 0 : size);
            add_numbered(&list, value, kind == 2 && i < count * 9 / 10 ? 0 : size);
        }
        build_both_ways(&list);
    }
}
END_TEST

START_TEST(the_dictionary_learns_from_all_parts_of_the_input)
{
    uint8_t phrases[8][200];
    uint64_t state = 1;
    model list = {0};
    size_t count = scaled(60000); /* more than the sample can hold */
    random_fill(&state, phrases, sizeof phrases);
    for (size_t i = 0; i < count; i++) {
        add_numbered(&list, phrases[i * COUNT(phrases) / count], sizeof *phrases);
    }
    fksdb_info info = build_both_ways(&list);
    REQUIRE(info.stored_value_bytes < info.value_bytes / 10); /* one phrase missed would be 1/8 */
}
END_TEST

static model mixed_sizes(void)
{
    static const size_t sizes[] = {131072, 131073, 1 << 20, (1 << 20) + 1, 3 << 20};
    uint64_t state = 1;
    model list = model_numbered(scaled(10000), 200);
    model long_text = model_numbered(1, 3 << 20);
    uint8_t *noise = allocate(3 << 20);
    random_fill(&state, noise, 3 << 20);
    for (size_t i = 0; i < COUNT(sizes); i++) {
        add_numbered(&list, long_text.records[0].value.data, sizes[i]);
        add_numbered(&list, noise, sizes[i]);
    }
    free(noise);
    model_free(&long_text);
    return list;
}

START_TEST(threads_and_memory_do_not_change_the_bytes)
{
    model list = mixed_sizes();
    model_write(&list, "one", WRITING(.flags = COMPRESS, .threads = 1, .memory = 1));
    model_write(&list, "five", WRITING(.flags = COMPRESS, .threads = 5));
    model_write(&list, "level", WRITING(.flags = COMPRESS, .compression_level = 9));
    fksdb_info info = build_both_ways(&list);
    REQUIRE(files_equal("db", "one") && files_equal("db", "five"));
    REQUIRE(info_of_path("level").file_bytes < info.file_bytes);
}
END_TEST

START_TEST(a_raw_value_is_not_copied_and_a_cap_is_kept)
{
    model list = model_numbered(2, 1000);
    model_add(&list, text("raw"), text("tiny"));
    blob file = model_bytes(&list, COMPRESS);
    fksdb_slice keys[] = {list.records[0].key, list.records[1].key};
    fksdb_slice values[2];
    for (size_t cap = 999; cap <= 1000; cap++) {
        fksdb *db = NULL;
        fksdb_cursor *cursor = NULL;
        REQUIRE_OK(fksdb_open_memory(file.data, file.size, OPENING(.max_decoded_size = cap), &db));
        REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
        REQUIRE_STATUS(fksdb_cursor_find(cursor, keys[0].data, keys[0].size, values),
                       cap < 1000 ? FKSDB_TOO_LARGE : FKSDB_OK);
        REQUIRE_STATUS(fksdb_cursor_find_many(cursor, keys, 2, values), FKSDB_TOO_LARGE);
        REQUIRE_TEXT(fksdb_cursor_error(cursor)->message, "needs 2000 bytes");
        REQUIRE_OK(fksdb_cursor_find(cursor, "raw", 3, values));
        REQUIRE(values[0].data == memmem(file.data, file.size, "tiny", 4));
        fksdb_cursor_close(cursor);
        fksdb_close(db);
    }
    free(file.data);
    model_free(&list);
}
END_TEST

/* The records are "key-00000000", a tag and a body, after two or three bytes of lengths. */
static void require_corrupt_value(forgery *made, const char *cause)
{
    fksdb *db = NULL;
    fksdb_cursor *cursor = NULL;
    fksdb_slice value;
    REQUIRE_OK(fksdb_open_memory(made->file.data, made->file.size, NULL, &db));
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    REQUIRE_STATUS(fksdb_cursor_find(cursor, "key-00000000", 12, &value), FKSDB_CORRUPT);
    REQUIRE_TEXT(fksdb_cursor_error(cursor)->message, cause);
    fksdb_cursor_close(cursor);
    fksdb_close(db);
}

static uint8_t *first_tag(const forgery *made)
{
    return (uint8_t *)memmem(made->file.data, made->file.size, "key-00000000", 12) + 12;
}

START_TEST(a_plain_cursor_notices_every_flip_in_a_frame)
{
    forgery made = forge_numbered(1, 400, COMPRESS);
    uint8_t *stored = first_tag(&made);
    for (size_t bit = 0; bit < 8 * made.header.stored_value_bytes; bit++) {
        stored[bit / 8] ^= (uint8_t)(1U << bit % 8);
        require_corrupt_value(&made, "checksum");
        stored[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    free(made.file.data);
}
END_TEST

START_TEST(a_wrong_stored_length_is_corrupt_behind_true_checksums)
{
    static const size_t sizes[] = {404, 200004};
    for (size_t i = 0; i < 2 * COUNT(sizes); i++) {
        forgery made = forge_numbered(1, sizes[i / 2], COMPRESS);
        uint8_t *tag = first_tag(&made);
        *tag = (uint8_t)(i % 2 == 0 ? *tag + 2 : *tag - 2);
        forge_seal(&made);
        require_corrupt_value(&made, "stated length");
        free(made.file.data);
    }
}
END_TEST

SUITE("compress", awkward_values_build_and_never_make_a_file_larger,
      the_dictionary_learns_from_all_parts_of_the_input, threads_and_memory_do_not_change_the_bytes,
      a_raw_value_is_not_copied_and_a_cap_is_kept, a_plain_cursor_notices_every_flip_in_a_frame,
      a_wrong_stored_length_is_corrupt_behind_true_checksums)
