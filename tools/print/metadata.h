/* A file's metadata, for fksdb-stat, on standard output. It must be known to be sound. */
#ifndef TOOLS_PRINT_METADATA_H
#define TOOLS_PRINT_METADATA_H

#include "fksdb.h"

/* Prints nothing if there is none. */
void metadata_print_text(const fksdb *db);

/* Prints members of an object, each led by a comma. */
void metadata_print_json(const fksdb *db);

#endif
