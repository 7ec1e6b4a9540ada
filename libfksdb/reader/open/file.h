/* Opening a single file. */
#ifndef FKSDB_READER_OPEN_FILE_H
#define FKSDB_READER_OPEN_FILE_H

#include "libfksdb/reader/source/source.h"

/* Validates the header at the start of a file of this size, and makes a handle with no bytes. */
fksdb_status fksdb_file_create(const uint8_t *start, uint64_t size, const char *path,
                               const fksdb_options *options, fksdb_file **file);

/* The same, with the bytes of a mapping. The mapping is taken over, also on
 * failure. The handle serves lookups of stored values, but is not ready for a cursor. */
fksdb_status fksdb_file_adopt(fksdb_mapping *mapping, const char *path,
                              const fksdb_options *options, fksdb_file **file);

/* The same, for the file behind a descriptor. */
fksdb_status fksdb_file_load(int descriptor, const char *path, const fksdb_options *options,
                             fksdb_file **file);

/* Verifies and loads the dictionary, if there is one, through a source that verifies all. */
fksdb_status fksdb_file_load_dictionary(fksdb_file *file, fksdb_source *source);

/* Makes a file ready for use: loads the dictionary, and does what the flags ask. */
fksdb_status fksdb_file_prepare(fksdb_file *file, const fksdb_options *options);

#endif
