/* Which columns of a table make its keys and its values. */
#ifndef TOOLS_PARSE_CSV_LAYOUT_H
#define TOOLS_PARSE_CSV_LAYOUT_H

#include "tools/parse/csv/column.h"
#include "tools/parse/csv/rows.h"
#include "tools/parse/csv/value_columns.h"

/* Start with zeroes. Columns count from 0. */
typedef struct {
    column_list keys;   /* at least one */
    column_list values; /* none: all the others */
    size_t width;       /* of the header, or else of the first row */
    uint64_t width_line;
    bool has_header;
    column_names names; /* of the header */

    /* Unless NULL, the value's columns in the order of the first table's or of the guide's, with
     * NO_COLUMN for one that this table lacks. */
    size_t *aligned;
    size_t aligned_count;
    bool follows_guide;
    value_form form; /* of a value of several columns, */
    char joint;      /* and what stands between them in a row */
} table_layout;

/* Reads the flags. Prints why if it fails. Free the layout whatever this returns. */
bool layout_start(table_layout *self, const parser *source);
void layout_free(table_layout *self);

bool layout_is_key(const table_layout *self, size_t column);

/* Gives the value's columns in a row of this width in turn, from *at = 0 on. Those past the header
 * come last. */
bool layout_next_column(const table_layout *self, size_t width, size_t *at, size_t *column);

/* Brings the columns into the order and the form that the guide wants, or else into the order of
 * the build's first header, which this may be. Tells the guide what they come to. */
bool layout_align(table_layout *self, const parser *source);

#endif
