/* The key files of --delete. */
#ifndef TOOLS_BUILDER_DELETIONS_H
#define TOOLS_BUILDER_DELETIONS_H

#include "tools/builder/settings.h"

/* Start with zeroes. */
typedef struct {
    uint64_t lists_with_keys; /* a bit for each, as in fksdb_writer_counts */
} deletions;

/* Passes their keys to the writer. Prints why if it fails. */
bool deletions_load(deletions *self, const build_settings *settings, const fksdb_type *type,
                    fksdb_writer *writer);

/* Warns of each file that has keys, none of which was there. */
void deletions_review(const deletions *self, const build_settings *settings,
                      const fksdb_writer_counts *counts);

#endif
