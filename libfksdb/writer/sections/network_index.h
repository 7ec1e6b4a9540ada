/* Making the network index of a file's records. */
#ifndef FKSDB_WRITER_SECTIONS_NETWORK_INDEX_H
#define FKSDB_WRITER_SECTIONS_NETWORK_INDEX_H

#include "libfksdb/writer/spool/spool.h"

/* The records are in key order. The section starts as zeroes; free it whatever this returns. */
fksdb_status fksdb_network_index_make(fksdb_spool *records, const fksdb_context *build,
                                      fksdb_spool *section);

#endif
