/* The file of --columns-file: the cells of a header, each ended by a zero byte. It lets builds that
 * each read one table align their columns alike. Each function prints why if it fails. */
#ifndef TOOLS_BUILDER_COLUMNS_FILE_H
#define TOOLS_BUILDER_COLUMNS_FILE_H

#include "tools/parse/csv/names.h"

bool columns_file_load(const char *path, column_names *names);
bool columns_file_save(const char *path, const column_names *names);

#endif
