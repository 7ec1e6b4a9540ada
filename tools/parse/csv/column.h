/* The argument of --key or --value for a table: a column's number or its name. */
#ifndef TOOLS_PARSE_CSV_COLUMN_H
#define TOOLS_PARSE_CSV_COLUMN_H

#include "fksdb.h"

#include <stdbool.h>

/* Whether the argument, which may be NULL, is anything but digits. */
bool column_is_name(const char *argument);

/* Whether a cell is this name, regardless of letter case and of the spaces around either. */
bool column_matches(const char *name, fksdb_slice cell);

#endif
