#include "libfksdb/writer/spool/spool.h"
#include "tests/unit/support/support.h"

#include <fcntl.h>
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

SUITE("spool", any_range_reads_back_and_any_flipped_bit_is_found,
      a_long_spool_gives_back_its_start_while_its_end_is_read)
