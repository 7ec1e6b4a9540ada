/* Files past 4 GiB. Their long runs of zeroes are written as holes, and so take no disk. */
#include "tests/unit/faults/inject.h"
#include "tests/unit/support/model.h"

#include <sys/mman.h>

/* The keys count up, and are their own values. Groups of them straddle 2^30, 2^31 and 2^32. */
enum { GROUPS = 5, GROUP_KEYS = 20, KEY_SIZE = 9, SMALL_RECORD = 2 + 2 * KEY_SIZE };

static void make_key(char key[16], unsigned number)
{
    snprintf(key, 16, "key-%05u", number % 100000);
}

static size_t value_size(unsigned number)
{
    bool is_filler = number % GROUP_KEYS == GROUP_KEYS - 1 && number < (GROUPS - 1) * GROUP_KEYS;
    size_t others = (number < GROUP_KEYS ? 3 * GROUP_KEYS / 2 - 1 : GROUP_KEYS - 1) * SMALL_RECORD;
    return is_filler ? FKSDB_MAX_VALUE_SIZE - others - KEY_SIZE - 6 : KEY_SIZE;
}

static const void *zeroes(void)
{
    void *mapping = mmap(NULL, FKSDB_MAX_VALUE_SIZE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(mapping != MAP_FAILED);
    return mapping;
}

static void write_large(void)
{
    const void *filler = zeroes();
    fksdb_writer *writer = NULL;
    inject_start((inject_plan){.no_kernel_copy = true, .zeroes_as_holes = true});
    REQUIRE_OK(fksdb_writer_open("db", WRITING(.threads = 1), &writer));
    for (unsigned i = 0; i < GROUPS * GROUP_KEYS; i++) {
        char key[16];
        make_key(key, i);
        REQUIRE_OK(fksdb_writer_add(writer, key, KEY_SIZE, value_size(i) > KEY_SIZE ? filler : key,
                                    value_size(i)));
    }
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
    inject_stop();
}

START_TEST(offsets_on_both_sides_of_2_31_and_2_32_are_found)
{
    fksdb *db = NULL;
    fksdb_cursor *cursor = NULL;
    write_large();
    if (sizeof(size_t) == 4) {
        REQUIRE_STATUS(fksdb_open("db", NULL, &db), FKSDB_TOO_LARGE);
        return;
    }
    db = open_path("db");
    REQUIRE(info_of_path("db").slot_width == 5);
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    const char *records = NULL;
    for (unsigned i = 0; i < GROUPS * GROUP_KEYS; i++) {
        char name[16];
        fksdb_slice found[4];
        make_key(name, i);
        fksdb_slice key = text(name);
        REQUIRE_OK(fksdb_get(db, key.data, key.size, &found[0]));
        REQUIRE_OK(fksdb_get_many(db, &key, 1, &found[1]));
        REQUIRE_OK(fksdb_cursor_seek(cursor, key.data, key.size));
        REQUIRE_OK(fksdb_cursor_next(cursor, &found[3], &found[2]));
        REQUIRE(found[0].size == value_size(i) && found[1].data == found[0].data &&
                found[2].data == found[0].data);
        REQUIRE(found[0].size > KEY_SIZE || slices_equal(found[0], key));
        records = i == 0 ? found[3].data : records;
        REQUIRE(i < GROUP_KEYS || i % GROUP_KEYS != GROUP_KEYS / 2 ||
                (uint64_t)((const char *)found[3].data - records) == (uint64_t)(i / GROUP_KEYS)
                                                                         << 30);
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    REQUIRE_OK(fksdb_check("db", NULL));
}
END_TEST

START_TEST(a_compressible_value_of_the_largest_size_round_trips)
{
    fksdb_slice expected = {zeroes(), scaled(FKSDB_MAX_VALUE_SIZE)};
    fksdb_writer *writer = NULL;
    inject_start((inject_plan){.zeroes_as_holes = true});
    REQUIRE_OK(fksdb_writer_open("db", WRITING(.flags = FKSDB_WRITER_COMPRESS), &writer));
    REQUIRE_OK(fksdb_writer_add(writer, "key", 3, expected.data, expected.size));
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
    inject_stop();
    REQUIRE(info_of_path("db").file_bytes < 100000);
    fksdb *db = open_path("db");
    fksdb_cursor *cursor = NULL;
    fksdb_slice value;
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    REQUIRE_OK(fksdb_cursor_find(cursor, "key", 3, &value));
    REQUIRE(slices_equal(value, expected));
    fksdb_cursor_close(cursor);
    fksdb_close(db);
}
END_TEST

SUITE("large files", offsets_on_both_sides_of_2_31_and_2_32_are_found,
      a_compressible_value_of_the_largest_size_round_trips)
