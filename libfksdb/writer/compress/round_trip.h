/* Decoding a frame that zstd has just made, and comparing the result with the value.
 *
 * Before 1.5.5, zstd's block splitter can make a frame that decodes to other bytes (its bug 3517).
 * That takes a run of 65,536 literals, and one of the strategies that start at level 11. */
#ifndef FKSDB_WRITER_COMPRESS_ROUND_TRIP_H
#define FKSDB_WRITER_COMPRESS_ROUND_TRIP_H

#include "libfksdb/writer/spool/spool.h"

#include <zstd.h>

enum { FKSDB_ROUND_TRIP_BYTES = 2 << 20 }; /* the memory of one, with its window */

/* Set the dictionary, which may be empty, and zero the rest. */
typedef struct {
    fksdb_slice dictionary;
    ZSTD_DCtx *context;
    fksdb_buffer frame, decoded, expected;
} fksdb_round_trip;

/* Bytes that lie in memory, or else in a range of a spool. */
typedef struct {
    const uint8_t *data;
    const fksdb_spool *spool;
    fksdb_range range;
} fksdb_byte_source;

/* Whether the zstd that is running could get a value of this size wrong at this level. */
bool fksdb_round_trip_is_needed(int level, uint64_t value_size);

fksdb_status fksdb_round_trip_compare(fksdb_round_trip *trip, fksdb_byte_source frame,
                                      fksdb_byte_source value, bool *matches, fksdb_error *error);
void fksdb_round_trip_free(fksdb_round_trip *trip);

#endif
