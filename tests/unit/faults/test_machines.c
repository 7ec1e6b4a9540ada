/* File systems and libraries that do less than they should, or lie. */
#include "tests/unit/faults/inject.h"
#include "tests/unit/support/model.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* Returns how many of the losses the build itself noticed. */
static size_t lose_each_write(model list, const fksdb_writer_options *options)
{
    size_t noticed = 0;
    model_write(&list, "right", options);
    for (long at = 0;; at += scaled(10) == 10 ? 1 : 7) {
        fksdb_error error;
        remove("db");
        inject_start((inject_plan){.kind = INJECT_LOSS, .at = at});
        fksdb_status status = model_try_write(&list, "db", options, &error);
        if (!inject_stop().happened) {
            break;
        }
        if (status != FKSDB_OK) {
            REQUIRE(status == FKSDB_IO_ERROR && access("db", F_OK) != 0);
            REQUIRE_TEXT(error.message, "cannot read a temporary file as it was written");
            noticed++;
        } else { /* the write was to the file itself, or its bytes were never needed */
            REQUIRE(files_equal("db", "right") ||
                    fksdb_check("db", CHECKING(.flags = FKSDB_CHECK_QUICK)) != FKSDB_OK);
        }
    }
    model_free(&list);
    return noticed;
}

START_TEST(a_lost_write_never_ends_behind_sound_checksums)
{
    model shuffled = model_numbered(300, 1000);
    model_add(&shuffled, text("a key out of order"), text(""));
    for (size_t i = 0; i < 200; i++) {
        model_add(&shuffled, shuffled.records[199 - i].key, shuffled.records[i].value);
    }
    REQUIRE(lose_each_write(model_numbered(5, 1 << 20), WRITING(.threads = 2)) > 0);
    REQUIRE(lose_each_write(model_numbered(13000, 0), WRITING(.memory = 1)) > 0);
    REQUIRE(lose_each_write(shuffled, WRITING(.memory = 1, .duplicates = FKSDB_DUPLICATES_ALL)) >
            0);
    REQUIRE(lose_each_write(model_numbered(60, 1000),
                            WRITING(.memory = 1, .flags = FKSDB_WRITER_COMPRESS)) > 0);
}
END_TEST

START_TEST(an_error_at_close_keeps_the_old_content)
{
    model list = model_numbered(100, 10);
    for (unsigned kind = 0; kind < 8; kind++) {
        const char *path = (kind & 2) != 0 ? "set" : "db";
        const fksdb_writer_options *options =
            WRITING(.flags = kind & FKSDB_WRITER_NO_SYNC, .shard_count = kind & 2);
        fksdb_error error;
        model_write(&(model){0}, path, options);
        inject_start((inject_plan){.close_fails = true, .no_tmpfile = kind >= 4});
        REQUIRE_STATUS(model_try_write(&list, path, options, &error), FKSDB_IO_ERROR);
        REQUIRE(inject_stop().leaks == 0 && error.system_error == EDQUOT);
        REQUIRE(info_of_path(path).record_count == 0);
        REQUIRE(directory_size(".") == (kind < 2 ? 1 : 2) &&
                (kind < 2 || directory_size("set") == 3));
    }
    model_free(&list);
}
END_TEST

START_TEST(a_value_that_an_old_zstd_spoils_is_stored_raw)
{
    static const size_t sizes[] = {65536, 300000, (1 << 20) + 70000};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        model list = model_numbered(1, sizes[i]);
        const fksdb_writer_options *options =
            WRITING(.flags = FKSDB_WRITER_COMPRESS, .compression_level = 16);
        inject_start((inject_plan){.bad_zstd = 10504});
        model_write(&list, "doubted", options);
        inject_start((inject_plan){.bad_zstd = 10505});
        model_write(&list, "trusted", options);
        inject_stop();
        model_write(&list, "sound", options);
        model_compare_path(&list, "doubted");
        model_compare_path(&list, "sound");
        REQUIRE(info_of_path("doubted").stored_value_bytes == sizes[i]);
        REQUIRE(info_of_path("sound").stored_value_bytes < sizes[i] &&
                !files_equal("trusted", "sound"));
        model_free(&list);
    }
}
END_TEST

START_TEST(without_locks_builds_work_and_spare_what_may_be_anothers)
{
    static const char theirs[] = "set/shard-00001-0123456789abcdef.fksdb";
    model list = model_numbered(100, 10);
    model_write(&(model){0}, "db", NULL);
    model_write(&(model){0}, "set", WRITING(.shard_count = 3));
    file_write(theirs, "", 0);
    struct timespec later[2] = {{time(NULL) + 2, 0}, {time(NULL) + 2, 0}};
    REQUIRE(utimensat(AT_FDCWD, theirs, later, 0) == 0);
    inject_start((inject_plan){.no_locks = true});
    model_write(&list, "db", NULL);
    model_write(&list, "set", WRITING(.shard_count = 2));
    REQUIRE(inject_stop().happened);
    model_compare_path(&list, "db");
    model_compare_path(&list, "set");
    REQUIRE(directory_size(".") == 2 && directory_size("set") == 4 && access(theirs, F_OK) == 0);
    model_write(&list, "set", WRITING(.shard_count = 2));
    REQUIRE(directory_size("set") == 3);
    model_free(&list);
}
END_TEST

START_TEST(what_cannot_be_mapped_is_copied)
{
    model list = model_numbered(1000, 10);
    model_write(&list, "db", WRITING(.flags = FKSDB_WRITER_COMPRESS));
    model_write(&list, "set", WRITING(.shard_count = 3));
    inject_start((inject_plan){.no_mapping = true});
    model_compare_path(&list, "db");
    model_compare_path(&list, "set");
    REQUIRE(inject_stop().happened);
    model_free(&list);
}
END_TEST

SUITE("odd machines", a_lost_write_never_ends_behind_sound_checksums,
      an_error_at_close_keeps_the_old_content, a_value_that_an_old_zstd_spoils_is_stored_raw,
      without_locks_builds_work_and_spare_what_may_be_anothers, what_cannot_be_mapped_is_copied)
