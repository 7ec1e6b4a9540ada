#include "format/record.h"
#include "format/value.h"
#include "tests/unit/support/support.h"

#include <zstd.h>

static bool accepts(fksdb_value_kind kind, size_t raw_size, size_t body_size)
{
    uint8_t stored[32] = {0};
    fksdb_value value;
    return fksdb_value_decode(stored, fksdb_tag_encode(stored, kind, raw_size) + body_size,
                              &value) &&
           value.kind == kind && value.raw_size == raw_size && value.body_size == body_size;
}

START_TEST(tags_are_held_to_their_limits)
{
    fksdb_value value;
    REQUIRE(accepts(FKSDB_VALUE_RAW, 0, 0) && accepts(FKSDB_VALUE_RAW, 9, 9));
    REQUIRE(accepts(FKSDB_VALUE_BLOCK, FKSDB_BLOCK_LIMIT, 9));
    REQUIRE(!accepts(FKSDB_VALUE_BLOCK, FKSDB_BLOCK_LIMIT + 1, 9));
    REQUIRE(accepts(FKSDB_VALUE_FRAME, FKSDB_VALUE_LIMIT, 9));
    REQUIRE(!accepts(FKSDB_VALUE_FRAME, FKSDB_VALUE_LIMIT + 1, 9));
    REQUIRE(!accepts(FKSDB_VALUE_BLOCK, 9, 9) && !accepts(FKSDB_VALUE_BLOCK, 9, 0));
    REQUIRE(!fksdb_value_decode((const uint8_t *)"", 0, &value));
}
END_TEST

START_TEST(zstd_decodes_a_rebuilt_frame_of_each_header_size)
{
    static const size_t sizes[] = {
        100, 255, 256, 65791, 65792, FKSDB_BLOCK_LIMIT, FKSDB_BLOCK_LIMIT + 1};
    static uint8_t raw[FKSDB_BLOCK_LIMIT + 1];
    static uint8_t decoded[sizeof raw];
    uint8_t frame[1000];
    uint8_t rebuilt[sizeof frame + FKSDB_FRAME_PREFIX];
    for (size_t i = 0; i < sizeof raw; i++) {
        raw[i] = (uint8_t)(i % 7);
    }
    for (size_t i = 0; i < COUNT(sizes); i++) {
        size_t size = ZSTD_compress(frame, sizeof frame, raw, sizes[i], 3);
        fksdb_value value = fksdb_frame_strip(frame, size, sizes[i]);
        REQUIRE(value.kind ==
                (sizes[i] > FKSDB_BLOCK_LIMIT ? FKSDB_VALUE_FRAME : FKSDB_VALUE_BLOCK));
        if (value.kind == FKSDB_VALUE_BLOCK) {
            fksdb_frame_rebuild(rebuilt, &value);
            size = ZSTD_decompress(decoded, sizeof decoded, rebuilt,
                                   FKSDB_FRAME_PREFIX + value.body_size);
            REQUIRE(size == sizes[i] && memcmp(decoded, raw, size) == 0);
        }
    }
}
END_TEST

SUITE("value", tags_are_held_to_their_limits, zstd_decodes_a_rebuilt_frame_of_each_header_size)
