/* Training the zstd dictionary. */
#ifndef FKSDB_WRITER_COMPRESS_DICTIONARY_H
#define FKSDB_WRITER_COMPRESS_DICTIONARY_H

#include "libfksdb/writer/sections/records.h"

#include <zstd.h>

/* All zeroes is no dictionary. */
typedef struct {
    fksdb_buffer buffer;
    size_t size;
} fksdb_dictionary;

/* Samples values from across the finished records. The size stays 0 if they cannot train one. Free
 * the buffer whatever this returns. */
fksdb_status fksdb_dictionary_train(fksdb_dictionary *dictionary, const fksdb_context *build,
                                    const fksdb_records *records, uint64_t record_count);

/* Gives NULL if memory ran out. */
ZSTD_CDict *fksdb_dictionary_digest(fksdb_slice dictionary, int level);

#endif
