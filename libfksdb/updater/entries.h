/* Carrying entries of metadata from a database to a writer. */
#ifndef FKSDB_UPDATER_ENTRIES_H
#define FKSDB_UPDATER_ENTRIES_H

#include "fksdb.h"

#include <stdbool.h>

/* With that value, or with any if it is NULL. */
bool fksdb_metadata_has(const fksdb *db, const char *name, const fksdb_slice *value);

/* Shows each entry to a visitor, until that fails. */
typedef fksdb_status fksdb_entry_visitor(void *context, const char *name, fksdb_slice value);
fksdb_status fksdb_metadata_visit(const fksdb *db, fksdb_entry_visitor *visit, void *context,
                                  fksdb_error *error);

/* A visitor whose context is a writer. It sets the entry, unless that is of a later release. */
fksdb_status fksdb_metadata_take(void *context, const char *name, fksdb_slice value);

#endif
