/* Option structs that can grow. Each starts with its struct_size and its error. */
#ifndef FKSDB_COMMON_OPTIONS_H
#define FKSDB_COMMON_OPTIONS_H

#include "fksdb.h"

/* Copies the caller's options, which may be NULL, over zeroes. A struct from a later release is
 * accepted if the fields that this one does not know are zero.
 *
 * least_size is the size of the struct in its first release: write it with FKSDB_SIZE_THROUGH, so
 * that it stays as it is when fields are appended. */
fksdb_status fksdb_options_copy(void *copy, size_t size, size_t least_size, const void *options);

#define FKSDB_SIZE_THROUGH(type, field) (offsetof(type, field) + sizeof(((type *)NULL)->field))

#endif
