/* The metadata of a build: that of its base or its first fksdb input, under what the command line
 * gives. */
#ifndef TOOLS_BUILDER_METADATA_H
#define TOOLS_BUILDER_METADATA_H

#include "tools/builder/settings.h"

/* Sets it on the writer, and gives the types that follow from it. Prints why if it fails. */
bool metadata_apply(const build_settings *settings, fksdb_writer *writer, record_types *types);

#endif
