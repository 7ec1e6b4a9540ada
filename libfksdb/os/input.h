/* All that the reader asks of the system about files and processes, in the types of plain C. Each
 * int result is 0 or an errno; EINTR and short reads are hidden. */
#ifndef FKSDB_OS_INPUT_H
#define FKSDB_OS_INPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* In place of a directory's descriptor, for a name that is a path. */
enum { FKSDB_WORKING_DIRECTORY = -1 };

typedef struct {
    enum { FKSDB_SPECIAL_FILE, FKSDB_REGULAR_FILE, FKSDB_DIRECTORY } kind;
    uint64_t device, inode, size;
    uint64_t modified, changed; /* in nanoseconds: its content, and anything about it */
    bool is_own;                /* or the process is root */
} fksdb_file_facts;

/* Opens for reading. It does not wait for the other end of a pipe, but does for a lease to be
 * broken. Sets -1 on failure. */
int fksdb_os_open_to_read(int directory, const char *name, int *descriptor);

/* Ignores -1, and leaves -1. */
void fksdb_os_close(int *descriptor);

/* Describes what a name leads to, or the descriptor itself if the name is NULL. */
int fksdb_os_describe(int directory, const char *name, fksdb_file_facts *facts);

/* Reads exactly size bytes. The end of the file is EIO. */
int fksdb_os_read(int descriptor, void *buffer, size_t size, uint64_t offset);

/* The words for an errno, which may or may not be in the buffer. */
const char *fksdb_os_describe_error(int number, char *buffer, size_t capacity);

/* "DIRECTORY/NAME" for the caller to free, or NULL. */
char *fksdb_path_join(const char *directory, const char *name);

/* Tells processes apart after a fork. It is never 0. */
typedef long fksdb_process;
fksdb_process fksdb_os_process(void);

/* A signal may end the pause early. */
void fksdb_os_pause(unsigned milliseconds);

#endif
