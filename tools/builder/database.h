/* An fksdb file or shard set as an input. */
#ifndef TOOLS_BUILDER_DATABASE_H
#define TOOLS_BUILDER_DATABASE_H

#include "tools/parse/parser.h"

typedef struct {
    fksdb *db;
    fksdb_info info;
} database;

/* Whether a path, or "-", leads to a directory or to a file that starts as an fksdb file does. */
bool database_is_at(const char *path);

/* Opens the database at a path, or on standard input for "-". Of a set that is divided like the
 * output, a build of one shard opens that shard alone. Close it whatever this returns. */
bool database_open(database *self, const char *path, const fksdb_writer_options *output,
                   uint64_t open_flags);
void database_close(database *self);

bool database_is_patch(const database *self);

/* Gives the records to the parser's sink with their numbers. Tells on_read of the file's bytes as
 * they go by. */
bool database_read(const database *self, const parser *reader, void (*on_read)(void *, size_t));

#endif
