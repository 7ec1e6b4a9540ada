/* Compressing one value at a time into its tagged form. */
#ifndef FKSDB_WRITER_COMPRESS_ENCODER_H
#define FKSDB_WRITER_COMPRESS_ENCODER_H

#include "format/value.h"
#include "libfksdb/writer/compress/round_trip.h"
#include "libfksdb/writer/sections/records.h"

#include <zstd.h>

enum {
    FKSDB_WHOLE_VALUE_LIMIT = 1 << 20, /* a larger value is compressed in pieces */
    FKSDB_ENCODER_BYTES = 5 << 20      /* the memory of one encoder, at any level */
};

/* All zeroes may be freed. */
typedef struct {
    ZSTD_CCtx *context;
    int level;
    fksdb_buffer scratch; /* what zstd writes */
    fksdb_buffer piece;   /* of a large value */
    fksdb_round_trip round_trip;
} fksdb_encoder;

/* The dictionary may be empty, and its digest is then NULL. */
bool fksdb_encoder_init(fksdb_encoder *encoder, int level, fksdb_slice dictionary,
                        const ZSTD_CDict *digested);
void fksdb_encoder_free(fksdb_encoder *encoder);

/* Writes the tagged record of a value up to FKSDB_WHOLE_VALUE_LIMIT, at most two bytes longer than
 * the raw record, and adds its size to *used. */
fksdb_status fksdb_encoder_pack(fksdb_encoder *encoder, const fksdb_record *raw, uint8_t *output,
                                size_t *used, fksdb_error *error);

/* Adds the tagged record of a larger value. */
fksdb_status fksdb_encoder_add_large(fksdb_encoder *encoder, const fksdb_pending_record *pending,
                                     bool key_is_new, fksdb_records *output);

#endif
