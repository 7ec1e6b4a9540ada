/* A file or set that a command has open for reading. Every failure exits with EXIT_TROUBLE. */
#ifndef TOOLS_QUERY_READER_H
#define TOOLS_QUERY_READER_H

#include "tools/common/scratch.h"
#include "tools/common/types.h"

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

/* Gives each part that has no type yet the one in the metadata. False if that is damaged, which has
 * then been said, and leaves those parts as text. */
bool reader_find_types(const reader *self, record_types *types);

/* An argument as a key of a type, in the room if it had to be converted. */
fksdb_slice reader_key(const fksdb_type *type, const char *argument, scratch *room);

/* Exits if the records have no key order, which the flag needs. */
void reader_require_order(const reader *self, const char *flag);

/* A command starts by reading only the pages that it needs. From this call on, a file that fits in
 * memory is read ahead. Slices from before it are no longer valid. */
void reader_read_ahead(reader *self);

/* Writes out the answers so far, which were sound, then reports the cursor's error. */
_Noreturn void reader_fail(const reader *self);

/* Each fails if the file was overwritten in place meanwhile. */
void reader_require_unchanged(const reader *self);
void reader_close(reader *self);

#endif
