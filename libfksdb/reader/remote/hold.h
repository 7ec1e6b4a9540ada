/* The bytes of remote files that one cursor, or one of its scans, is using. They are its own
 * copies, called spans, so that the cache may drop any page at any time. */
#ifndef FKSDB_READER_REMOTE_HOLD_H
#define FKSDB_READER_REMOTE_HOLD_H

#include "libfksdb/reader/remote/pages.h"
#include "libfksdb/reader/source/verify.h"

typedef struct fksdb_span fksdb_span;

/* Starts as zeroes but for the error, in which each function words all but FKSDB_CORRUPT. */
typedef struct {
    fksdb_error *error;
    fksdb_span *spans; /* the newest first */
    fksdb_page_list wishes;
    uint64_t lead;        /* how far to read ahead in the records */
    bool settles_at_once; /* as a scan must, which cannot take a step back */
    bool only_wishes;     /* a read that would have to fetch then wishes, and gives CANCELLED */
    uint64_t allowance;   /* of pages, for such wishes */
    bool has_failed;      /* in the call that began last, when these were its spans: */
    const fksdb_span *inherited;
} fksdb_hold;

void fksdb_hold_free(fksdb_hold *hold);

/* Gives verified bytes. Those to the end of their page, and a word more, may be read too. */
fksdb_status fksdb_hold_read(fksdb_hold *hold, const fksdb_file *file, fksdb_extent extent,
                             const uint8_t **bytes, fksdb_damage *damage);

/* Frees the spans that have not been read since the last turn. */
void fksdb_hold_turn(fksdb_hold *hold);

/* The first turns for a new call. But if the second was last told of a failure, that call may be
 * repeated with the same key, so what was there before it stays. */
void fksdb_hold_begin(fksdb_hold *hold);

FKSDB_INLINE fksdb_status fksdb_hold_note(fksdb_hold *hold, fksdb_status status)
{
    hold->has_failed = status == FKSDB_IO_ERROR || status == FKSDB_NO_MEMORY;
    return status;
}

/* Frees the spans that are newer than the mark, which was once hold->spans. If the slice has data,
 * it is first moved to a span of its own. */
fksdb_status fksdb_hold_return(fksdb_hold *hold, const fksdb_span *mark, fksdb_slice *kept);

/* The first notes bytes that will be needed. The second fetches them all into the cache, as the
 * first also does whenever they are many. */
fksdb_status fksdb_hold_wish(fksdb_hold *hold, const fksdb_file *file, fksdb_extent extent);
fksdb_status fksdb_hold_grant(fksdb_hold *hold);

#endif
