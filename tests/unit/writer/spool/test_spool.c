#include "libfksdb/writer/spool/spool.h"
#include "tests/unit/support/model.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static fksdb_pool two_threads = {.threads = 2};

static fksdb_context context_here(fksdb_error *error, uint64_t memory)
{
    return (fksdb_context){.error = error,
                           .spool_directory = open(".", O_RDONLY),
                           .spool_path = ".",
                           .memory = memory,
                           .pool = &two_threads};
}

START_TEST(any_range_reads_back_and_any_flipped_bit_is_found)
{
    static uint8_t bytes[100000];
    static uint8_t back[sizeof bytes];
    uint64_t state = 1;
    fksdb_error error;
    fksdb_context build = context_here(&error, 1 << 20);
    fksdb_spool spool;
    random_fill(&state, bytes, sizeof bytes);
    REQUIRE_OK(fksdb_spool_init(&spool, &build));
    REQUIRE_OK(fksdb_spool_append(&spool, bytes, sizeof bytes));
    REQUIRE_OK(fksdb_spool_settle(&spool));
    for (size_t i = 0; i < 2000; i++) {
        size_t start = random_below(&state, sizeof bytes);
        size_t size = random_below(&state, sizeof bytes - start + 1) >> i % 8;
        REQUIRE_OK(fksdb_spool_read(&spool, (fksdb_range){start, size}, back, &error));
        REQUIRE(memcmp(back, bytes + start, size) == 0);
    }
    int file = spool.store.parts[0].descriptor;
    for (off_t at = 0; at < (off_t)(spool.store.block_count * spool.store.block_size); at += 31) {
        uint8_t byte = 0;
        REQUIRE(pread(file, &byte, 1, at) == 1 && pwrite(file, &(uint8_t){byte ^ 16}, 1, at) == 1);
        REQUIRE_STATUS(fksdb_spool_read(&spool, (fksdb_range){1, sizeof bytes - 1}, back, &error),
                       FKSDB_IO_ERROR);
        REQUIRE(pwrite(file, &byte, 1, at) == 1);
    }
    fksdb_spool_free(&spool);
    fksdb_pool_stop(&two_threads);
}
END_TEST

START_TEST(a_long_spool_gives_back_its_start_while_its_end_is_read)
{
    static uint64_t piece[1 << 17];
    fksdb_error error;
    fksdb_context build = context_here(&error, FKSDB_DEFAULT_MEMORY);
    fksdb_spool spool;
    REQUIRE_OK(fksdb_spool_init(&spool, &build));
    for (piece[0] = 0; piece[0] < 70; piece[0]++) {
        REQUIRE_OK(fksdb_spool_append(&spool, piece, sizeof piece));
    }
    REQUIRE_OK(fksdb_spool_settle(&spool));
    REQUIRE(spool.store.part_count == 2);
    for (uint64_t i = 0; i < 70; i++) {
        fksdb_spool_release(&spool, i * sizeof piece);
        REQUIRE((spool.store.parts[0].descriptor < 0) == (i >= 64));
        REQUIRE_OK(
            fksdb_spool_read(&spool, (fksdb_range){i * sizeof piece, sizeof piece}, piece, &error));
        REQUIRE(piece[0] == i);
    }
    fksdb_spool_free(&spool);
    fksdb_pool_stop(&two_threads);
}
END_TEST

static void require_content(fksdb_spool *spool, fksdb_range range, const uint8_t *expected)
{
    uint8_t *back = allocate((size_t)range.size);
    REQUIRE_OK(fksdb_spool_settle(spool));
    REQUIRE_OK(fksdb_spool_read(spool, range, back, spool->build->error));
    REQUIRE(memcmp(back, expected, (size_t)range.size) == 0);
    free(back);
}

START_TEST(a_kept_spool_reads_the_same_before_and_after_it_spills)
{
    static uint8_t bytes[200000];
    uint64_t state = 2;
    fksdb_error error;
    fksdb_context build = context_here(&error, 1 << 20);
    fksdb_spool spool;
    random_fill(&state, bytes, sizeof bytes);
    REQUIRE_OK(fksdb_spool_init(&spool, &build));
    fksdb_spool_keep(&spool, 4 * spool.store.block_size);
    for (size_t size = 1000; size <= sizeof bytes; size += 1000) {
        REQUIRE_OK(fksdb_spool_append(&spool, bytes + size - 1000, 1000));
        size_t start = random_below(&state, size);
        require_content(&spool, (fksdb_range){0, size}, bytes);
        require_content(&spool, (fksdb_range){start, size - start}, bytes + start);
        bool fits = size <= 5 * spool.capacity; /* with the buffer that is filling */
        REQUIRE(spool.store.part_count == (fits ? 0 : 1));
        REQUIRE(fksdb_spool_kept(&spool) ==
                (fits ? (size - 1) / spool.capacity * spool.store.block_size : 0));
    }
    REQUIRE(spool.store.part_count == 1);
    fksdb_spool_free(&spool);
}
END_TEST

static void fill_room(fksdb_spool_room room, const uint8_t *bytes)
{
    fksdb_block block = room.block;
    size_t payload = fksdb_block_payload(block.size);
    block.bytes = allocate(block.size);
    for (size_t done = 0; done < room.range.size; done += payload) {
        size_t size = (size_t)fksdb_min(room.range.size - done, payload);
        memcpy(block.bytes, bytes + done, size);
        REQUIRE(fksdb_block_write(&block, size) == 0);
        block.number++;
        block.offset += block.size;
    }
    free(block.bytes);
}

/* Each number of kept blocks makes the spool spill at another step, or never. */
START_TEST(reserved_room_is_filled_later_and_spares_its_neighbours)
{
    static uint8_t bytes[40000];
    uint64_t state = 3;
    fksdb_error error;
    fksdb_context build = context_here(&error, 1 << 20);
    random_fill(&state, bytes, sizeof bytes);
    for (unsigned kept = 0; kept < 12; kept++) {
        fksdb_spool spool;
        fksdb_spool_room rooms[4];
        name_trial("kept", kept);
        REQUIRE_OK(fksdb_spool_init_small(&spool, &build));
        fksdb_spool_keep(&spool, (uint64_t)kept * spool.store.block_size);
        const size_t sizes[] = {1, spool.capacity, spool.capacity + 1, 3 * spool.capacity - 1};
        REQUIRE_OK(fksdb_spool_append(&spool, bytes, 10));
        for (size_t i = 0; i < COUNT(rooms); i++) {
            REQUIRE_OK(fksdb_spool_reserve(&spool, sizes[i], &rooms[i]));
            fill_room(rooms[i], bytes + 1 + i);
        }
        REQUIRE(fksdb_spool_size(&spool) == 8 * spool.capacity);
        REQUIRE_OK(fksdb_spool_append(&spool, bytes + 9, 20000));
        require_content(&spool, (fksdb_range){0, 10}, bytes);
        require_content(&spool, (fksdb_range){8 * spool.capacity, 20000}, bytes + 9);
        for (size_t i = 0; i < COUNT(rooms); i++) {
            REQUIRE(rooms[i].range.size == sizes[i]);
            require_content(&spool, rooms[i].range, bytes + 1 + i);
        }
        REQUIRE((spool.store.part_count == 0) == (kept >= 10));
        fksdb_spool_free(&spool);
    }
}
END_TEST

/* Nothing can be created in a directory that has been removed. */
static fksdb_status build_without_room(const model *list, size_t memory, uint32_t threads)
{
    fksdb_writer *writer = NULL;
    REQUIRE(mkdir("gone", 0777) == 0);
    REQUIRE_OK(fksdb_writer_open("db",
                                 WRITING(.flags = FKSDB_WRITER_NO_SYNC, .memory = memory,
                                         .threads = threads, .temporary_directory = "gone"),
                                 &writer));
    REQUIRE(rmdir("gone") == 0);
    (void)model_feed(list, writer);
    fksdb_status status = fksdb_writer_finish(writer);
    if (status != FKSDB_OK) {
        REQUIRE_TEXT(fksdb_writer_error(writer)->message, "a temporary file");
    }
    fksdb_writer_close(writer);
    return status;
}

START_TEST(a_small_unsorted_build_creates_no_temporary_file)
{
    model list = model_numbered(1200, 1000);
    model_shuffle(&list, 4);
    for (uint32_t threads = 1; threads <= 2; threads++) {
        REQUIRE_OK(build_without_room(&list, 64 << 20, threads));
        REQUIRE_STATUS(build_without_room(&list, FKSDB_MEMORY_FLOOR, threads), FKSDB_IO_ERROR);
    }
    model_resolve(&list, FKSDB_DUPLICATES_ERROR);
    model_compare_path(&list, "db");
    model_free(&list);
}
END_TEST

SUITE("spool", a_kept_spool_reads_the_same_before_and_after_it_spills,
      reserved_room_is_filled_later_and_spares_its_neighbours,
      a_small_unsorted_build_creates_no_temporary_file,
      any_range_reads_back_and_any_flipped_bit_is_found,
      a_long_spool_gives_back_its_start_while_its_end_is_read)
