/* Warnings of what a build that replaces or merges an fksdb file loses of it. */
#ifndef TOOLS_BUILDER_LOSSES_H
#define TOOLS_BUILDER_LOSSES_H

#include "tools/builder/database.h"
#include "tools/builder/settings.h"

/* Compares the output as it still is with a build of these types, that has read so many records.
 * False if the build must stop, which has then been said. */
bool losses_check_output(const build_settings *settings, const record_types *types,
                         uint64_t record_count);

/* Whether the rule for duplicates drops some of the values of an input's keys. */
bool losses_may_drop_values(const build_settings *settings, const database *input);

/* For such an input. The first is for before the build. The second is for after it, and spares the
 * warning if other inputs have replaced or deleted all those keys. */
void losses_warn_of_values(const char *name);
void losses_review_values(const build_settings *settings, const database *input, const char *name);

#endif
