#include "libfksdb/writer/publish/atomic_file.h"

#include <errno.h>
#include <stdio.h>

enum { STAGING_NAMES = 1000 };

int fksdb_access_compare(int descriptor, int directory, const char *model, struct stat *wanted,
                         bool *differs)
{
    struct stat own;
    int failure = fksdb_os_stat(directory, model, 0, wanted);
    if (failure == 0) {
        failure = fksdb_os_stat(descriptor, NULL, 0, &own);
    }
    *differs = failure == 0 && (own.st_mode != wanted->st_mode || own.st_uid != wanted->st_uid ||
                                own.st_gid != wanted->st_gid);
    return failure == ENOENT ? 0 : failure;
}

int fksdb_atomic_file_create(fksdb_atomic_file *output, int directory, const char *model)
{
    struct stat wanted;
    bool differs = false;
    output->directory = directory;
    int failure = fksdb_os_create(directory, output->name, 0666, &output->descriptor);
    if (failure == 0) {
        failure = fksdb_access_compare(output->descriptor, directory, model, &wanted, &differs);
    }
    /* A file system with no modes of its own refuses even a change to the same one. */
    return differs ? fksdb_os_inherit(output->descriptor, &wanted) : failure;
}

/* Removes a staging name that no living writer holds a lock on. */
static void remove_if_abandoned(int directory, const char *name)
{
    int descriptor = -1;
    struct stat opened;
    struct stat named;
    if (fksdb_os_open(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, &descriptor) == 0 &&
        fksdb_os_flock(descriptor, false) == 0 &&
        fksdb_os_stat(descriptor, NULL, 0, &opened) == 0 &&
        fksdb_os_stat(directory, name, AT_SYMLINK_NOFOLLOW, &named) == 0 &&
        opened.st_ino == named.st_ino) {
        fksdb_os_remove(directory, name, 0);
    }
    fksdb_os_close(&descriptor);
}

/* A link cannot replace a file, so a nameless file needs a name for the moment before its rename.
 * The names are predictable so that, if a writer is killed just then, the next one cleans up. */
static int stage(fksdb_atomic_file *output)
{
    int failure = fksdb_os_flock(output->descriptor, true);
    for (int i = 0; i < STAGING_NAMES && (i == 0 ? failure == 0 : failure == EEXIST); i++) {
        (void)snprintf(output->name, sizeof output->name, ".fksdb-%d.tmp", i);
        remove_if_abandoned(output->directory, output->name);
        failure = fksdb_os_link(output->descriptor, output->directory, output->name);
    }
    if (failure != 0) {
        output->name[0] = '\0';
    }
    return failure;
}

int fksdb_atomic_file_commit(fksdb_atomic_file *output, const char *name, bool sync)
{
    int failure = sync ? fksdb_os_sync(output->descriptor) : 0;
    if (failure == 0 && output->name[0] == '\0') {
        failure = fksdb_os_link(output->descriptor, output->directory, name);
        if (failure != EEXIST) {
            return failure;
        }
        failure = stage(output);
    }
    if (failure == 0) {
        failure = fksdb_os_rename(output->directory, output->name, name);
    }
    if (failure == 0) {
        output->name[0] = '\0';
    }
    return failure;
}

void fksdb_atomic_file_close(fksdb_atomic_file *output)
{
    if (output->name[0] != '\0') {
        fksdb_os_remove(output->directory, output->name, 0);
    }
    fksdb_os_close(&output->descriptor);
}

int fksdb_directory_sync(int directory)
{
    int failure = fksdb_os_sync(directory);
    return failure == EINVAL ? 0 : failure; /* some file systems cannot sync a directory */
}
