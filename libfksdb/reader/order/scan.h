/* Walking one file's records in order. */
#ifndef FKSDB_READER_ORDER_SCAN_H
#define FKSDB_READER_ORDER_SCAN_H

#include "libfksdb/reader/source/records.h"

/* The processor's own prefetching stops at the end of each page. */
enum { FKSDB_SCAN_PREFETCH = 1024 };

typedef enum { FKSDB_IN_KEY_ORDER, FKSDB_IN_FILE_ORDER } fksdb_scan_order;

typedef struct {
    fksdb_source source;
    fksdb_scan_order order; /* key order is checked, if all else is verified */
    uint64_t offset;        /* of the next record */
    fksdb_record record;    /* the one before it; its key is NULL if there is none */
    size_t unread_size;     /* of its value, until that is asked for */
    uint64_t start;         /* where this run of reading began */
    uint64_t requested;     /* how far read-ahead has been asked for */
    uint64_t lead_limit;
    uint64_t passed; /* how far the source has been told that it has come */
    bool is_alone; /* its next record is the merge's next, and its values are as they were added */
    /* From the start to the end, a record of such a scan needs nothing of the source. */
    uint64_t direct_start, direct_end;
    const uint8_t *direct_bytes;
    fksdb_hold hold;  /* keeps the last two records of a remote file */
    bool has_stepped; /* since the hold last turned */
} fksdb_scan;

/* It is one of count scans that share their read-ahead. If the source has a hold, the scan makes
 * one like it, which the caller frees. */
void fksdb_scan_start(fksdb_scan *scan, fksdb_source source, fksdb_scan_order order, size_t count);

/* Moves before the first record whose key is not less than this one. */
fksdb_status fksdb_scan_seek(fksdb_scan *scan, fksdb_slice key);

/* The first reads the next record's key into scan->record, or returns FKSDB_NOT_FOUND, and the
 * second reads its stored value. After FKSDB_CORRUPT, the scan stands at the next record that is
 * known to be one, and the damage spans what it skipped. After any other error it has not
 * moved. */
fksdb_status fksdb_scan_next(fksdb_scan *scan);
fksdb_status fksdb_scan_read_value(fksdb_scan *scan, fksdb_slice *value);

FKSDB_INLINE bool fksdb_scan_breaks_order(const fksdb_scan *scan, const fksdb_record *before,
                                          const fksdb_record *record)
{
    return scan->source.verification == FKSDB_VERIFY_ALL && scan->order == FKSDB_IN_KEY_ORDER &&
           fksdb_record_compare(before, record) > 0;
}

/* The usual case of fksdb_scan_next, after that has given a record. False if it is needed again. */
FKSDB_INLINE bool fksdb_scan_next_directly(fksdb_scan *scan, fksdb_record *record)
{
    uint64_t offset = scan->offset;
    const fksdb_file *file = scan->source.file;
    if (offset >= scan->direct_end ||
        !FKSDB_WITH_LAYOUT(file->handle.flags, fksdb_record_read, &file->index, offset,
                           scan->direct_bytes + (offset - scan->direct_start), record) ||
        record->size > scan->direct_end - offset ||
        fksdb_scan_breaks_order(scan, &scan->record, record)) {
        return false;
    }
    fksdb_prefetch(record->key, FKSDB_SCAN_PREFETCH);
    scan->record = *record;
    scan->offset = offset + record->size;
    return true;
}

#endif
