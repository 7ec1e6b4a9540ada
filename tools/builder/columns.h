/* The columns of a build's values: those that an fksdb file has recorded, or else those that all of
 * the text inputs agree on. */
#ifndef TOOLS_BUILDER_COLUMNS_H
#define TOOLS_BUILDER_COLUMNS_H

#include "tools/parse/csv/value_columns.h"

/* Start with zeroes. A function that gives false has printed why. */
typedef struct {
    column_guide guide;
    value_columns common; /* of the text inputs so far */
    bool is_mixed;        /* the values are not all of those columns, or may not be */
    bool lacks_names; /* the latest fksdb input has recorded none, and so may not fit the guide */
} build_columns;

/* For the file whose metadata the build takes over. */
bool columns_inherit(build_columns *self, const fksdb *db, const char *name);

/* For each fksdb input, and after each text input. */
bool columns_review_database(build_columns *self, const fksdb *db, const char *name);
void columns_review_text(build_columns *self, bool has_records);

/* For the entries of the metadata that describe columns. */
bool columns_have_entry(fksdb_slice name);
void columns_forget(fksdb_writer *writer);

/* Puts the common columns into the metadata, unless they need more than so many bytes. Takes the
 * inherited ones out if an input did not fit them. */
bool columns_record(const build_columns *self, fksdb_writer *writer, size_t room);

void columns_free(build_columns *self);

#endif
