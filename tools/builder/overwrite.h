/* Slips on the command line that would lose what the output holds. */
#ifndef TOOLS_BUILDER_OVERWRITE_H
#define TOOLS_BUILDER_OVERWRITE_H

#include "tools/builder/settings.h"

/* Each reports, and returns false if the build must stop. The first is for an output that is some
 * other kind of file, and the second for a build that has read no record. */
bool overwrite_check_foreign(const build_settings *settings);
bool overwrite_check_emptying(const build_settings *settings);

#endif
