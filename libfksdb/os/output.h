/* Writing files and changing directories. Each int result is 0 or an errno; EINTR and short
 * writes are hidden. */
#ifndef FKSDB_OS_OUTPUT_H
#define FKSDB_OS_OUTPUT_H

#include "libfksdb/os/files.h"

#include <stdbool.h>

enum { FKSDB_TEMPORARY_NAME_SIZE = 40 };

int fksdb_os_write(int descriptor, const void *bytes, size_t size, uint64_t offset);

/* Copies inside the kernel where it can. */
int fksdb_os_copy(int from, uint64_t from_offset, int to, uint64_t to_offset, uint64_t size);

int fksdb_os_truncate(int descriptor, uint64_t size);
int fksdb_os_sync(int descriptor);

/* Takes an exclusive flock, which lasts until the descriptor is closed. */
int fksdb_os_flock(int descriptor, bool wait);

/* Gives a file the mode of another, and its owner and group where that is permitted. */
int fksdb_os_inherit(int descriptor, const struct stat *other);

int fksdb_os_random(uint64_t *value);

/* Creates a file to read and write. If it can have no name yet and get one later, name is set to
 * "", and otherwise to the random name that it has. */
int fksdb_os_create(int directory, char name[FKSDB_TEMPORARY_NAME_SIZE], mode_t mode,
                    int *descriptor);

/* Gives an open file a name, or one more. */
int fksdb_os_link(int descriptor, int directory, const char *name);

int fksdb_os_rename(int directory, const char *from, const char *to);
int fksdb_os_remove(int directory, const char *name, int flags);
int fksdb_os_make_directory(int directory, const char *name);

/* Removes the files of a directory that the callback picks, as far as it can. */
void fksdb_os_sweep(int directory, bool (*picks)(void *context, const char *name), void *context);

/* As realpath. The caller frees *resolved. */
int fksdb_os_resolve(const char *path, char **resolved);

#endif
