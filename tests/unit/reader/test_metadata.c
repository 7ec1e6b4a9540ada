#include "tests/unit/support/model.h"

#include <sys/stat.h>

static fksdb_writer *start(const char *path, const fksdb_writer_options *options)
{
    fksdb_writer *writer = NULL;
    REQUIRE_OK(fksdb_writer_open(path, options, &writer));
    return writer;
}

static void finish(fksdb_writer *writer)
{
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
}

static void require_entries(const char *path, const model *entries)
{
    fksdb *db = open_path(path);
    fksdb_slice name;
    fksdb_slice value;
    for (size_t i = 0; i < entries->count; i++) {
        const model_record *each = &entries->records[i];
        char terminated[8] = {0};
        REQUIRE_OK(fksdb_metadata_at(db, i, &name, &value));
        REQUIRE(slices_equal(name, each->key) && slices_equal(value, each->value));
        REQUIRE_OK(fksdb_metadata_get(db, memcpy(terminated, name.data, name.size), &value));
        REQUIRE(slices_equal(value, each->value));
    }
    REQUIRE_STATUS(fksdb_metadata_at(db, entries->count, &name, &value), FKSDB_NOT_FOUND);
    REQUIRE_STATUS(fksdb_metadata_get(db, "absent", &value), FKSDB_NOT_FOUND);
    fksdb_close(db);
    REQUIRE_OK(fksdb_check(path, NULL));
}

START_TEST(every_kind_of_file_gives_the_last_value_of_each_name)
{
    static const uint32_t flags[] = {0, FKSDB_WRITER_COMPRESS, FKSDB_WRITER_FIXED};
    for (uint64_t seed = 0; seed < 12; seed++) {
        uint64_t state = seed;
        model entries = {0};
        const char *path = seed % 2 == 0 ? "db" : "set";
        fksdb_writer *writer = start(path, WRITING(.flags = flags[seed % 3] | FKSDB_WRITER_NO_SYNC,
                                                   .shard_count = seed % 2 == 0 ? 0 : 3));
        for (size_t i = 0; i < seed * seed; i++) {
            char name[8];
            uint8_t value[200];
            size_t size = random_below(&state, 4) * 50;
            snprintf(name, sizeof name, "\xc3\xa9%zu", random_below(&state, 40));
            random_fill(&state, value, size);
            model_add(&entries, text(name), (fksdb_slice){value, size});
            REQUIRE_OK(fksdb_writer_set_metadata(writer, name, size > 0 ? value : NULL, size));
            REQUIRE_OK(fksdb_writer_add(writer, &i, sizeof i, "v", 1));
        }
        finish(writer);
        model_resolve(&entries, FKSDB_DUPLICATES_LAST);
        require_entries(path, &entries);
        REQUIRE((info_of_path(path).metadata_bytes == 0) == (seed == 0));
        model_free(&entries);
    }
}
END_TEST

START_TEST(the_limit_counts_names_and_values)
{
    enum { MOST = FKSDB_MAX_METADATA_SIZE - 2 };
    char *value = allocate(MOST + 1);
    model entries = {0};
    fksdb_writer *writer = start("db", NULL);
    for (int i = 0; i < 2; i++) { /* a value that is replaced no longer counts */
        REQUIRE_OK(fksdb_writer_set_metadata(writer, "a", value, MOST));
    }
    REQUIRE_OK(fksdb_writer_set_metadata(writer, "b", "", 0));
    finish(writer);
    model_add(&entries, text("a"), (fksdb_slice){value, MOST});
    model_add(&entries, text("b"), text(""));
    require_entries("db", &entries);

    writer = start("db", NULL);
    REQUIRE_OK(fksdb_writer_set_metadata(writer, "a", value, MOST + 1));
    REQUIRE_STATUS(fksdb_writer_set_metadata(writer, "b", "", 0), FKSDB_TOO_LARGE);
    REQUIRE_STATUS(fksdb_writer_finish(writer), FKSDB_TOO_LARGE);
    REQUIRE_TEXT(fksdb_writer_error(writer)->message, "1 MiB");
    fksdb_writer_close(writer);
    require_entries("db", &entries);
    model_free(&entries);
    free(value);
}
END_TEST

START_TEST(reserved_names_take_only_their_own_values)
{
    static const char *const refused[][2] = {{"", "x"},
                                             {"fksdb.", "hex"},
                                             {"fksdb.time", "now"},
                                             {FKSDB_KEY_TYPE_NAME, "f32"},
                                             {FKSDB_VALUE_TYPE_NAME, ""}};
    for (size_t i = 0; i < COUNT(refused); i++) {
        fksdb_writer *writer = start("db", NULL);
        REQUIRE_OK(fksdb_writer_set_metadata(writer, FKSDB_KEY_TYPE_NAME, "u64", 3));
        REQUIRE_OK(fksdb_writer_set_metadata(writer, "fksdb", "", 0));
        REQUIRE_STATUS(
            fksdb_writer_set_metadata(writer, refused[i][0], refused[i][1], strlen(refused[i][1])),
            FKSDB_INVALID_ARGUMENT);
        fksdb_writer_close(writer);
    }
}
END_TEST

START_TEST(shards_that_differ_in_metadata_or_sizes_are_not_assembled)
{
    static const char *const paths[] = {"zero", "one"};
    static const char *const causes[] = {"metadata differs", "differ in size"};
    for (size_t kind = 0; kind < COUNT(causes); kind++) {
        fksdb_error error;
        struct stat status;
        for (uint32_t i = 0; i < 2; i++) {
            model list = model_numbered(20, 4 + kind * i);
            list.metadata = (const char *const[]){"from", paths[(1 - kind) * i], NULL};
            model_write(&list, paths[i],
                        WRITING(.flags = FKSDB_WRITER_ONE_SHARD | FKSDB_WRITER_FIXED,
                                .shard_count = 2, .shard_number = i));
            model_free(&list);
        }
        REQUIRE_STATUS(fksdb_set_assemble("set", paths, 2, WRITING(.error = &error)),
                       FKSDB_INVALID_ARGUMENT);
        REQUIRE_TEXT(error.message, causes[kind]);
        REQUIRE(stat("set", &status) != 0);
    }
}
END_TEST

/* With work that grows as the square of their number, this would take minutes. */
START_TEST(the_most_names_come_in_falling_order)
{
    const size_t count = scaled(300000);
    char name[4] = {0};
    fksdb_writer *writer = start("db", NULL);
    for (size_t i = count; i-- > 0;) {
        name[0] = (char)(1 + i / 255 / 255);
        name[1] = (char)(1 + i / 255 % 255);
        name[2] = (char)(1 + i % 255);
        REQUIRE_OK(fksdb_writer_set_metadata(writer, name, NULL, 0));
    }
    finish(writer);
    REQUIRE_OK(fksdb_check("db", NULL));
    fksdb *db = open_path("db");
    fksdb_slice each;
    fksdb_slice value;
    size_t listed = 0;
    while (fksdb_metadata_at(db, listed, &each, &value) == FKSDB_OK) {
        listed++;
    }
    REQUIRE(listed == count);
    fksdb_close(db);
}
END_TEST

START_TEST(a_damaged_value_spoils_no_other_entry)
{
    static const char large[20000];
    fksdb_slice name;
    fksdb_slice value;
    fksdb_writer *writer = start("db", NULL);
    REQUIRE_OK(fksdb_writer_set_metadata(writer, "large", large, sizeof large));
    REQUIRE_OK(fksdb_writer_set_metadata(writer, "small", "1", 1));
    finish(writer);
    file_flip("db", sizeof large / 2);
    fksdb *db = open_path("db");
    REQUIRE_STATUS(fksdb_metadata_get(db, "large", &value), FKSDB_CORRUPT);
    REQUIRE_STATUS(fksdb_metadata_at(db, 0, &name, &value), FKSDB_CORRUPT);
    REQUIRE_STATUS(fksdb_metadata_get(db, "absent", &value), FKSDB_NOT_FOUND);
    REQUIRE_OK(fksdb_metadata_get(db, "small", &value));
    REQUIRE(slices_equal(value, text("1")));
    fksdb_close(db);
}
END_TEST

SUITE("metadata", the_most_names_come_in_falling_order, a_damaged_value_spoils_no_other_entry,
      every_kind_of_file_gives_the_last_value_of_each_name, the_limit_counts_names_and_values,
      reserved_names_take_only_their_own_values,
      shards_that_differ_in_metadata_or_sizes_are_not_assembled)
