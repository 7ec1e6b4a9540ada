/* Merging sorted runs into one stream of items. */
#ifndef FKSDB_WRITER_SORT_MERGER_H
#define FKSDB_WRITER_SORT_MERGER_H

#include "libfksdb/common/heap.h"
#include "libfksdb/writer/spool/spool_reader.h"

/* All zeroes may be freed. */
typedef struct {
    fksdb_stream *streams; /* of equal items, that of the earlier stream comes first */
    size_t count;
    fksdb_heap heap;
    bool top_is_used;
} fksdb_merger;

/* Takes FKSDB_STREAM_BUFFER bytes for each run. The runs are given from the oldest. */
fksdb_status fksdb_merger_open(fksdb_merger *merger, const fksdb_job *job, const fksdb_run *runs,
                               size_t count, bool latest_first);
void fksdb_merger_free(fksdb_merger *merger);

/* Gives items in the order of fksdb_radix_sort, and then FKSDB_NOT_FOUND. An item lives until the
 * next call. */
fksdb_status fksdb_merger_next(fksdb_merger *merger, const fksdb_item **item);

/* Reports how much of the runs has been read. */
fksdb_status fksdb_merger_report(const fksdb_merger *merger, const fksdb_job *job);

#endif
