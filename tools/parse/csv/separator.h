/* Finds the separator of a csv file. */
#ifndef TOOLS_PARSE_CSV_SEPARATOR_H
#define TOOLS_PARSE_CSV_SEPARATOR_H

#include "tools/parse/parser.h"

/* Takes it from --separator, or else from a "sep=" line, which is consumed either way, or else
 * from the first rows. Refuses to choose between two that fit equally well. A column's
 * name, which may be NULL, tells the header from the titles above it. */
bool separator_find(parser *self, const char *column_name, char *separator, bool *is_guessed);

#endif
