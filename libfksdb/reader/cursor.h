/* What the rest of the library may ask of a cursor beyond the API. */
#ifndef FKSDB_READER_CURSOR_H
#define FKSDB_READER_CURSOR_H

#include "fksdb.h"

/* Has a new cursor of one file give each value as it is stored, with any tag. */
void fksdb_cursor_leave_stored(fksdb_cursor *cursor);

/* Has it find only the key that it is given, even among networks. */
void fksdb_cursor_find_exactly(fksdb_cursor *cursor);

#endif
