/* The layout for records of one size. */
#include "tests/unit/support/forge.h"

static model random_records(uint64_t *state, size_t count, size_t key_size, size_t value_size)
{
    model list = {0};
    uint8_t *bytes = allocate(key_size + value_size + 1);
    for (size_t i = 0; i < count; i++) {
        random_fill(state, bytes, key_size + value_size);
        fksdb_slice key = i > 0 && random_below(state, 8) == 0
                              ? list.records[random_below(state, i)].key
                              : (fksdb_slice){bytes, key_size};
        if (random_below(state, 30) == 0) {
            model_delete(&list, key);
        } else {
            model_add(&list, key, (fksdb_slice){bytes + key_size, value_size});
        }
    }
    model_delete(&list, text("a key to delete may have any size"));
    free(bytes);
    return list;
}

START_TEST(every_shape_agrees_with_the_model)
{
    static const size_t key_sizes[] = {0, 1, 4, 7, 8, 16, 20, 33, 300};
    static const size_t value_sizes[] = {0, 4, 8, 200, 5000};
    for (uint64_t seed = 0; seed < COUNT(key_sizes) * COUNT(value_sizes); seed++) {
        uint64_t state = seed;
        size_t key_size = key_sizes[seed % COUNT(key_sizes)];
        size_t value_size = value_sizes[seed % COUNT(value_sizes)];
        model list =
            random_records(&state, 1 + random_below(&state, scaled(value_size > 8 ? 600 : 3000)),
                           key_size, value_size);
        fksdb_duplicates rule = seed % 2 == 0 ? FKSDB_DUPLICATES_FIRST : FKSDB_DUPLICATES_LAST;
        uint32_t shards = seed % 4 == 3 ? 5 : 0;
        const char *path = shards > 0 ? "set" : "db";
        model_write(&list, path,
                    WRITING(.flags = FKSDB_WRITER_FIXED | FKSDB_WRITER_NO_SYNC, .duplicates = rule,
                            .shard_count = shards));
        model_resolve(&list, rule);
        model_compare_path(&list, path);
        fksdb_info info = info_of_path(path);
        REQUIRE(info.is_fixed == 1 && info.fixed_key_size == (list.count > 0 ? key_size : 0) &&
                info.fixed_value_size == (list.count > 0 ? value_size : 0));
        model_free(&list);
    }
}
END_TEST

START_TEST(the_smallest_files)
{
    model list = {0};
    for (int i = 0; i < 2; i++) {
        model_write(&list, "db", WRITING(.flags = FKSDB_WRITER_FIXED));
        model_compare_path(&list, "db");
        model_add(&list, text(""), text(""));
    }
    model_free(&list);
}
END_TEST

START_TEST(order_budget_and_threads_change_no_byte)
{
    uint64_t state = 1;
    model list = random_records(&state, scaled(150000), 8, 8);
    model_write(
        &list, "first",
        WRITING(.flags = FKSDB_WRITER_FIXED, .duplicates = FKSDB_DUPLICATES_LAST, .memory = 1));
    model_resolve(&list, FKSDB_DUPLICATES_LAST);
    for (uint32_t threads = 1; threads <= 3; threads++) {
        model_write(&list, "again",
                    WRITING(.flags = FKSDB_WRITER_FIXED, .threads = threads,
                            .memory = (size_t)1 << (17 + 3 * threads)));
        REQUIRE(files_equal("first", "again"));
    }
    forgery made = forge(&list, FKSDB_WRITER_FIXED);
    REQUIRE(made.header.sections[FKSDB_RECORDS].offset % 64 == 0);
    REQUIRE(10 * (made.file.size - 16 * list.count) <= 62 * list.count);
    free(made.file.data);
    model_free(&list);
}
END_TEST

START_TEST(a_record_of_another_size_is_named_with_both_sizes)
{
    static const char *const cases[][3] = {
        {"abc", "1", "the key of record 2 has 3 bytes, but that of the first has 2"},
        {"cd", "", "the value of record 2 has 0 bytes, but that of the first has 1"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        model list = {0};
        fksdb_error error;
        model_add(&list, text("ab"), text("1"));
        model_add(&list, text(cases[i][0]), text(cases[i][1]));
        REQUIRE_STATUS(model_try_write(&list, "db", WRITING(.flags = FKSDB_WRITER_FIXED), &error),
                       FKSDB_WRONG_SIZE);
        REQUIRE_TEXT(error.message, cases[i][2]);
        REQUIRE(directory_size(".") == 0);
        model_free(&list);
    }
}
END_TEST

START_TEST(a_repeated_key_is_an_error_by_default)
{
    model list = model_numbered(50, 2);
    fksdb_error error;
    model_add(&list, text("key-00000007"), text("xx"));
    REQUIRE_STATUS(model_try_write(&list, "db", WRITING(.flags = FKSDB_WRITER_FIXED), &error),
                   FKSDB_DUPLICATE_KEY);
    REQUIRE_TEXT(error.message, "key-00000007");
    model_free(&list);
}
END_TEST

SUITE("fixed", every_shape_agrees_with_the_model, the_smallest_files,
      order_budget_and_threads_change_no_byte, a_record_of_another_size_is_named_with_both_sizes,
      a_repeated_key_is_an_error_by_default)
