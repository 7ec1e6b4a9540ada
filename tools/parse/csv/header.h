/* Finds the header of a table, and the columns that the flags choose. */
#ifndef TOOLS_PARSE_CSV_HEADER_H
#define TOOLS_PARSE_CSV_HEADER_H

#include "tools/parse/csv/layout.h"

/* Reads past the header, if there is one, and leaves the first record as the current row. */
bool header_read(const parser *self, rows *table, table_layout *layout);

/* Whether the current row is the header again, as where files were joined. Says each kind of
 * remark once. */
bool header_is_repeated(const parser *self, const row *current, const table_layout *layout,
                        bool has_said[2]);

#endif
