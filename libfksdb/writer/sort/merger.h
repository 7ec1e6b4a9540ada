/* Merging sorted runs into one reader of records. */
#ifndef FKSDB_WRITER_SORT_MERGER_H
#define FKSDB_WRITER_SORT_MERGER_H

#include "libfksdb/common/heap.h"
#include "libfksdb/writer/spool/spool_reader.h"

/* All zeroes may be freed. */
typedef struct {
    fksdb_spool_reader *readers; /* of equal records, that of the earlier reader comes first */
    size_t count;
    fksdb_heap heap;
    bool top_is_used;
} fksdb_merger;

/* Takes FKSDB_READER_BUFFER bytes for each run. The runs are given from the oldest. */
fksdb_status fksdb_merger_open(fksdb_merger *merger, const fksdb_context *build,
                               const fksdb_run *runs, size_t count, bool latest_first);
void fksdb_merger_free(fksdb_merger *merger);

/* Gives records in the order of fksdb_radix_sort, and then FKSDB_NOT_FOUND. A record lives until
 * the next call. */
fksdb_status fksdb_merger_next(fksdb_merger *merger, const fksdb_pending_record **pending);

/* Reports how much of the runs has been read. */
fksdb_status fksdb_merger_report(const fksdb_merger *merger, const fksdb_context *build);

#endif
