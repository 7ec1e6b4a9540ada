/* Checking the page index, one mark after another, in step with the records. */
#ifndef FKSDB_CHECKER_MARKS_H
#define FKSDB_CHECKER_MARKS_H

#include "libfksdb/checker/findings.h"
#include "libfksdb/reader/source/nodes.h"

enum { FKSDB_NODE_LEVELS = 256 };

typedef struct {
    uint64_t offset;
    fksdb_node node;
    unsigned entry; /* the current one */
    size_t shared;  /* by its separator and that of the current mark */
} fksdb_visited_node;

typedef struct {
    fksdb_checker *checker;
    uint64_t mark; /* the next to be compared with the records; UINT64_MAX at the end, or after a
                      finding */
    unsigned top;
    fksdb_visited_node path[FKSDB_NODE_LEVELS]; /* by level, from the root to that mark */
    uint64_t separator_node; /* the offset of the one that stores the separator */
    size_t separator_size;
    uint8_t separator[FKSDB_KEY_LIMIT];
} fksdb_marks;

/* They come as all zeroes. A file without a page index has no marks. */
fksdb_status fksdb_marks_start(fksdb_marks *marks, fksdb_checker *checker);

/* For the first record that starts at or behind the next mark. The key before it is NULL if there
 * is none. */
fksdb_status fksdb_marks_compare(fksdb_marks *marks, const fksdb_record *before,
                                 const fksdb_record *record);

/* Passes the marks up to an offset, and compares none with the records. */
fksdb_status fksdb_marks_skip(fksdb_marks *marks, uint64_t offset);

/* For when the records have ended. */
fksdb_status fksdb_marks_finish(fksdb_marks *marks);

#endif
