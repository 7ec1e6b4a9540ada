/* Completing a file around its index. */
#ifndef FKSDB_WRITER_SECTIONS_FINALIZE_H
#define FKSDB_WRITER_SECTIONS_FINALIZE_H

#include "libfksdb/writer/spool/spool.h"

/* Moves the records into a file that has its pointers, slots, sparse index and dictionary, and
 * writes the group bases, the checksums and the header. The spool is used up. */
fksdb_status fksdb_finalize(const fksdb_context *build, fksdb_spool *records, fksdb_header *header,
                            int descriptor);

#endif
