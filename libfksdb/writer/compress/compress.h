/* Compressing all the values of a file. */
#ifndef FKSDB_WRITER_COMPRESS_COMPRESS_H
#define FKSDB_WRITER_COMPRESS_COMPRESS_H

#include "libfksdb/writer/compress/dictionary.h"

/* Adds each of the finished raw records to output with its value tagged, and finishes output. */
fksdb_status fksdb_compress(const fksdb_context *build, const fksdb_records *raw,
                            const fksdb_dictionary *dictionary, fksdb_records *output);

#endif
