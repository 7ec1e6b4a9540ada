#include "libfksdb/writer/writer.h"
#include "tests/unit/support/model.h"

#include <unistd.h>

static void write_days(uint32_t shards)
{
    static const char *const paths[] = {"0", "1", "2"};
    for (size_t day = 0; day < COUNT(paths); day++) {
        model list = model_numbered(100 + day, 10);
        model_write(&list, paths[day], WRITING(.shard_count = shards));
        model_free(&list);
    }
}

static void write_patch(const char *old, const char *new)
{
    fksdb *before = open_path(old);
    fksdb *after = open_path(new);
    REQUIRE_OK(fksdb_patch_write("patch", before, after, NULL, NULL));
    fksdb_close(before);
    fksdb_close(after);
}

static void require_refusal(const char *base, const char *path, fksdb_status expected,
                            const char *message)
{
    uint64_t checksum = info_of_path(base).checksum;
    fksdb *patch = open_path(path);
    fksdb_writer *writer = NULL;
    int already_applied = 1;
    REQUIRE_OK(fksdb_writer_open_update(base, NULL, NULL, &writer));
    (void)fksdb_writer_add_patch(writer, patch, &already_applied);
    REQUIRE_STATUS(fksdb_writer_finish(writer), expected);
    REQUIRE_TEXT(fksdb_writer_error(writer)->message, message);
    fksdb_writer_close(writer);
    fksdb_close(patch);
    REQUIRE(already_applied == 0 && info_of_path(base).checksum == checksum);
    REQUIRE_OK(fksdb_check(base, NULL));
}

START_TEST(a_patch_needs_its_own_base)
{
    write_days(0);
    write_patch("1", "2");
    require_refusal("0", "patch", FKSDB_CONFLICT, "made for other records");
    require_refusal("1", "2", FKSDB_INVALID_ARGUMENT, "not a patch");
}
END_TEST

/* With the first value and the version that are given, and the digests of the real patch. */
static void forge_patch(const char *mark, char version)
{
    fksdb *real = open_path("patch");
    fksdb_writer *writer = NULL;
    fksdb_slice entry;
    REQUIRE_OK(fksdb_metadata_get(real, FKSDB_PATCH_NAME, &entry));
    blob copy = blob_copy(entry.data, entry.size);
    copy.data[0] = (uint8_t)version;
    REQUIRE_OK(fksdb_writer_open("forged", NULL, &writer));
    REQUIRE_OK(fksdb_writer_add(writer, "key-00000001", 12, mark, strlen(mark)));
    REQUIRE_OK(fksdb_metadata_set(&writer->metadata, &writer->build, FKSDB_PATCH_NAME,
                                  (fksdb_slice){copy.data, copy.size}));
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
    fksdb_close(real);
    free(copy.data);
}

static void try_forged_patches(uint32_t shards)
{
    write_days(shards);
    write_patch("0", "1");
    forge_patch("-", '1');
    require_refusal("0", "forged", FKSDB_CONFLICT, "not those that the patch was made from");
    REQUIRE(shards == 0 || directory_size("0") == shards + 1);
    forge_patch("?", '1');
    require_refusal("0", "forged", FKSDB_CORRUPT, "neither + nor -");
    forge_patch("-", '2');
    require_refusal("0", "forged", FKSDB_UNSUPPORTED, "later release");
}

START_TEST(a_file_with_other_records_than_promised_is_not_published)
{
    try_forged_patches(0);
}
END_TEST

START_TEST(nor_is_such_a_set)
{
    try_forged_patches(4);
}
END_TEST

START_TEST(a_patch_is_the_only_change_of_an_update)
{
    fksdb_writer *writer = NULL;
    int already_applied = 0;
    write_days(0);
    write_patch("0", "1");
    fksdb *patch = open_path("patch");
    REQUIRE_STATUS(fksdb_writer_open_update("patch", NULL, NULL, &writer), FKSDB_INVALID_ARGUMENT);

    REQUIRE_OK(fksdb_writer_open("0", NULL, &writer));
    REQUIRE(fksdb_writer_base(writer) == NULL);
    REQUIRE_STATUS(fksdb_writer_add_patch(writer, patch, &already_applied), FKSDB_INVALID_ARGUMENT);
    fksdb_writer_close(writer);

    REQUIRE_OK(fksdb_writer_open_update("0", NULL, NULL, &writer));
    REQUIRE_OK(fksdb_writer_delete(writer, "a", 1));
    REQUIRE_STATUS(fksdb_writer_add_patch(writer, patch, &already_applied), FKSDB_INVALID_ARGUMENT);
    fksdb_writer_close(writer);

    REQUIRE_OK(fksdb_writer_open_update("0", NULL, NULL, &writer));
    REQUIRE_OK(fksdb_writer_add_patch(writer, patch, &already_applied));
    REQUIRE_OK(fksdb_writer_add(writer, "a", 1, "", 0));
    REQUIRE_STATUS(fksdb_writer_finish(writer), FKSDB_CONFLICT);
    fksdb_writer_close(writer);
    fksdb_close(patch);
}
END_TEST

START_TEST(damage_on_either_side_is_an_error_and_no_difference)
{
    model list = model_numbered(3000, 20);
    model_write(&list, "sound", NULL);
    fksdb *sound = open_path("sound");
    for (unsigned i = 0; i < 4; i++) {
        fksdb_error error;
        model_write(&list, "damaged", WRITING(.flags = i < 2 ? 0 : FKSDB_WRITER_FIXED));
        file_flip("damaged", info_of_path("damaged").file_bytes * 2 / 3);
        fksdb *sides[2] = {sound, sound};
        sides[i % 2] = open_path("damaged");
        fksdb_diff *diff = NULL;
        fksdb_slice key;
        fksdb_change change;
        REQUIRE_OK(fksdb_diff_open(sides[0], sides[1], &diff));
        while (fksdb_diff_next(diff, &key, &change) == FKSDB_OK) {
            REQUIRE(change == FKSDB_KEY_UNCHANGED);
        }
        REQUIRE_STATUS(fksdb_diff_next(diff, &key, &change), FKSDB_CORRUPT);
        REQUIRE_TEXT(fksdb_diff_error(diff)->message, "damaged: ");
        REQUIRE_STATUS(
            fksdb_patch_write("patch", sides[0], sides[1], WRITING(.error = &error), NULL),
            FKSDB_CORRUPT);
        REQUIRE(error.status == FKSDB_CORRUPT && access("patch", F_OK) != 0);
        fksdb_diff_close(diff);
        fksdb_close(sides[i % 2]);
    }
    fksdb_close(sound);
    model_free(&list);
}
END_TEST

SUITE("patch", a_patch_needs_its_own_base, a_file_with_other_records_than_promised_is_not_published,
      nor_is_such_a_set, a_patch_is_the_only_change_of_an_update,
      damage_on_either_side_is_an_error_and_no_difference)
