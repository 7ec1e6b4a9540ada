/* Merging sorted runs into one stream of records. */
#ifndef FKSDB_WRITER_SORT_MERGER_H
#define FKSDB_WRITER_SORT_MERGER_H

#include "libfksdb/common/merge.h"
#include "libfksdb/writer/sort/order.h"
#include "libfksdb/writer/spool/spool_reader.h"

typedef struct {
    fksdb_spool_reader reader;
    fksdb_order order;
    size_t age; /* the run's number, which stands for the arrival of its records */
} fksdb_run_source;

/* All zeroes may be freed. */
typedef struct {
    fksdb_run_source *sources;
    size_t count;
    fksdb_merge merge;
} fksdb_run_merger;

/* Takes FKSDB_READER_BUFFER bytes for each run. The runs are given from the oldest. */
fksdb_status fksdb_run_merger_open(fksdb_run_merger *merger, const fksdb_context *build,
                                   const fksdb_run *runs, size_t count, fksdb_order order);
void fksdb_run_merger_free(fksdb_run_merger *merger);

/* Gives each record, which lives until the next call, and then NULL. */
fksdb_status fksdb_run_merger_next(fksdb_run_merger *merger, const fksdb_pending_record **pending);

/* Reports how much of the runs has been read. */
fksdb_status fksdb_run_merger_report(const fksdb_run_merger *merger, const fksdb_context *build);

#endif
