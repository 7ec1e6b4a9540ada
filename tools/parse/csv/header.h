/* Finds the header of a table, and the columns that --key and --value choose. */
#ifndef TOOLS_PARSE_CSV_HEADER_H
#define TOOLS_PARSE_CSV_HEADER_H

#include "tools/parse/csv/rows.h"

#define ALL_OTHER_COLUMNS SIZE_MAX

/* Columns count from 0. */
typedef struct {
    size_t key;
    size_t value; /* or ALL_OTHER_COLUMNS */
    size_t width; /* of the header, or else of the first row */
    uint64_t width_line;
    bool has_header;
} table_layout;

/* Reads past the header, if there is one, and leaves the first record as the current row. */
bool header_read(const parser *self, rows *table, table_layout *layout);

#endif
