/* A file or set that a command has open for reading. Every failure exits with EXIT_TROUBLE. */
#ifndef TOOLS_QUERY_READER_H
#define TOOLS_QUERY_READER_H

#include "fksdb.h"

#include <sys/stat.h>

typedef struct {
    const char *path;
    const char *only_shards;   /* the argument of --only-shards, or NULL */
    const char *damage_advice; /* printed if it is too damaged to open; may be NULL */
    size_t flags;              /* FKSDB_OPEN_* */
} reader_request;

typedef struct {
    const char *path;
    fksdb *db;
    fksdb_cursor *cursor; /* verifies all that it gives */
    fksdb_info info;
    struct stat at_open;
    fksdb_options options;
} reader;

void reader_open(reader *self, const reader_request *request);

/* A command starts by reading only the pages that it needs. From this call on, a file that fits in
 * memory is read ahead. Slices from before it are no longer valid. */
void reader_read_ahead(reader *self);

/* Writes out the answers so far, which were sound, then reports the cursor's error. */
_Noreturn void reader_fail(const reader *self);

/* Fails if the file was overwritten in place meanwhile. */
void reader_close(reader *self);

#endif
