/* The parts of a file that follow from its other bytes. */
#ifndef FKSDB_WRITER_SEAL_H
#define FKSDB_WRITER_SEAL_H

#include "libfksdb/writer/job.h"

/* Writes the group bases, the checksums and the header of a file that has everything else. */
fksdb_status fksdb_seal(const fksdb_job *job, fksdb_header *header, int descriptor);

#endif
