/* Builds of one set that meet. Another host is played by claims that hold no lock of this one's. */
#include "format/manifest.h"
#include "libfksdb/writer/publish/claim.h"
#include "tests/unit/support/model.h"

#include <fcntl.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#define FOREIGN_CLAIM "set/" FKSDB_CLAIM_PREFIX "0000000000000001-0000000000000002"

static const model nothing;

static void keep_warning(void *context, const char *message)
{
    snprintf(context, 1024, "%s", message);
}

START_TEST(nothing_is_removed_beside_a_foreign_claim_until_it_is_a_day_old)
{
    char warning[1024] = "";
    model_write(&nothing, "set", WRITING(.shard_count = 3));
    file_write(FOREIGN_CLAIM, "", 0);
    model_write(&nothing, "set",
                WRITING(.shard_count = 2, .warning = keep_warning, .context = warning));
    REQUIRE(directory_size("set") == 7);
    REQUIRE_TEXT(warning, "if none is, remove " FKSDB_CLAIM_PREFIX "0000000000000001");
    struct timespec old[2] = {{0, 0}, {time(NULL) - 25 * 3600, 0}};
    REQUIRE(utimensat(AT_FDCWD, FOREIGN_CLAIM, old, 0) == 0);
    model_write(&nothing, "set", WRITING(.shard_count = 2));
    REQUIRE(directory_size("set") == 3);
}
END_TEST

/* Takes a claim, and lets go of the lock that another host would not see. */
static void claim_from_afar(fksdb_claim *claim, int directory)
{
    static const fksdb_context build;
    fksdb_access_losses losses = {0};
    REQUIRE(fksdb_claim_take(claim, &build, directory, &losses) == 0);
    fksdb_lock_release(&claim->lock);
    REQUIRE(renameat(directory, claim->manifest.name, AT_FDCWD, FOREIGN_CLAIM) == 0);
    snprintf(claim->manifest.name, sizeof claim->manifest.name, "%s",
             strchr(FOREIGN_CLAIM, '/') + 1);
}

START_TEST(a_build_that_starts_shuts_the_gate_of_one_that_is_removing)
{
    fksdb_claim remover;
    REQUIRE(mkdir("set", 0777) == 0);
    int directory = open("set", O_RDONLY);
    file_write("set/first", "", 0);
    file_write("set/second", "", 0);
    claim_from_afar(&remover, directory);
    REQUIRE(fksdb_claim_remove(&remover, "first") == 0 && access("set/first", F_OK) != 0);
    model_write(&nothing, "set", WRITING(.shard_count = 1));
    REQUIRE(fksdb_claim_remove(&remover, "second") == ENOENT && access("set/second", F_OK) == 0);
    fksdb_claim_release(&remover);
    REQUIRE(directory_size("set") == 3);
}
END_TEST

static int remove_own_claim(void *context, const char *name)
{
    return context == NULL && strstr(name, FKSDB_CLAIM_PREFIX) != NULL ? unlink(name) : 0;
}

static int revoke_at_the_end(void *context, const char *stage, uint64_t done, uint64_t total)
{
    if (strcmp(stage, "publishing") == 0 && done == total) {
        REQUIRE(fksdb_os_list(AT_FDCWD, remove_own_claim, context) == 0);
    }
    return 0;
}

START_TEST(a_build_that_was_taken_for_dead_publishes_nothing)
{
    fksdb_error error;
    model list = model_numbered(10, 1);
    model_write(&nothing, ".", WRITING(.shard_count = 2));
    REQUIRE_STATUS(model_try_write(&list, ".",
                                   WRITING(.shard_count = 2, .progress = revoke_at_the_end),
                                   &error),
                   FKSDB_IO_ERROR);
    REQUIRE_TEXT(error.message, "claim was removed");
    REQUIRE(info_of_path(".").record_count == 0 && directory_size(".") == 3);
    model_free(&list);
}
END_TEST

static int cancel_third_wait(void *context, const char *stage, uint64_t done, uint64_t total)
{
    return strcmp(stage, "waiting") == 0 && done == total && ++*(int *)context == 3;
}

static void require_waiting(size_t entries)
{
    int waits = 0;
    REQUIRE_STATUS(
        model_try_write(&nothing, "set",
                        WRITING(.shard_count = 2, .progress = cancel_third_wait, .context = &waits),
                        NULL),
        FKSDB_CANCELLED);
    REQUIRE(waits == 3 && directory_size("set") == entries);
}

START_TEST(a_build_waits_for_either_lock_and_can_be_cancelled)
{
    model_write(&nothing, "set", WRITING(.shard_count = 1));
    int directory = open("set", O_RDONLY);
    REQUIRE(flock(directory, LOCK_EX) == 0); /* as release 1.0 does */
    require_waiting(2);
    REQUIRE(close(directory) == 0);
    REQUIRE(fksdb_os_lock_file(open(FOREIGN_CLAIM, O_CREAT | O_RDWR, 0666)) == 0);
    pid_t child = fork();
    if (child == 0) {
        require_waiting(3);
        _exit(0);
    }
    require_child_passed(child);
}
END_TEST

static int take_the_directory_away(void *context, const char *stage, uint64_t done, uint64_t total)
{
    if (strcmp(stage, "waiting") == 0 && done == total) {
        REQUIRE(rmdir("set") == 0 && close(*(int *)context) == 0);
    }
    return 0;
}

START_TEST(a_failed_first_build_that_removes_its_directory_fails_no_other)
{
    model list = model_numbered(300, 1000);
    for (int is_waiting = 0; is_waiting < 2; is_waiting++) {
        fksdb_writer *writer = NULL;
        REQUIRE(mkdir("set", 0777) == 0);
        int directory = open("set", O_RDONLY);
        REQUIRE(flock(directory, LOCK_EX) == 0);
        REQUIRE_OK(
            fksdb_writer_open("set",
                              WRITING(.shard_count = 2, .memory = 1,
                                      .progress = take_the_directory_away, .context = &directory),
                              &writer));
        REQUIRE(is_waiting || (rmdir("set") == 0 && close(directory) == 0));
        for (const model_record *each = list.records; each < list.records + list.count; each++) {
            REQUIRE_OK(fksdb_writer_add(writer, each->key.data, each->key.size, each->value.data,
                                        each->value.size));
        }
        REQUIRE_OK(fksdb_writer_finish(writer));
        fksdb_writer_close(writer);
        model_compare_path(&list, "set");
        REQUIRE(rename("set", is_waiting ? "second" : "first") == 0);
    }
    model_free(&list);
}
END_TEST

SUITE("claim", nothing_is_removed_beside_a_foreign_claim_until_it_is_a_day_old,
      a_build_that_starts_shuts_the_gate_of_one_that_is_removing,
      a_build_that_was_taken_for_dead_publishes_nothing,
      a_build_waits_for_either_lock_and_can_be_cancelled,
      a_failed_first_build_that_removes_its_directory_fails_no_other)
