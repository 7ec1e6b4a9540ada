/* Sorted runs of labelled records, and their fences.
 *
 * A fence is a copy of one record's key and label, taken every few KiB. Its origin is the offset at
 * which that record ends. So a run's fences are a much smaller run, from which the merge can tell
 * where a range of keys lies without reading the records. */
#ifndef FKSDB_WRITER_SORT_RUNS_H
#define FKSDB_WRITER_SORT_RUNS_H

#include "libfksdb/writer/spool/spool_reader.h"

enum { FKSDB_FENCE_DISTANCE = 4096, FKSDB_FENCE_FRACTION = 16 };

typedef struct {
    fksdb_range records, fences;
} fksdb_fenced_run;

/* All zeroes may be freed. It must not move while it is in use. */
typedef struct {
    fksdb_spool records, fences;
    fksdb_fenced_run *each; /* from the oldest */
    size_t count, capacity;
    uint64_t size;       /* of all their records */
    size_t max_key_size; /* for its owner to set */
} fksdb_runs;

fksdb_status fksdb_runs_init(fksdb_runs *runs, const fksdb_context *build);
void fksdb_runs_free(fksdb_runs *runs);

/* Whether a record that ends so far behind the last fence gets one. */
FKSDB_INLINE bool fksdb_fence_is_due(uint64_t distance, size_t key_size)
{
    return distance >= FKSDB_FENCE_DISTANCE + FKSDB_FENCE_FRACTION * (uint64_t)key_size;
}

fksdb_status fksdb_runs_add_fence(fksdb_runs *runs, const fksdb_pending_record *pending,
                                  uint64_t end);

/* Makes a run of these records, and of the fences that were added since the last. */
fksdb_status fksdb_runs_add(fksdb_runs *runs, fksdb_range records);

/* Waits for the writes. */
fksdb_status fksdb_runs_settle(fksdb_runs *runs);

#endif
