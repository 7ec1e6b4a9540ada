/* A file that is being written, and that takes its name atomically once it is whole. */
#ifndef FKSDB_WRITER_PUBLISH_ATOMIC_FILE_H
#define FKSDB_WRITER_PUBLISH_ATOMIC_FILE_H

#include "libfksdb/os/access.h"
#include "libfksdb/os/output.h"
#include "libfksdb/writer/publish/turn.h"

#include <limits.h>

/* Whose access a new file takes over: that of a name in its directory, if the file exists, and no
 * more than the bound gives, unless that is NULL. */
typedef struct {
    char name[NAME_MAX + 1];
    const fksdb_access *bound; /* borrowed */
} fksdb_model;

fksdb_model fksdb_model_make(const char *name, const fksdb_access *bound);
int fksdb_model_load(const fksdb_model *model, int directory, fksdb_access *access);

/* All zeroes may be closed. */
typedef struct {
    fksdb_process process; /* that created it; a forked child neither names nor removes it */
    int descriptor;
    int directory;                        /* borrowed */
    char name[FKSDB_TEMPORARY_NAME_SIZE]; /* "" while it has none */
    fksdb_model model;
    fksdb_access access;         /* that was taken from the model */
    fksdb_access_losses *losses; /* borrowed */
    const fksdb_turn *turn;      /* if this is set, a commit may give FKSDB_WAS_REPLACED */
} fksdb_atomic_file;

/* Each int result is 0 or an errno. */

/* Creates a file with the access of the model, and adds to the losses. It has the temporary name,
 * or none that matters if that is NULL. Close it whatever this returns. */
int fksdb_atomic_file_create(fksdb_atomic_file *file, int directory, fksdb_model model,
                             const char *temporary_name, fksdb_access_losses *losses);

/* Follows any change to the model's access, closes the file, and then puts it in the place of
 * whatever has the name. Does not sync the directory. */
int fksdb_atomic_file_commit(fksdb_atomic_file *file, const char *name, bool sync);

/* Removes the file, unless it was committed. */
void fksdb_atomic_file_close(fksdb_atomic_file *file);

/* Does nothing if the build does not sync. */
int fksdb_directory_sync(const fksdb_context *build, int directory);

void fksdb_losses_warn(const fksdb_context *build, const fksdb_access_losses *losses);

#endif
