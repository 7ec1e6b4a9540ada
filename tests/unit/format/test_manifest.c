#include "format/manifest.h"
#include "libfksdb/common/checksum.h"
#include "tests/unit/support/support.h"

enum { SIZE = 104 };

static void encode(uint8_t bytes[SIZE], const char *name, uint32_t flags)
{
    fksdb_listing listing = {0};
    memcpy(listing.name, name, (size_t)fksdb_min(strlen(name), sizeof listing.name));
    fksdb_listing_store(bytes, 0, &listing);
    fksdb_manifest_encode(&(fksdb_manifest){1, flags, 5, 0}, fksdb_checksum, bytes);
}

static fksdb_verdict decode(const uint8_t *bytes, size_t size)
{
    fksdb_manifest manifest;
    return fksdb_manifest_decode(bytes, size, fksdb_checksum, &manifest);
}

START_TEST(a_name_cannot_leave_the_directory)
{
    static const char *const names[] = {
        "",      ".",           "..",
        "../up", "/etc/passwd", "a/b",
        "a\\b",  "a\nb",        "a-name-that-fills-all-its-48-bytes-to-the-last-1"};
    uint8_t bytes[SIZE];
    for (size_t i = 0; i < COUNT(names); i++) {
        encode(bytes, names[i], 0);
        fksdb_verdict verdict = decode(bytes, SIZE);
        REQUIRE_TEXT(verdict.cause, "shard 0 is not a plain file name");
    }
    encode(bytes, "Part_0-a.fksdb", 0);
    REQUIRE(decode(bytes, SIZE).kind == FKSDB_ACCEPTED);
}
END_TEST

START_TEST(every_flip_and_cut_is_refused)
{
    uint8_t bytes[SIZE];
    encode(bytes, "a", 0);
    for (size_t bit = 0; bit < 8 * sizeof bytes; bit++) {
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        int expected = bit < 64 ? FKSDB_FOREIGN : FKSDB_DAMAGED;
        REQUIRE((int)decode(bytes, SIZE).kind == (bit > 64 && bit < 96 ? FKSDB_NEWER : expected));
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
    for (size_t size = 1; size < SIZE; size++) {
        blob cut = blob_copy(bytes, size);
        REQUIRE(decode(cut.data, size).kind == FKSDB_DAMAGED);
        free(cut.data);
    }
}
END_TEST

START_TEST(flags_and_counts_are_checked_behind_the_checksum)
{
    static const uint32_t counts[] = {0, 2, 1 + (1U << 26)};
    uint8_t bytes[SIZE];
    encode(bytes, "a", 2);
    REQUIRE(decode(bytes, SIZE).kind == FKSDB_NEWER);
    for (size_t i = 0; i < COUNT(counts); i++) {
        encode(bytes, "a", 0);
        fksdb_store_32(bytes + 12, counts[i]);
        fksdb_store_64(bytes + SIZE - 8, fksdb_checksum(bytes, SIZE - 8));
        fksdb_verdict verdict = decode(bytes, SIZE);
        REQUIRE_TEXT(verdict.cause, "shard count");
    }
}
END_TEST

START_TEST(only_a_writers_names_count_as_shards)
{
    static const char *const others[] = {"notes.txt", "shard-1.fksdb", "shard-00001.fksdb",
                                         "shard-00001-abc.fksdb",
                                         "shard-00001-0123456789abcdef.fksdb~"};
    uint32_t number = 0;
    fksdb_listing listing = fksdb_listing_make(&(fksdb_header){.shard_number = 89, .checksum = 10});
    ck_assert_str_eq(listing.name, "shard-00089-000000000000000a.fksdb");
    REQUIRE(fksdb_shard_name_parse(listing.name, &number) && number == 89);
    for (size_t i = 0; i < COUNT(others); i++) {
        REQUIRE(!fksdb_shard_name_parse(others[i], &number));
    }
}
END_TEST

SUITE("manifest", a_name_cannot_leave_the_directory, every_flip_and_cut_is_refused,
      flags_and_counts_are_checked_behind_the_checksum, only_a_writers_names_count_as_shards)
