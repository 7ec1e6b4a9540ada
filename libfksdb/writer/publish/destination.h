/* Where a build is to go. */
#ifndef FKSDB_WRITER_PUBLISH_DESTINATION_H
#define FKSDB_WRITER_PUBLISH_DESTINATION_H

#include "libfksdb/common/error.h"

/* A name in an open directory. A set that exists already is "." in its own directory. */
typedef struct {
    char *path; /* as the caller gave it */
    int directory;
    const char *directory_path;
    const char *name;
    char *storage; /* for those two */
} fksdb_destination;

/* Follows links, and refuses what cannot be replaced. Free it whatever this returns. */
fksdb_status fksdb_destination_open(fksdb_destination *destination, const char *path, bool is_set,
                                    fksdb_error *error);
void fksdb_destination_free(fksdb_destination *destination);

#endif
