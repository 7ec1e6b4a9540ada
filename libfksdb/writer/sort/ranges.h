/* Merging runs into one stream of records, on several threads.
 *
 * The calling thread merges the fences, and cuts the order at one of them every few MiB. A job then
 * merges each such range of keys into a buffer, and the caller takes the buffers in turn. What does
 * not fit a buffer, such as a very large value, the caller merges itself as it goes. With one
 * thread or little memory, that is everything: there is one range, and it has no buffer. */
#ifndef FKSDB_WRITER_SORT_RANGES_H
#define FKSDB_WRITER_SORT_RANGES_H

#include "libfksdb/writer/sort/merger.h"
#include "libfksdb/writer/sort/runs.h"

/* So many keep the one thread busy that takes the records. */
enum { FKSDB_RANGE_SLOTS = 6 };

typedef struct {
    fksdb_job job;
    fksdb_merger merger;
    fksdb_buffer merged;
    size_t used;
} fksdb_key_range;

/* All zeroes may be freed. It must not move while it is in use. */
typedef struct {
    const fksdb_context *build;
    const fksdb_fenced_run *runs;
    uint64_t memory; /* that it takes */

    fksdb_merger fences; /* the sure_end of each is where its last one that was passed ends */
    fksdb_buffer bounds; /* of the ranges in the slots */
    bool has_cut_all;

    unsigned slot_count;
    fksdb_key_range slots[FKSDB_RANGE_SLOTS];
    size_t started, taken;     /* how many ranges */
    fksdb_spool_reader reader; /* of the buffer that was taken last */
    bool has_given_top;        /* of that range's merger */
} fksdb_ranges;

/* How many runs can be merged at once in so much memory: at least two. */
size_t fksdb_ranges_width(const fksdb_runs *runs, uint64_t memory);

/* Starts merging no more than that many neighbours among settled runs. */
fksdb_status fksdb_ranges_open(fksdb_ranges *ranges, const fksdb_runs *runs, fksdb_range which,
                               fksdb_order order, uint64_t memory);
void fksdb_ranges_free(fksdb_ranges *ranges);

fksdb_status fksdb_ranges_next_unbuffered(fksdb_ranges *ranges,
                                          const fksdb_pending_record **pending);

/* Gives each record, which lives until the next call, and then NULL. */
FKSDB_INLINE fksdb_status fksdb_ranges_next(fksdb_ranges *ranges,
                                            const fksdb_pending_record **pending)
{
    fksdb_record record;
    if (FKSDB_UNLIKELY(ranges->reader.available == 0)) {
        return fksdb_ranges_next_unbuffered(ranges, pending);
    }
    fksdb_prefetch(ranges->reader.next, 1024); /* another processor wrote them */
    (void)fksdb_spool_reader_take(&ranges->reader, &record);
    *pending = &ranges->reader.pending;
    return FKSDB_OK;
}

#endif
