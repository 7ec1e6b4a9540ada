/* Compressing new values one at a time, with the dictionary of the file that they join. */
#ifndef FKSDB_WRITER_COMPRESS_TAGGER_H
#define FKSDB_WRITER_COMPRESS_TAGGER_H

#include "libfksdb/writer/sections/records.h"

typedef struct fksdb_tagger fksdb_tagger;

/* Adds a record with its value tagged. *tagger starts as NULL, and is made at the first call. */
fksdb_status fksdb_tagger_add(fksdb_tagger **tagger, fksdb_slice dictionary,
                              const fksdb_pending_record *pending, bool key_is_new,
                              fksdb_records *output);

/* Ignores NULL, and leaves NULL. */
void fksdb_tagger_free(fksdb_tagger **tagger);

#endif
