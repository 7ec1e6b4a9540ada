/* An external merge sort of records, within the build's memory.
 *
 * Records gather in a buffer. When that is full, a job makes a sorted run of it while the next one
 * fills. The runs stay in memory as long as all of them fit. At the end, neighbouring runs are
 * merged until few enough are left to read them all at once. */
#ifndef FKSDB_WRITER_SORT_SORTER_H
#define FKSDB_WRITER_SORT_SORTER_H

#include "libfksdb/writer/meter.h"
#include "libfksdb/writer/sort/ranges.h"
#include "libfksdb/writer/sort/run_buffer.h"

/* Sorting a buffer takes about twice as long as filling one, so more would stand empty. */
enum { FKSDB_RUN_BUFFERS = 4 };

/* All zeroes may be freed. It must not move while it is in use. */
typedef struct {
    const fksdb_context *build;
    fksdb_order order;
    unsigned buffer_count;
    fksdb_run_buffer buffers[FKSDB_RUN_BUFFERS];
    fksdb_run_buffer *filling;
    fksdb_runs passes[2]; /* the runs, and those that a pass of merging makes of them */
    fksdb_runs *runs;     /* the latest of the two */
    fksdb_ranges ranges;  /* gives the records, once it is finished */
} fksdb_sorter;

fksdb_status fksdb_sorter_init(fksdb_sorter *sorter, const fksdb_context *build, fksdb_order order);
void fksdb_sorter_free(fksdb_sorter *sorter);

/* The record's value is all in memory. */
fksdb_status fksdb_sorter_add(fksdb_sorter *sorter, const fksdb_pending_record *pending);

/* Ends the adding. From here on, the merge takes no more than this memory. */
fksdb_status fksdb_sorter_finish(fksdb_sorter *sorter, uint64_t memory);

/* What it holds once it is finished, with any runs that are in memory. */
uint64_t fksdb_sorter_memory(const fksdb_sorter *sorter);

#endif
