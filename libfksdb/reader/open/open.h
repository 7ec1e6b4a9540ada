/* What the ways of opening share. */
#ifndef FKSDB_READER_OPEN_OPEN_H
#define FKSDB_READER_OPEN_OPEN_H

#include "fksdb.h"

#include <stdbool.h>

/* Copies and validates the caller's options. */
fksdb_status fksdb_open_options(fksdb_options *copy, const fksdb_options *options);

fksdb_status fksdb_fail_not_set(const char *path, fksdb_error *error);

/* Opens a path for reading, without waiting if it is a pipe. */
fksdb_status fksdb_open_path(const char *path, int *descriptor, fksdb_error *error);

fksdb_status fksdb_is_directory(int descriptor, const char *path, bool *is_directory,
                                fksdb_error *error);

#endif
