/* One row of a table: its fields lie in one buffer, each followed by a separator. */
#ifndef TOOLS_PARSE_CSV_ROW_H
#define TOOLS_PARSE_CSV_ROW_H

#include "fksdb.h"

#include <stdbool.h>
#include <stdint.h>

enum { MAX_COLUMNS = 65536 };

typedef struct {
    char *data;
    size_t size;
    size_t capacity;
    size_t count; /* of finished fields */
    uint64_t line;
    uint32_t starts[MAX_COLUMNS + 1]; /* of each field, and of the one after the last */
} row;

/* Each returns false if memory runs out. */
bool row_append(row *self, const char *bytes, size_t size);
bool row_end_field(row *self, char separator);

bool row_add_field(row *self, fksdb_slice field, char separator);

/* Quotes the fields that need it in a row whose separator is a comma, without a second copy. */
bool row_quote(row *self);

void row_remove(row *self, size_t column);
void row_truncate(row *self, size_t count);

/* The number of fields up to the last one that is not empty. */
size_t row_used_count(const row *self);

static inline fksdb_slice row_field(const row *self, size_t column)
{
    uint32_t start = self->starts[column];
    return (fksdb_slice){self->data + start, self->starts[column + 1] - start - 1};
}

/* All fields with the separators between them. */
static inline fksdb_slice row_text(const row *self)
{
    return (fksdb_slice){self->data, self->size - (self->count > 0)};
}

#endif
