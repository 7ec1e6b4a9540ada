/* One scan over all the files of a handle. */
#ifndef FKSDB_READER_ORDER_MERGED_SCAN_H
#define FKSDB_READER_ORDER_MERGED_SCAN_H

#include "libfksdb/common/merge.h"
#include "libfksdb/reader/order/scan.h"

typedef struct {
    fksdb_scan *scans;
    size_t count;
    fksdb_merge merge;
} fksdb_merged_scan;

/* Free it whatever this returns. It is empty until it is started, once, with copies of a source. */
bool fksdb_merged_scan_init(fksdb_merged_scan *merged, size_t part_count);
void fksdb_merged_scan_start(fksdb_merged_scan *merged, const fksdb *db, fksdb_source source,
                             fksdb_scan_order order);
void fksdb_merged_scan_free(fksdb_merged_scan *merged);

/* It is empty after a failure. */
fksdb_status fksdb_merged_scan_seek(fksdb_merged_scan *merged, fksdb_slice key, fksdb_error *error);

/* Gives the scan whose record comes next. After an error, the next call goes on. */
fksdb_status fksdb_merged_scan_next(fksdb_merged_scan *merged, fksdb_scan **scan,
                                    fksdb_error *error);

#endif
