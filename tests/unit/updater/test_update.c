#include "libfksdb/os/platform.h"
#include "libfksdb/reader/handle.h"
#include "tests/unit/support/model.h"

#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

static void write_numbered(const char *path, size_t count, size_t value_size,
                           const fksdb_writer_options *options)
{
    model list = model_numbered(count, value_size);
    model_write(&list, path, options);
    model_free(&list);
}

static fksdb_writer *start_update(const char *base, const char *path,
                                  const fksdb_writer_options *options)
{
    fksdb_writer *writer = NULL;
    REQUIRE_OK(fksdb_writer_open_update(base, path, options, &writer));
    REQUIRE_OK(fksdb_writer_add(writer, "new", 3, "value", 5));
    return writer;
}

static void end_update(fksdb_writer *writer, fksdb_status expected, const char *message)
{
    REQUIRE_STATUS(fksdb_writer_finish(writer), expected);
    REQUIRE_TEXT(fksdb_writer_error(writer)->message, message);
    fksdb_writer_close(writer);
}

static size_t count_shared_shards(const fksdb *before, const char *path)
{
    fksdb *after = open_path(path);
    size_t count = 0;
    for (size_t i = 0; i < fksdb_part_count(after); i++) {
        count += fksdb_part(before, i)->handle.inode == fksdb_part(after, i)->handle.inode;
    }
    fksdb_close(after);
    return count;
}

START_TEST(a_shard_that_no_change_touches_is_not_rewritten)
{
    write_numbered("db", 500, 40, WRITING(.shard_count = 5, .flags = FKSDB_WRITER_COMPRESS));
    fksdb *before = open_path("db");
    end_update(start_update("db", "copy", NULL), FKSDB_OK, "");
    end_update(start_update("db", NULL, NULL), FKSDB_OK, "");
    REQUIRE(count_shared_shards(before, "db") == 4);
    REQUIRE(count_shared_shards(before, "copy") == (FKSDB_LINUX ? 4 : 0)); /* elsewhere, copies */
    REQUIRE(directory_size("db") == 6);
    REQUIRE(info_of_path("db").checksum == info_of_path("copy").checksum);

    fksdb_writer *writer = start_update("db", NULL, NULL);
    REQUIRE_OK(fksdb_writer_set_metadata(writer, "day", "1", 1));
    end_update(writer, FKSDB_OK, "");
    REQUIRE(count_shared_shards(before, "db") == 0);
    REQUIRE_OK(fksdb_check("db", NULL));
    fksdb_close(before);
}
END_TEST

static blob dictionary_of(const char *path)
{
    fksdb *db = open_path(path);
    const fksdb_file *file = fksdb_as_file(db);
    blob copy = blob_copy(file->index.sections[FKSDB_DICTIONARY],
                          (size_t)file->header.sections[FKSDB_DICTIONARY].size);
    fksdb_close(db);
    return copy;
}

START_TEST(the_dictionary_is_kept_and_the_bytes_depend_only_on_the_changes)
{
    model list = model_numbered(3000, 300);
    model_write(&list, "db", WRITING(.flags = FKSDB_WRITER_COMPRESS, .compression_level = 7));
    uint8_t *large = allocate(3 << 20);
    model changes = model_numbered(1500, 200);
    model_add(&changes, text("large"), (fksdb_slice){large, 3 << 20});
    for (uint32_t i = 0; i < 2; i++) {
        fksdb_writer *writer = NULL;
        REQUIRE_OK(fksdb_writer_open_update("db", i == 0 ? "a" : "b",
                                            WRITING(.memory = i, .threads = 2 - i), &writer));
        model_shuffle(&changes, i);
        REQUIRE_OK(model_feed(&changes, writer));
        end_update(writer, FKSDB_OK, "");
    }
    blob before = dictionary_of("db");
    blob after = dictionary_of("a");
    REQUIRE(before.size > 0 && before.size == after.size &&
            memcmp(before.data, after.data, before.size) == 0);
    fksdb_info info = info_of_path("a");
    REQUIRE(files_equal("a", "b") && info.compression_level == 7);
    REQUIRE(info.stored_value_bytes < info.value_bytes / 4);
    for (size_t i = 0; i < changes.count; i++) {
        model_add(&list, changes.records[i].key, changes.records[i].value);
    }
    model_resolve(&list, FKSDB_DUPLICATES_LAST);
    model_compare_path(&list, "a");
    free(before.data);
    free(after.data);
    free(large);
    model_free(&changes);
    model_free(&list);
}
END_TEST

enum { COUNTERS = 4, TURNS = 10 };

static void *count_up(void *path)
{
    for (int i = 0; i < TURNS; i++) {
        fksdb_writer *writer = NULL;
        fksdb_slice value = {"", 1};
        REQUIRE_OK(
            fksdb_writer_open_update(path, NULL, WRITING(.flags = FKSDB_WRITER_NO_SYNC), &writer));
        (void)fksdb_get(fksdb_writer_base(writer), "count", 5, &value);
        uint8_t count = (uint8_t)(*(const uint8_t *)value.data + 1);
        REQUIRE_OK(fksdb_writer_add(writer, "count", 5, &count, 1));
        end_update(writer, FKSDB_OK, "");
    }
    return NULL;
}

START_TEST(updates_at_once_take_turns)
{
    for (uint32_t shards = 0; shards <= 2; shards += 2) {
        char *path = shards == 0 ? "file" : "set";
        pthread_t threads[COUNTERS];
        fksdb_slice value;
        write_numbered(path, 10, 1, WRITING(.shard_count = shards));
        for (size_t i = 0; i < COUNTERS; i++) {
            REQUIRE(pthread_create(&threads[i], NULL, count_up, path) == 0);
        }
        for (size_t i = 0; i < COUNTERS; i++) {
            REQUIRE(pthread_join(threads[i], NULL) == 0);
        }
        fksdb *db = open_path(path);
        REQUIRE_OK(fksdb_get(db, "count", 5, &value));
        REQUIRE(*(const uint8_t *)value.data == COUNTERS * TURNS);
        fksdb_close(db);
    }
}
END_TEST

static int refuse_to_wait(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)context, (void)done, (void)total;
    return strcmp(stage, "waiting") == 0;
}

START_TEST(a_wait_can_be_cancelled_and_ends_with_the_other_update)
{
    const fksdb_writer_options *options = WRITING(.progress = refuse_to_wait);
    fksdb_writer *second = NULL;
    write_numbered("db", 10, 1, NULL);
    fksdb_writer *first = start_update("db", NULL, NULL);
    REQUIRE_STATUS(fksdb_writer_open_update("db", NULL, options, &second), FKSDB_CANCELLED);
    REQUIRE(second == NULL);
    fksdb_writer_close(first);
    end_update(start_update("db", NULL, options), FKSDB_OK, "");
}
END_TEST

START_TEST(an_update_does_not_undo_a_build)
{
    for (uint32_t shards = 0; shards <= 3; shards += 3) {
        const char *path = shards == 0 ? "file" : "set";
        write_numbered(path, 10, 1, WRITING(.shard_count = shards));
        fksdb_writer *writer = start_update(path, NULL, NULL);
        write_numbered(path, 20, 1, WRITING(.shard_count = shards));
        end_update(writer, FKSDB_CONFLICT, "another program replaced it");
        REQUIRE(info_of_path(path).key_count == 20);
        REQUIRE_OK(fksdb_check(path, NULL));
        REQUIRE(shards == 0 || directory_size(path) == shards + 1);
    }
    fksdb_writer *writer = start_update("file", "absent", NULL);
    write_numbered("absent", 5, 1, NULL);
    end_update(writer, FKSDB_CONFLICT, "another program replaced it");
}
END_TEST

START_TEST(damage_in_the_base_is_not_carried_over)
{
    for (uint64_t flags = 0; flags <= FKSDB_WRITER_COMPRESS; flags += FKSDB_WRITER_COMPRESS) {
        write_numbered("db", 5000, 100, WRITING(.flags = flags));
        fksdb *db = open_path("db");
        fksdb_header header = fksdb_as_file(db)->header;
        fksdb_close(db);
        for (int part = 0; part <= (flags != 0); part++) {
            size_t section = part == 0 ? FKSDB_RECORDS : FKSDB_DICTIONARY;
            uint64_t offset = header.sections[section].offset + header.sections[section].size / 2;
            fksdb_writer *writer = NULL;
            file_flip("db", offset);
            fksdb_status status = fksdb_writer_open_update("db", "result", NULL, &writer);
            REQUIRE((status == FKSDB_OK ? fksdb_writer_finish(writer) : status) == FKSDB_CORRUPT);
            fksdb_writer_close(writer);
            REQUIRE(access("result", F_OK) != 0);
            file_flip("db", offset);
        }
    }
}
END_TEST

static void require_refusal(const char *base, fksdb_writer_options options, fksdb_status expected,
                            const char *message)
{
    fksdb_error error;
    fksdb_writer *writer = NULL;
    options.error = &error;
    REQUIRE_STATUS(fksdb_writer_open_update(base, NULL, &options, &writer), expected);
    REQUIRE(writer == NULL);
    REQUIRE_TEXT(error.message, message);
}

START_TEST(what_cannot_be_updated_is_refused_at_once)
{
    const fksdb_writer_options *one = WRITING(.flags = FKSDB_WRITER_ONE_SHARD, .shard_count = 2);
    model list = model_random(1, 100, 2, 10);
    model_write(&list, "several", WRITING(.duplicates = FKSDB_DUPLICATES_ALL));
    model_free(&list);
    write_numbered("shard", 10, 1, one);
    write_numbered("fixed", 10, 1, WRITING(.flags = FKSDB_WRITER_FIXED));
    require_refusal("absent", *WRITING(.flags = 0), FKSDB_IO_ERROR, "No such file");
    require_refusal("shard", *WRITING(.flags = 0), FKSDB_INVALID_ARGUMENT, "one shard of a set");
    require_refusal("fixed", *one, FKSDB_INVALID_ARGUMENT, "only one shard");
    require_refusal("several", *WRITING(.flags = FKSDB_WRITER_FIXED), FKSDB_INVALID_ARGUMENT,
                    "several values");
    require_refusal("fixed", *WRITING(.flags = FKSDB_WRITER_COMPRESS), FKSDB_INVALID_ARGUMENT,
                    "compress");

    fksdb_writer *writer = NULL;
    REQUIRE_OK(fksdb_writer_open_update("fixed", NULL, NULL, &writer));
    REQUIRE_STATUS(fksdb_writer_add(writer, "new", 3, "1", 1), FKSDB_WRONG_SIZE);
    fksdb_writer_close(writer);
}
END_TEST

SUITE("update", a_shard_that_no_change_touches_is_not_rewritten,
      the_dictionary_is_kept_and_the_bytes_depend_only_on_the_changes,
      a_wait_can_be_cancelled_and_ends_with_the_other_update, an_update_does_not_undo_a_build,
      damage_in_the_base_is_not_carried_over, what_cannot_be_updated_is_refused_at_once)
SUITE("threads", updates_at_once_take_turns)
