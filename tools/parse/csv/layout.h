/* Which columns of a table make its keys and its values. */
#ifndef TOOLS_PARSE_CSV_LAYOUT_H
#define TOOLS_PARSE_CSV_LAYOUT_H

#include "tools/parse/csv/column.h"
#include "tools/parse/csv/names.h"
#include "tools/parse/csv/rows.h"

/* Start with zeroes. Columns count from 0. */
typedef struct {
    column_list keys;   /* at least one */
    column_list values; /* none: all the others */
    size_t width;       /* of the header, or else of the first row */
    uint64_t width_line;
    bool has_header;
    column_names names; /* of the header */

    /* Unless NULL, the other columns in the order of the first table's, with NO_COLUMN for one that
     * this table lacks. */
    size_t *aligned;
    size_t aligned_count;
} table_layout;

/* Reads the flags. Prints why if it fails. Free the layout whatever this returns. */
bool layout_start(table_layout *self, const parser *source);
void layout_free(table_layout *self);

bool layout_is_key(const table_layout *self, size_t column);

/* Keeps the header as the build's first, or else brings the columns into the order of that one. */
bool layout_align(table_layout *self, const parser *source);

#endif
