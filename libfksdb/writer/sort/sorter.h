/* An external merge sort of records, within the build's memory.
 *
 * Records gather in a buffer, which is sorted and written out as a run whenever it is full. A long
 * stretch that is in order already becomes a run as it is. At the end, neighbouring runs are merged
 * until few enough are left to read them all at once. */
#ifndef FKSDB_WRITER_SORT_SORTER_H
#define FKSDB_WRITER_SORT_SORTER_H

#include "libfksdb/writer/sort/merger.h"
#include "libfksdb/writer/sort/radix.h"

/* All zeroes may be freed. It must not move while it is in use. */
typedef struct {
    const fksdb_context *build;
    fksdb_order order;

    fksdb_buffer buffer; /* records from the front, and their entries from the back */
    size_t used, count;
    bool is_in_order;
    fksdb_pending_record last; /* in the buffer; kept only while it is in order */

    fksdb_spool spools[2]; /* the runs, and those that a pass of merging makes of them */
    fksdb_run *runs;       /* the first is the head start */
    size_t run_count, run_capacity;
    fksdb_run_merger merger;
    uint64_t until_report;
} fksdb_sorter;

fksdb_status fksdb_sorter_init(fksdb_sorter *sorter, const fksdb_context *build, fksdb_order order);
void fksdb_sorter_free(fksdb_sorter *sorter);

/* The record's value is all in memory. */
fksdb_status fksdb_sorter_add(fksdb_sorter *sorter, const fksdb_pending_record *pending);

/* Ends the adding. The head start is a settled spool of sorted records that came before all that
 * were added. From here on, the sorter takes no more than this memory. */
fksdb_status fksdb_sorter_finish(fksdb_sorter *sorter, const fksdb_spool *head_start,
                                 uint64_t memory);

/* As fksdb_run_merger_next, and reports progress. */
fksdb_status fksdb_sorter_next(fksdb_sorter *sorter, const fksdb_pending_record **pending);

#endif
