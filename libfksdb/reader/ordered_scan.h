/* One ordered scan over all the files of a handle. */
#ifndef FKSDB_READER_ORDERED_SCAN_H
#define FKSDB_READER_ORDERED_SCAN_H

#include "libfksdb/common/heap.h"
#include "libfksdb/reader/scan.h"

typedef struct {
    fksdb_scan *scans;
    size_t count;
    fksdb_heap heap;  /* the scans that hold a record */
    size_t unstarted; /* the scans below this have yet to read their first */
    bool top_is_used; /* the least record has been given out */
} fksdb_ordered_scan;

/* Free the merge whatever this returns. */
bool fksdb_ordered_scan_init(fksdb_ordered_scan *merge, const fksdb *db, fksdb_care care);
void fksdb_ordered_scan_free(fksdb_ordered_scan *merge);

fksdb_status fksdb_ordered_scan_seek(fksdb_ordered_scan *merge, const void *key, size_t size,
                                     fksdb_error *error);

/* Gives the scan whose record comes next. After an error, the next call goes on. */
fksdb_status fksdb_ordered_scan_next(fksdb_ordered_scan *merge, const fksdb_scan **scan,
                                     fksdb_error *error);

#endif
