/* Sorting the records that lie in a buffer. */
#ifndef FKSDB_WRITER_SORT_RADIX_H
#define FKSDB_WRITER_SORT_RADIX_H

#include "libfksdb/writer/sort/order.h"

typedef struct {
    uint64_t word;         /* the sort's own */
    uint32_t offset, size; /* of a labelled record in the buffer */
} fksdb_sort_entry;

/* Reads the labelled record at an offset of the buffer, and returns its whole size. */
FKSDB_INLINE size_t fksdb_pending_decode(const uint8_t *records, uint64_t offset,
                                         fksdb_pending_record *pending)
{
    fksdb_label label;
    fksdb_record record;
    size_t label_size = fksdb_label_decode(records + offset, FKSDB_LABEL_MAX, &label);
    fksdb_head_decode(records + offset + label_size, FKSDB_HEAD_MAX, &record);
    *pending = fksdb_pending_of(&record);
    pending->label = label;
    return label_size + record.size;
}

/* Lists so many records from the start of a buffer, in order. A record's offset counts as its
 * arrival. */
void fksdb_radix_sort(fksdb_sort_entry *entries, size_t count, const uint8_t *records,
                      fksdb_order order);

#endif
