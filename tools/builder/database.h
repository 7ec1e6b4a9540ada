/* An fksdb file or shard set as an input. */
#ifndef TOOLS_BUILDER_DATABASE_H
#define TOOLS_BUILDER_DATABASE_H

#include "tools/parse/parser.h"

/* Verifies the database at a path, or on standard input for "-", and gives its records to the
 * parser's sink with their numbers. Tells on_read of the file's bytes as they go by. */
bool database_read(const parser *self, const char *path, void (*on_read)(void *, size_t),
                   bool *is_compressed);

#endif
