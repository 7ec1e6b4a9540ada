/* What writer.c, which has the life of a writer, shares with adding.c, which feeds it. */
#ifndef FKSDB_PYTHON_NATIVE_WRITER_H
#define FKSDB_PYTHON_NATIVE_WRITER_H

#include "native.h"

typedef struct {
    PyObject base;
    fksdb_writer *build; /* NULL once closed */
    fksdb_type types[2];
    bool may_choose[2]; /* that type, from the first column */
    char dtype[4];      /* of the values so far that were arrays; "?" if they differ */
    uint64_t count;     /* of the records that it has been given */
    uint64_t row;       /* that the next columns start at, in the caller's table */
    unsigned forks, forks_warned_of;
    bool has_changes;
    bool is_busy;
    int already_applied; /* its patch */
    work job;
} writer;

/* Raises any error of the library's writer. */
bool writer_require(writer *self, fksdb_status status);

/* Puts one of the types into the metadata. */
fksdb_status writer_store_type(writer *self, fksdb_role role);

bool writer_add(writer *self, PyObject *arguments);
bool writer_add_many(writer *self, PyObject *pairs);
bool writer_add_columns(writer *self, PyObject *arguments);
bool writer_delete(writer *self, PyObject *key);

#endif
