/* Slips on the command line that would lose what the output holds. */
#ifndef TOOLS_BUILDER_OVERWRITE_H
#define TOOLS_BUILDER_OVERWRITE_H

#include "tools/builder/settings.h"

/* For an output that is another kind of file. Reports, and gives false if the build must stop. */
bool overwrite_check_foreign(const build_settings *settings);

#endif
