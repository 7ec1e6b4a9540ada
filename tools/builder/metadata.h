/* The metadata of a build: that of its base or its first fksdb input, under what the command line
 * gives. */
#ifndef TOOLS_BUILDER_METADATA_H
#define TOOLS_BUILDER_METADATA_H

#include "tools/builder/columns.h"
#include "tools/builder/settings.h"

/* Sets it on the writer, and gives the types and the columns that follow from it. Each prints why
 * if it fails. The second is for after the inputs, which may have columns of their own. */
bool metadata_apply(const build_settings *settings, fksdb_writer *writer, record_types *types,
                    build_columns *columns);
bool metadata_finish(const build_settings *settings, fksdb_writer *writer,
                     const build_columns *columns);

#endif
