#include "format/index.h"
#include "format/record.h"
#include "format/wide.h"
#include "tests/unit/support/support.h"

START_TEST(varints_round_trip_at_every_width)
{
    for (unsigned bits = 0; bits < 64; bits++) {
        uint8_t bytes[FKSDB_VARINT_MAX];
        uint64_t value = 0;
        size_t size = fksdb_varint_encode(bytes, (uint64_t)1 << bits);
        REQUIRE(size == bits / 7 + 1);
        REQUIRE(fksdb_varint_decode(bytes, size, &value) == size && value == (uint64_t)1 << bits);
        REQUIRE(fksdb_varint_decode(bytes, size - 1, &value) == 0);
    }
}
END_TEST

START_TEST(padded_and_overlong_varints_are_refused)
{
    uint64_t value = 0;
    uint8_t bytes[12];
    REQUIRE(fksdb_varint_decode((const uint8_t *)"\x81\x00", 2, &value) == 0);
    memset(bytes, 0xff, sizeof bytes);
    REQUIRE(fksdb_varint_decode(bytes, sizeof bytes, &value) == 0);
    bytes[9] = 2;
    REQUIRE(fksdb_varint_decode(bytes, sizeof bytes, &value) == 0);
}
END_TEST

START_TEST(lengths_past_the_limits_are_refused)
{
    uint8_t bytes[2 * FKSDB_VARINT_MAX];
    fksdb_record record;
    size_t size = fksdb_head_encode(bytes, FKSDB_KEY_LIMIT, FKSDB_STORED_LIMIT);
    REQUIRE(size == FKSDB_HEAD_MAX && fksdb_head_decode(bytes, size, &record));
    REQUIRE(!fksdb_record_decode(bytes, size, 0, &record));
    REQUIRE(!fksdb_head_decode(bytes, fksdb_head_encode(bytes, FKSDB_KEY_LIMIT + 1, 0), &record));
    REQUIRE(
        !fksdb_head_decode(bytes, fksdb_head_encode(bytes, 0, FKSDB_STORED_LIMIT + 1), &record));
}
END_TEST

START_TEST(each_slot_width_holds_its_largest_offset)
{
    REQUIRE(fksdb_slot_width(0) == 1);
    for (uint32_t width = 1; width <= 6; width++) {
        uint64_t size = ((uint64_t)1 << 8 * width) - 1;
        uint8_t slots[16];
        REQUIRE(fksdb_slot_width(size) == width);
        REQUIRE(width == 6 || fksdb_slot_width(size + 1) == width + 1);
        fksdb_slot_store(slots, size - 1);
        fksdb_slot_store(slots + width, FKSDB_SLOT_EMPTY);
        REQUIRE(fksdb_slot_load(slots, fksdb_slot_mask(width)) == size - 1);
        REQUIRE(fksdb_slot_load(slots + width, fksdb_slot_mask(width)) == FKSDB_SLOT_EMPTY);
    }
}
END_TEST

START_TEST(wide_arithmetic_carries)
{
    fksdb_wide square = fksdb_wide_multiply(UINT64_MAX, UINT64_MAX);
    REQUIRE(fksdb_wide_low(square) == 1 && fksdb_wide_high(square) == UINT64_MAX - 1);
    fksdb_wide sum = fksdb_wide_add(square, fksdb_wide_multiply(UINT64_MAX, 1));
    REQUIRE(fksdb_wide_low(sum) == 0 && fksdb_wide_high(sum) == UINT64_MAX);
}
END_TEST

SUITE("bytes", varints_round_trip_at_every_width, padded_and_overlong_varints_are_refused,
      lengths_past_the_limits_are_refused, each_slot_width_holds_its_largest_offset,
      wide_arithmetic_carries)
