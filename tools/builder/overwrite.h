/* Slips on the command line that would lose what the output holds. */
#ifndef TOOLS_BUILDER_OVERWRITE_H
#define TOOLS_BUILDER_OVERWRITE_H

#include "tools/builder/settings.h"

#include <sys/stat.h>

bool overwrite_is_output(const build_settings *settings, const struct stat *facts);

/* Each reports, and returns false if the build must stop. The second is for a build that has read
 * no record. */
bool overwrite_check_text(const build_settings *settings);
bool overwrite_check_emptying(const build_settings *settings);

#endif
