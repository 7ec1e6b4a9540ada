/* Merging sorted runs, or the parts of them that lie in one range of keys. */
#ifndef FKSDB_WRITER_SORT_MERGER_H
#define FKSDB_WRITER_SORT_MERGER_H

#include "libfksdb/writer/sort/order.h"
#include "libfksdb/writer/spool/spool_reader.h"

enum { FKSDB_RUN_BITS = 11, FKSDB_WIDEST_MERGE = 1 << FKSDB_RUN_BITS };

/* A record's place in the order. A run's number stands for the arrival of its records. */
typedef struct {
    size_t run;
    fksdb_pending_record record;
    uint8_t key[FKSDB_KEY_LIMIT];
} fksdb_bound;

typedef struct {
    fksdb_spool_reader reader;
    uint64_t sure_end; /* a record that ends by here is not past the upper bound */
} fksdb_run_source;

/* All zeroes may be freed. */
typedef struct {
    fksdb_order order;
    size_t count;
    fksdb_run_source *sources;        /* from the oldest; the caller opens their readers */
    const fksdb_bound *above, *up_to; /* either may be NULL */
    fksdb_run_source *top;            /* whose record comes next; NULL at the end */

    uint64_t *tree;
    size_t shared; /* by all keys of the range */
    bool spans_shards;
} fksdb_merger;

bool fksdb_merger_init(fksdb_merger *merger, fksdb_order order, size_t count);
void fksdb_merger_free(fksdb_merger *merger);

/* Each sets the top, and allocates nothing. The readers may have been aimed at other parts of their
 * runs. In the run of a bound, the part must start or end exactly there. */
fksdb_status fksdb_merger_start(fksdb_merger *merger, fksdb_error *error);
fksdb_status fksdb_merger_advance(fksdb_merger *merger, fksdb_error *error);

#endif
