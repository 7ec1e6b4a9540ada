/* The cells of a header, kept so that columns can be found by name. */
#ifndef TOOLS_PARSE_CSV_NAMES_H
#define TOOLS_PARSE_CSV_NAMES_H

#include "tools/parse/csv/row.h"
#include "tools/parse/parser.h"

/* All zeroes is no header. */
typedef struct {
    size_t count;
    fksdb_slice *cells;
    struct column_entry *index;
    uint64_t sizes; /* bit i is set if a cell's size is i, modulo 64 */
} column_names;

#define NO_COLUMN SIZE_MAX

/* Each returns false if memory runs out. The text has the cells, each ended by a zero byte. */
bool names_copy(column_names *self, const row *header, size_t count);
bool names_duplicate(column_names *self, const column_names *other);
bool names_read(column_names *self, const char *text, size_t size);
void names_free(column_names *self);

/* The place of the n-th column, from 0, that has this name, or NO_COLUMN. */
size_t names_find(const column_names *self, fksdb_slice name, size_t n);

/* Which n gives this column for its name. */
size_t names_rank(const column_names *self, size_t column);

#endif
