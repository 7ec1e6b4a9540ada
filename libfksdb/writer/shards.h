/* Building and publishing a set. */
#ifndef FKSDB_WRITER_SHARDS_H
#define FKSDB_WRITER_SHARDS_H

#include "libfksdb/writer/writer.h"

fksdb_status fksdb_shards_build(fksdb_writer *writer);

#endif
