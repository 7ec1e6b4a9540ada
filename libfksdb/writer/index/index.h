/* Building the perfect hash index, in bounded memory. */
#ifndef FKSDB_WRITER_INDEX_INDEX_H
#define FKSDB_WRITER_INDEX_INDEX_H

#include "libfksdb/writer/spool/spool.h"

/* The seeds 1 to this are tried first, so that equal content gives equal bytes. */
enum { FKSDB_FIXED_SEEDS = 16 };

/* Writes the bucket pointers and the slots to the file. The header comes with its
 * counts and the sizes of the records and the dictionary; it gets its seed and its layout. */
fksdb_status fksdb_index_write(const fksdb_context *build, const fksdb_spool *records,
                               fksdb_header *header, int descriptor);

#endif
