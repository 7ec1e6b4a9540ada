#include "libfksdb/os/platform.h"
#include "tests/unit/support/model.h"

#include <sys/stat.h>

static void write_shard(const model *list, const char *path, uint32_t number, uint32_t flags)
{
    model_write(
        list, path,
        WRITING(.flags = flags | FKSDB_WRITER_ONE_SHARD, .shard_count = 2, .shard_number = number));
}

START_TEST(shards_built_apart_make_the_same_set)
{
    model list = model_numbered(500, 100);
    const char *const paths[] = {"one", "zero"};
    for (uint32_t flags = 0; flags <= FKSDB_WRITER_COMPRESS; flags += FKSDB_WRITER_COMPRESS) {
        write_shard(&list, "zero", 0, flags);
        write_shard(&list, "one", 1, flags);
        model_write(&list, "whole", WRITING(.flags = flags, .shard_count = 2));
        REQUIRE_OK(fksdb_set_assemble("set", paths, 2, NULL));
        REQUIRE_OK(fksdb_set_assemble("set", paths, 2, WRITING(.flags = FKSDB_WRITER_NO_SYNC)));
        REQUIRE(files_equal("set/fksdb.manifest", "whole/fksdb.manifest") &&
                directory_size("set") == 3);
        model_compare_path(&list, "set");
        REQUIRE(info_of_path("one").shard_number == 1 && !info_of_path("one").is_set);
    }
    model_free(&list);
}
END_TEST

START_TEST(files_that_are_not_one_set_publish_nothing)
{
    static const struct {
        const char *paths[3];
        size_t count;
        fksdb_status status;
        const char *cause;
    } cases[] = {
        {{"zero"}, 0, FKSDB_INVALID_ARGUMENT, "not 0"},
        {{"zero"}, FKSDB_MAX_SHARDS + 1, FKSDB_INVALID_ARGUMENT, "not 16385"},
        {{"zero"}, 1, FKSDB_INVALID_ARGUMENT, "zero: it is one of 2 shards, but 1"},
        {{"zero", "zero"}, 2, FKSDB_INVALID_ARGUMENT, "shard 0 was given twice"},
        {{"zero", "plain"}, 2, FKSDB_INVALID_ARGUMENT, "plain: it was not built as a shard"},
        {{"zero", "packed"}, 2, FKSDB_INVALID_ARGUMENT, "packed: its routing or compression"},
        {{"zero", "missing"}, 2, FKSDB_IO_ERROR, "missing: cannot open"}};
    model list = model_numbered(20, 10);
    write_shard(&list, "zero", 0, 0);
    write_shard(&list, "packed", 1, FKSDB_WRITER_COMPRESS);
    model_write(&list, "plain", NULL);
    model_write(&list, "set", WRITING(.shard_count = 2));
    for (size_t i = 0; i < 2 * COUNT(cases); i++) {
        fksdb_error error;
        REQUIRE_STATUS(fksdb_set_assemble(i % 2 == 0 ? "new" : "set", cases[i / 2].paths,
                                          cases[i / 2].count, WRITING(.error = &error)),
                       cases[i / 2].status);
        REQUIRE_TEXT(error.message, cases[i / 2].cause);
        REQUIRE(directory_size(".") == 4 && directory_size("set") == 3);
    }
    model_compare_path(&list, "set");
    model_free(&list);
}
END_TEST

START_TEST(a_damaged_copy_never_displaces_a_sound_shard)
{
    fksdb_error error;
    model list = model_numbered(500, 100);
    write_shard(&list, "zero", 0, 0);
    write_shard(&list, "one", 1, 0);
    model_write(&list, "set", WRITING(.shard_count = 2));
    file_flip("zero", 10000);
    REQUIRE_STATUS(
        fksdb_set_assemble("set", (const char *[]){"zero", "one"}, 2, WRITING(.error = &error)),
        FKSDB_CORRUPT);
    REQUIRE_TEXT(error.message, "zero: corrupt at bytes 8192");
    model_compare_path(&list, "set");
    model_free(&list);
}
END_TEST

static int refuse(void *context, const char *stage, uint64_t done, uint64_t total)
{
    return context == NULL && stage != NULL && done <= total;
}

START_TEST(the_callers_files_keep_their_mode_and_assembly_can_be_cancelled)
{
    const char *const paths[] = {"zero", "one"};
    struct stat status;
    model list = model_numbered(20, 10);
    write_shard(&list, "zero", 0, 0);
    write_shard(&list, "one", 1, 0);
    REQUIRE_STATUS(fksdb_set_assemble("set", paths, 2, WRITING(.progress = refuse)),
                   FKSDB_CANCELLED);
    REQUIRE(directory_size(".") == 2 && chmod("zero", 0400) == 0);
    model_write(&(model){0}, "set", WRITING(.shard_count = 2));
    REQUIRE_OK(fksdb_set_assemble("set", paths, 2, NULL));
    REQUIRE(stat("zero", &status) == 0 && (status.st_mode & 0777) == 0400 && status.st_nlink == 1);
    REQUIRE(stat("one", &status) == 0 && status.st_nlink == 1 + FKSDB_LINUX);
    model_free(&list);
}
END_TEST

START_TEST(replacing_a_set_removes_its_old_shards_and_nothing_else)
{
    model list = model_numbered(20, 10);
    model_write(&list, "set", WRITING(.shard_count = 5));
    file_write("set/notes.fksdb", "mine", 4);
    fksdb *old = open_path("set");
    model_write(&(model){0}, "set", WRITING(.shard_count = 2));
    REQUIRE(directory_size("set") == 4 && remove("set/notes.fksdb") == 0);
    model_compare(&list, old);
    fksdb_close(old);
    model_free(&list);
}
END_TEST

SUITE("assemble", shards_built_apart_make_the_same_set, files_that_are_not_one_set_publish_nothing,
      a_damaged_copy_never_displaces_a_sound_shard,
      the_callers_files_keep_their_mode_and_assembly_can_be_cancelled,
      replacing_a_set_removes_its_old_shards_and_nothing_else)
