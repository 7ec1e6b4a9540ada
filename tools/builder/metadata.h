/* The metadata of a build: that of its first fksdb input, under what the command line gives. */
#ifndef TOOLS_BUILDER_METADATA_H
#define TOOLS_BUILDER_METADATA_H

#include "tools/builder/settings.h"

/* Sets it on the writer, and gives the types that follow from it. Prints why if it fails. */
bool metadata_apply(const build_settings *settings, fksdb_writer *writer, record_types *types);

/* Whether an fksdb input can be merged into a file of these types. Prints why not. */
bool metadata_check_types(const build_settings *settings, const record_types *types,
                          const fksdb *input, const char *name);

#endif
