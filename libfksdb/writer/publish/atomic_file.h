/* A file that is being written, and that takes its name atomically once it is whole. */
#ifndef FKSDB_WRITER_PUBLISH_ATOMIC_FILE_H
#define FKSDB_WRITER_PUBLISH_ATOMIC_FILE_H

#include "libfksdb/os/output.h"

typedef struct {
    int descriptor;
    int directory;                        /* borrowed */
    char name[FKSDB_TEMPORARY_NAME_SIZE]; /* "" while it has none */
} fksdb_atomic_file;

/* Each int result is 0 or an errno. */

/* Tells whether a file differs in mode or owner from the model, if a file of that name exists. */
int fksdb_access_compare(int descriptor, int directory, const char *model, struct stat *wanted,
                         bool *differs);

/* Creates a file with the mode and owner of the model. Close it whatever this returns. */
int fksdb_atomic_file_create(fksdb_atomic_file *output, int directory, const char *model);

/* Puts the file in the place of whatever has the name. Does not sync the directory. */
int fksdb_atomic_file_commit(fksdb_atomic_file *output, const char *name, bool sync);

/* Removes the file, unless it was committed. */
void fksdb_atomic_file_close(fksdb_atomic_file *output);

int fksdb_directory_sync(int directory);

#endif
