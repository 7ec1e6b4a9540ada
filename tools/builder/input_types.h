/* The types of a build's fksdb inputs, whose bytes are never converted. Each function prints why it
 * gives false. */
#ifndef TOOLS_BUILDER_INPUT_TYPES_H
#define TOOLS_BUILDER_INPUT_TYPES_H

#include "tools/builder/settings.h"

bool input_type_read(const fksdb *input, const char *name, record_part part, fksdb_type *type);

/* Whether an input can be merged into a file of these types. Warns where a flag gives its bytes
 * another meaning. */
bool input_types_check(const build_settings *settings, const record_types *types,
                       const fksdb *input, const char *name);

#endif
