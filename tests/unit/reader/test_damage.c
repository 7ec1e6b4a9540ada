/* Every flipped bit and every cut, in a small file of each kind. */
#include "format/page_index.h"
#include "tests/unit/support/forge.h"

enum { KEYS = 4 };

static void require_true_answers(const model *list, fksdb_cursor *cursor,
                                 const model_record *wanted)
{
    fksdb_slice key = wanted->key;
    fksdb_slice found;
    fksdb_slice value;
    uint64_t position = 0;
    fksdb_status status = fksdb_cursor_position(cursor, key.data, key.size, &position);
    if (status == FKSDB_OK) {
        status = fksdb_cursor_at(cursor, position, &found, &value);
    }
    REQUIRE(status == FKSDB_CORRUPT ||
            (status == FKSDB_OK && slices_equal(found, key) && slices_equal(value, wanted->value)));

    char above[64] = {0};
    memcpy(above, key.data, key.size);
    status = fksdb_cursor_longest_prefix(cursor, above, key.size + 1, &found, &value);
    REQUIRE(status == FKSDB_CORRUPT ||
            (status == FKSDB_OK && slices_equal(value, model_find(list, found)->value) &&
             found.size >= key.size));
}

static void require_true_metadata(const model *list, const fksdb *db)
{
    for (const char *const *at = list->metadata; at != NULL && *at != NULL; at += 2) {
        fksdb_slice value;
        fksdb_status status = fksdb_metadata_get(db, at[0], &value);
        REQUIRE(status == FKSDB_CORRUPT ||
                (status == FKSDB_OK && slices_equal(value, text(at[1]))));
    }
}

/* A verifying cursor gives the right answer or an error, and never a wrong answer. */
static void require_no_misread(const model *list, const fksdb *db)
{
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    fksdb_slice value;
    fksdb_info info = FKSDB_INFO_INIT;
    REQUIRE_OK(fksdb_info_get(db, &info));
    require_true_metadata(list, db);
    REQUIRE_OK(fksdb_cursor_open(db, FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER, &cursor));
    for (size_t i = 0; i < list->count; i++) {
        fksdb_status status = fksdb_cursor_next(cursor, &key, &value);
        if (status == FKSDB_CORRUPT) {
            break;
        }
        REQUIRE_OK(status);
        const model_record *expected =
            info.is_fixed != 0 ? model_find(list, key) : &list->records[i];
        REQUIRE(expected != NULL && slices_equal(key, expected->key) &&
                slices_equal(value, expected->value));
    }
    for (size_t i = 0; i < list->count; i++) {
        key = list->records[i].key;
        if (i == 0 || !slices_equal(key, list->records[i - 1].key)) {
            fksdb_status status = fksdb_cursor_find(cursor, key.data, key.size, &value);
            REQUIRE(status == FKSDB_CORRUPT ||
                    (status == FKSDB_OK && slices_equal(value, list->records[i].value)));
        }
        if (i % (list->count / KEYS + 1) == 0) {
            require_true_answers(list, cursor, model_find(list, key));
        }
    }
    fksdb_cursor_close(cursor);
}

/* Returns the first error of any call. */
static fksdb_status read_anyhow(const model *list, blob file, bool checksums_are_true)
{
    fksdb *db = NULL;
    fksdb_slice keys[KEYS + 1] = {text("an absent key")};
    size_t count = 1;
    for (size_t i = 0; i < list->count && count <= KEYS; i += list->count / KEYS + 1) {
        keys[count++] = list->records[i].key;
    }
    fksdb_status status = fksdb_open_memory(file.data, file.size, NULL, &db);
    if (status == FKSDB_OK) {
        fksdb_status of_lookups = exercise_lookups(db, keys, count);
        status = exercise_scans(db, keys, count);
        if (status == FKSDB_OK) {
            status = of_lookups;
        }
        if (checksums_are_true) {
            require_no_misread(list, db);
        }
        if (checksums_are_true && start_finding_by_page(db)) {
            require_no_misread(list, db);
        }
    }
    fksdb_close(db);
    return status;
}

static int hear_all(void *context, const fksdb_finding *finding)
{
    REQUIRE(finding->rule != NULL && finding->section != NULL && finding->message[0] != '\0');
    ++*(size_t *)context;
    return 0;
}

static void try_flip(const model *list, blob sound, size_t bit)
{
    blob file = blob_copy(sound.data, sound.size);
    fksdb *db = NULL;
    size_t findings = 0;
    fksdb_status expected = bit < 64 ? FKSDB_NOT_FKSDB : FKSDB_CORRUPT;
    expected = bit > 64 && bit < 96 ? FKSDB_UNSUPPORTED : expected;
    file.data[bit / 8] ^= (uint8_t)(1U << bit % 8);
    REQUIRE_STATUS(fksdb_check_memory(file.data, file.size, CHECKING(.flags = FKSDB_CHECK_QUICK)),
                   expected);
    REQUIRE_STATUS(fksdb_check_memory(file.data, file.size,
                                      CHECKING(.finding = hear_all, .context = &findings)),
                   expected);
    REQUIRE(findings > 0);
    REQUIRE_STATUS(
        fksdb_open_memory(file.data, file.size, OPENING(.flags = FKSDB_OPEN_VERIFY), &db),
        expected);
    read_anyhow(list, file, true);

    /* Behind repaired checksums the flip may be harmless, but what the checker passes must read. */
    reseal(file.data, file.size);
    fksdb_status checked = fksdb_check_memory(file.data, file.size,
                                              CHECKING(.finding = hear_all, .context = &findings));
    REQUIRE(read_anyhow(list, file, false) == FKSDB_OK || checked != FKSDB_OK);
    free(file.data);
}

static void try_all_damage(model *list, uint32_t flags, size_t bit_step)
{
    model_resolve(list, FKSDB_DUPLICATES_ALL);
    blob sound = model_bytes(list, flags);
    REQUIRE_OK(read_anyhow(list, sound, true));
    for (size_t bit = 0; bit < 8 * sound.size; bit += scaled(10) == 10 ? bit_step : 11 * bit_step) {
        try_flip(list, sound, bit);
    }
    for (size_t size = 0; size < sound.size; size++) {
        blob cut = blob_copy(sound.data, size);
        fksdb_status expected = size == 0 ? FKSDB_NOT_FKSDB : FKSDB_CORRUPT;
        REQUIRE_STATUS(fksdb_check_memory(cut.data, size, NULL), expected);
        REQUIRE_STATUS(read_anyhow(list, cut, true), expected);
        free(cut.data);
    }
    free(sound.data);
    model_free(list);
}

START_TEST(an_empty_file)
{
    try_all_damage(&(model){0}, 0, 1);
}
END_TEST

START_TEST(a_plain_file)
{
    model list = model_numbered(12, 12);
    model_add(&list, text(""), text("empty"));
    model_add(&list, text("a key that is longer than thirty-two bytes"), text(""));
    try_all_damage(&list, 0, 1);
}
END_TEST

START_TEST(a_file_with_several_values)
{
    model list = model_numbered(4, 130);
    for (size_t i = 0; i < 6; i++) {
        model_add(&list, list.records[i % 2 * 3].key, text("more"));
    }
    try_all_damage(&list, 0, 1);
}
END_TEST

START_TEST(a_compressed_file)
{
    model list = model_numbered(4, 300);
    model_add(&list, text("raw"), text("short"));
    try_all_damage(&list, FKSDB_WRITER_COMPRESS, 1);
    REQUIRE(info_of_path("bytes").stored_value_bytes < 1200);
}
END_TEST

START_TEST(a_compressed_file_with_a_dictionary)
{
    model list = {0};
    char value[512];
    for (size_t i = 0; i < sizeof value; i++) {
        value[i] = (char)('a' + i * i % 23);
    }
    for (char i = 0; i < 33; i++) {
        value[(size_t)i] = i;
        model_add(&list, (fksdb_slice){&i, 1}, (fksdb_slice){value, sizeof value});
    }
    try_all_damage(&list, FKSDB_WRITER_COMPRESS, 1);
    REQUIRE(info_of_path("bytes").dictionary_bytes > 0);
}
END_TEST

START_TEST(a_file_of_many_chunks_at_sampled_bits)
{
    model list = model_numbered(1200, 12);
    try_all_damage(&list, 0, 397);
}
END_TEST

static const char *const metadata[] = {"source", "a list", "empty", "", "z", "last", NULL};

START_TEST(a_file_with_metadata)
{
    model list = model_numbered(3, 3);
    list.metadata = metadata;
    try_all_damage(&list, 0, 1);
}
END_TEST

START_TEST(a_file_in_the_fixed_layout)
{
    model list = model_numbered(12, 4);
    try_all_damage(&list, FKSDB_WRITER_FIXED, 1);
    list = model_numbered(700, 4);
    try_all_damage(&list, FKSDB_WRITER_FIXED, 251);
}
END_TEST

START_TEST(every_bit_of_the_positions)
{
    model list = model_numbered(100, 700);
    forgery made = forge(&list, 0);
    fksdb_range table = made.header.sections[FKSDB_POSITIONS];
    REQUIRE(table.size == 18 * FKSDB_POSITION_SIZE);
    for (size_t bit = 0; bit < 8 * table.size; bit += scaled(10) == 10 ? 1 : 11) {
        try_flip(&list, made.file, 8 * (size_t)table.offset + bit);
    }
    free(made.file.data);
    model_free(&list);
}
END_TEST

/* The tree has two levels. Every field of an entry gets its turn, as the step is odd. */
START_TEST(the_page_index_at_sampled_bits)
{
    model list = model_numbered(70, 4000);
    forgery made = forge(&list, 0);
    fksdb_range tree = made.header.sections[FKSDB_PAGE_INDEX];
    REQUIRE(tree.size > FKSDB_USUAL_NODE);
    for (size_t bit = 0; bit < 8 * tree.size; bit += scaled(10) == 10 ? 23 : 253) {
        try_flip(&list, made.file, 8 * (size_t)tree.offset + bit);
    }
    free(made.file.data);
    model_free(&list);
}
END_TEST

SUITE("damage", a_file_with_metadata, a_file_in_the_fixed_layout, every_bit_of_the_positions,
      the_page_index_at_sampled_bits, an_empty_file, a_plain_file, a_file_with_several_values,
      a_compressed_file, a_compressed_file_with_a_dictionary, a_file_of_many_chunks_at_sampled_bits)
