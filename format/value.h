/* Tagged values: a varint that says how a value is stored, then its body. */
#ifndef FKSDB_FORMAT_VALUE_H
#define FKSDB_FORMAT_VALUE_H

#include "format/bytes.h"

typedef enum {
    FKSDB_VALUE_RAW,
    FKSDB_VALUE_BLOCK, /* the content of the one compressed block of a zstd frame */
    FKSDB_VALUE_FRAME  /* a whole zstd frame */
} fksdb_value_kind;

enum {
    FKSDB_TAG_MAX = 5,
    FKSDB_BLOCK_LIMIT = 128 * 1024,
    FKSDB_FRAME_PREFIX = 12 /* what fksdb_frame_rebuild puts before a block */
};

typedef struct {
    fksdb_value_kind kind;
    size_t raw_size;
    const uint8_t *body;
    size_t body_size;
} fksdb_value;

/* Writes the tag, and returns its size. */
size_t fksdb_tag_encode(uint8_t *bytes, fksdb_value_kind kind, size_t raw_size);

/* False if the tag is malformed, or its size cannot belong to the body. */
bool fksdb_value_decode(const uint8_t *stored, size_t stored_size, fksdb_value *value);

/* The shortest form of a frame that zstd made, with no checksum and no dictionary ID. */
fksdb_value fksdb_frame_strip(const uint8_t *frame, size_t frame_size, size_t raw_size);

/* Writes the frame of a block: FKSDB_FRAME_PREFIX bytes and then the body. */
void fksdb_frame_rebuild(uint8_t *frame, const fksdb_value *value);

#endif
