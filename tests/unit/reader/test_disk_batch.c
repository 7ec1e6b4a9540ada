/* Files that are not in memory. What is asserted is what gets read, never how long it takes. */
#include "libfksdb/os/limits.h"
#include "libfksdb/reader/disk_batch.h"
#include "tests/unit/support/forge.h"

#include <fcntl.h>
#include <glob.h>
#include <sys/mman.h>
#include <unistd.h>

static fksdb *open_evicted(const char *path, uint64_t flags)
{
    glob_t files;
    fksdb *db = NULL;
    REQUIRE(glob(strcmp(path, "set") == 0 ? "set/*" : path, 0, NULL, &files) == 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        int file = open(files.gl_pathv[i], O_RDONLY);
        REQUIRE(fsync(file) == 0 && posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) == 0 &&
                close(file) == 0);
    }
    globfree(&files);
    REQUIRE_OK(fksdb_open(path, OPENING(.flags = flags), &db));
    return db;
}

static bool is_in_memory(const void *byte)
{
    unsigned char state = 0;
    const char *page = (const char *)byte - (uintptr_t)byte % (uintptr_t)sysconf(_SC_PAGESIZE);
    return mincore((void *)page, 1, &state) == 0 && (state & 1) != 0;
}

/* False on a file system that lives in memory, and under an emulator, which drops advice. */
static bool can_watch(const fksdb *db)
{
    const fksdb_file *file = fksdb_part(db, 0);
    return getenv("FKSDB_RUNNER") == NULL && !is_in_memory(file->records + file->records_size / 2);
}

START_TEST(every_kind_of_file_reads_the_same_from_disk)
{
    model list = model_numbered(scaled(5000), 300);
    for (uint32_t kind = 0; kind < 4; kind++) {
        const char *path = kind < 2 ? "db" : "set";
        model_write(&list, path,
                    WRITING(.flags = kind % 2 * FKSDB_WRITER_COMPRESS, .shard_count = kind & 2));
        for (uint64_t flags = FKSDB_OPEN_RANDOM; flags <= FKSDB_OPEN_READ_AHEAD; flags *= 2) {
            fksdb *db = open_evicted(path, flags);
            model_compare(&list, db);
            fksdb_close(db);
        }
    }
    model_free(&list);
}
END_TEST

START_TEST(a_cold_batch_asks_for_whole_values_and_a_warm_one_for_nothing)
{
    enum { KEYS = 20, SIZE = 300000 };
    model list = model_numbered(2 * KEYS, SIZE);
    fksdb_slice keys[KEYS];
    fksdb_slice values[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        keys[i] = list.records[2 * i].key;
    }
    for (uint32_t shards = 0; shards <= 2; shards += 2) {
        const char *path = shards == 0 ? "db" : "set";
        fksdb_disk_pace pace = {0};
        model_write(&list, path, WRITING(.shard_count = shards));
        fksdb *db = open_evicted(path, FKSDB_OPEN_RANDOM);
        bool is_watched = can_watch(db);
        REQUIRE_OK(fksdb_disk_batch_find(&pace, db, FKSDB_VERIFY_ALL, keys, KEYS, values));
        REQUIRE(!is_watched || pace.cold_keys > 0);
        for (size_t i = 0, waits = 0; i < KEYS; i++) {
            while (is_watched && !is_in_memory((const char *)values[i].data + SIZE / 2)) {
                REQUIRE(++waits < 60000 && usleep(1000) == 0);
            }
            REQUIRE(slices_equal(values[i], list.records[2 * i].value));
        }
        for (size_t i = 0; i < 1000; i++) {
            REQUIRE_OK(fksdb_disk_batch_find(&pace, db, FKSDB_TRUST, keys, KEYS, values));
        }
        REQUIRE(pace.cold_keys == 0);
        fksdb_close(db);
    }
    model_free(&list);
}
END_TEST

START_TEST(a_file_that_fits_is_read_ahead_unless_a_flag_says_otherwise)
{
    static const uint64_t flags[] = {0, FKSDB_OPEN_READ_AHEAD | FKSDB_OPEN_ONE_PASS,
                                     FKSDB_OPEN_RANDOM, FKSDB_OPEN_ONE_PASS};
    model list = model_numbered(100, 100000);
    model_write(&list, "db", NULL);
    for (size_t i = 0; i < COUNT(flags); i++) {
        fksdb *db = open_evicted("db", flags[i]);
        bool is_watched = can_watch(db);
        fksdb_slice value;
        REQUIRE(db->reads_on_demand == (i >= 2));
        REQUIRE_OK(fksdb_get(db, "key-00000070", 12, &value));
        REQUIRE(!is_watched || i < 2 || !is_in_memory((const char *)value.data + 70000));
        fksdb_close(db);
    }
    fksdb *db = NULL;
    REQUIRE_STATUS(
        fksdb_open("db", OPENING(.flags = FKSDB_OPEN_RANDOM | FKSDB_OPEN_READ_AHEAD), &db),
        FKSDB_INVALID_ARGUMENT);
    model_free(&list);
}
END_TEST

START_TEST(a_file_larger_than_memory_is_not_read_ahead)
{
    if (sizeof(size_t) == 8) {
        forge_sparse("huge", fksdb_os_memory()); /* qemu with large pages cannot map more */
        fksdb *db = open_path("huge");
        REQUIRE(db->reads_on_demand);
        fksdb_close(db);
    }
}
END_TEST

SUITE("disk batch", every_kind_of_file_reads_the_same_from_disk,
      a_cold_batch_asks_for_whole_values_and_a_warm_one_for_nothing,
      a_file_that_fits_is_read_ahead_unless_a_flag_says_otherwise,
      a_file_larger_than_memory_is_not_read_ahead)
