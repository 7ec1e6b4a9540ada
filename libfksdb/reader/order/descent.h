/* Going down the page index, from the root to the marks around a key. It takes one node at a time,
 * so that a batch can request the next nodes of all its keys together. */
#ifndef FKSDB_READER_ORDER_DESCENT_H
#define FKSDB_READER_ORDER_DESCENT_H

#include "libfksdb/reader/source/nodes.h"

typedef struct {
    uint64_t node;  /* the next one */
    unsigned above; /* the level of the last one, and so 0 at the end */
    size_t matched;
    /* At the end: the key belongs from start to end, and the mark before those. They do not fall,
     * and lie within the records. */
    uint64_t before, start, end;
} fksdb_descent;

/* The file has a page index. */
fksdb_status fksdb_descent_start(fksdb_source *source, fksdb_descent *descent);
fksdb_status fksdb_descent_step(fksdb_source *source, fksdb_slice key, fksdb_descent *descent);

#endif
