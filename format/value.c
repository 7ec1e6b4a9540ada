#include "format/value.h"

#include "format/record.h"

/* From the zstd format, RFC 8878. */
#define FRAME_MAGIC 0xfd2fb528U
enum {
    DESCRIPTOR_OFFSET = 4,
    SINGLE_SEGMENT = 0x20,
    SIZE_FLAG_SHIFT = 6,
    BLOCK_HEADER_SIZE = 3,
    LAST_COMPRESSED_BLOCK = 5
};

size_t fksdb_tag_encode(uint8_t *bytes, fksdb_value_kind kind, size_t raw_size)
{
    uint64_t tag =
        kind == FKSDB_VALUE_RAW ? 0 : 2 * (uint64_t)raw_size + (kind == FKSDB_VALUE_FRAME);
    return fksdb_varint_encode(bytes, tag);
}

bool fksdb_value_decode(const uint8_t *stored, size_t stored_size, fksdb_value *value)
{
    uint64_t tag = 0;
    size_t tag_size = fksdb_varint_decode(stored, stored_size, &tag);
    size_t body_size = stored_size - tag_size;
    *value = (fksdb_value){FKSDB_VALUE_RAW, body_size, stored + tag_size, body_size};
    if (tag_size == 0 || tag == 0) {
        return tag_size != 0;
    }
    value->kind = tag % 2 == 0 ? FKSDB_VALUE_BLOCK : FKSDB_VALUE_FRAME;
    value->raw_size = (size_t)(tag / 2);
    uint64_t limit = value->kind == FKSDB_VALUE_BLOCK ? FKSDB_BLOCK_LIMIT : FKSDB_VALUE_LIMIT;
    return tag / 2 <= limit && body_size > 0 && body_size < value->raw_size;
}

static uint32_t block_header(size_t body_size)
{
    return (uint32_t)body_size << 3 | LAST_COMPRESSED_BLOCK;
}

fksdb_value fksdb_frame_strip(const uint8_t *frame, size_t frame_size, size_t raw_size)
{
    fksdb_value whole = {FKSDB_VALUE_FRAME, raw_size, frame, frame_size};
    uint8_t descriptor = frame[DESCRIPTOR_OFFSET];
    if (raw_size > FKSDB_BLOCK_LIMIT || (descriptor & 0x3f) != SINGLE_SEGMENT) {
        return whole;
    }
    size_t block = DESCRIPTOR_OFFSET + 1 + ((size_t)1 << (descriptor >> SIZE_FLAG_SHIFT));
    size_t body_size = frame_size - block - BLOCK_HEADER_SIZE;
    if (fksdb_load_partial(frame + block, BLOCK_HEADER_SIZE) != block_header(body_size)) {
        return whole;
    }
    return (fksdb_value){FKSDB_VALUE_BLOCK, raw_size, frame + block + BLOCK_HEADER_SIZE, body_size};
}

void fksdb_frame_rebuild(uint8_t *frame, const fksdb_value *value)
{
    fksdb_store_32(frame, FRAME_MAGIC);
    frame[DESCRIPTOR_OFFSET] = 2 << SIZE_FLAG_SHIFT | SINGLE_SEGMENT;
    fksdb_store_32(frame + DESCRIPTOR_OFFSET + 1, (uint32_t)value->raw_size);
    /* The body overwrites the fourth byte of this store. */
    fksdb_store_32(frame + FKSDB_FRAME_PREFIX - BLOCK_HEADER_SIZE, block_header(value->body_size));
    memcpy(frame + FKSDB_FRAME_PREFIX, value->body, value->body_size);
}
