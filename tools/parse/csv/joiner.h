/* Makes one key or value of several fields of a row. */
#ifndef TOOLS_PARSE_CSV_JOINER_H
#define TOOLS_PARSE_CSV_JOINER_H

#include "tools/parse/csv/layout.h"

/* Each gives text that lives until the next use of its output, whose data the caller frees. A
 * function that returns false has printed why. */

/* The key columns, as a CSV row. */
bool joiner_make_key(const parser *source, const rows *table, const table_layout *layout,
                     row *output, fksdb_slice *key);

/* Whether the header can name the members of an object. */
bool joiner_check_names(const parser *source, const table_layout *layout);

/* The value columns, in the layout's form. */
bool joiner_make_value(const parser *source, const rows *table, const table_layout *layout,
                       row *output, fksdb_slice *value);

#endif
