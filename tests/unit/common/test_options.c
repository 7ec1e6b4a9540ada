#include "tests/unit/support/model.h"

START_TEST(options_from_a_later_release_work_unless_they_ask_for_more)
{
    struct {
        fksdb_options known;
        uint64_t later;
    } options = {FKSDB_OPTIONS_INIT, 0};
    struct {
        fksdb_info known;
        uint64_t later;
    } info = {FKSDB_INFO_INIT, 7};
    fksdb *db = NULL;
    options.known.struct_size = sizeof options;
    info.known.struct_size = sizeof info;
    model_write(&(model){0}, "db", NULL);
    REQUIRE_OK(fksdb_open("db", &options.known, &db));
    REQUIRE_OK(fksdb_info_get(db, &info.known));
    REQUIRE(info.known.file_bytes == 296 && info.later == 0);
    fksdb_close(db);
    options.later = 1;
    REQUIRE_STATUS(fksdb_open("db", &options.known, &db), FKSDB_INVALID_ARGUMENT);
}
END_TEST

START_TEST(every_entry_point_refuses_a_missing_size_and_unknown_flags)
{
    fksdb_error error;
    fksdb_options unsized = {.error = &error};
    fksdb *db = NULL;
    fksdb_follower *follower = NULL;
    fksdb_writer *writer = NULL;
    fksdb_cursor *cursor = NULL;
    const fksdb_status invalid = FKSDB_INVALID_ARGUMENT;
    REQUIRE_STATUS(fksdb_open("db", &unsized, &db), invalid);
    REQUIRE_TEXT(error.message, "_INIT");
    REQUIRE_STATUS(fksdb_open_descriptor(0, &unsized, &db), invalid);
    REQUIRE_STATUS(fksdb_open_memory("", 0, OPENING(.flags = 1 << 30), &db), invalid);
    REQUIRE_STATUS(fksdb_follower_open("db", &unsized, &follower), invalid);
    REQUIRE_STATUS(fksdb_check("db", &(fksdb_check_options){0}), invalid);
    REQUIRE_STATUS(fksdb_check_memory("", 0, CHECKING(.flags = 2)), invalid);
    REQUIRE_STATUS(fksdb_writer_open("db", &(fksdb_writer_options){0}, &writer), invalid);
    REQUIRE_STATUS(fksdb_set_assemble("db", NULL, 1, &(fksdb_writer_options){0}), invalid);
    model_write(&(model){0}, "db", NULL);
    db = open_path("db");
    REQUIRE_STATUS(fksdb_cursor_open(db, 4, &cursor), invalid);
    REQUIRE_STATUS(fksdb_info_get(db, &(fksdb_info){0}), invalid);
    fksdb_close(db);
}
END_TEST

START_TEST(writer_options_out_of_range_are_named)
{
    const struct {
        const fksdb_writer_options *options;
        const char *cause;
    } cases[] = {
        {WRITING(.flags = 16), "flags"},
        {WRITING(.flags = FKSDB_WRITER_FIXED | FKSDB_WRITER_COMPRESS), "fixed layout"},
        {WRITING(.flags = FKSDB_WRITER_FIXED, .duplicates = FKSDB_DUPLICATES_ALL), "fixed layout"},
        {WRITING(.duplicates = (fksdb_duplicates)4), "duplicates"},
        {WRITING(.flags = FKSDB_WRITER_COMPRESS, .compression_level = 23), "1 and 22"},
        {WRITING(.compression_level = 3), "FKSDB_WRITER_COMPRESS"},
        {WRITING(.shard_count = FKSDB_MAX_SHARDS + 1), "16384"},
        {WRITING(.shard_count = 2, .shard_number = 1), "FKSDB_WRITER_ONE_SHARD"},
        {WRITING(.flags = FKSDB_WRITER_ONE_SHARD), "below the shard count"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        fksdb_error error;
        REQUIRE_STATUS(model_try_write(&(model){0}, "db", cases[i].options, &error),
                       FKSDB_INVALID_ARGUMENT);
        REQUIRE_TEXT(error.message, cases[i].cause);
    }
}
END_TEST

SUITE("options", options_from_a_later_release_work_unless_they_ask_for_more,
      every_entry_point_refuses_a_missing_size_and_unknown_flags,
      writer_options_out_of_range_are_named)
