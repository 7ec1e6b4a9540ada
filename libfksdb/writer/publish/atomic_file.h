/* A file that is being written, and that takes its name atomically once it is whole. */
#ifndef FKSDB_WRITER_PUBLISH_ATOMIC_FILE_H
#define FKSDB_WRITER_PUBLISH_ATOMIC_FILE_H

#include "libfksdb/os/output.h"

typedef struct {
    int descriptor;
    int directory;                        /* borrowed */
    char name[FKSDB_TEMPORARY_NAME_SIZE]; /* "" while it has none */
} fksdb_draft;

/* Each int result is 0 or an errno. */

/* Tells whether a file differs in mode or owner from the model, if a file of that name exists. */
int fksdb_access_compare(int descriptor, int directory, const char *model, struct stat *wanted,
                         bool *differs);

/* Creates a draft with the mode and owner of the model. Close it whatever this returns. */
int fksdb_draft_create(fksdb_draft *draft, int directory, const char *model);

/* Puts the draft in the place of whatever has the name. Does not sync the directory. */
int fksdb_draft_commit(fksdb_draft *draft, const char *name, bool sync);

/* Removes the draft, unless it was committed. */
void fksdb_draft_close(fksdb_draft *draft);

int fksdb_directory_sync(int directory);

#endif
