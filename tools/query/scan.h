/* Prints the records of a file or set in key order, or by position in the fixed layout. */
#ifndef TOOLS_QUERY_SCAN_H
#define TOOLS_QUERY_SCAN_H

#include "tools/print/records.h"
#include "tools/query/reader.h"

#include <stdbool.h>

/* The keys that meet every bound. A bound whose data is NULL is not set. Of these keys, the
 * first are skipped, and then at most the limit are printed. */
typedef struct {
    fksdb_slice prefix; /* the least key with these first bits */
    size_t prefix_bits;
    fksdb_slice from; /* inclusive */
    fksdb_slice to;   /* exclusive */
    uint64_t skip;
    uint64_t limit;
} key_range;

/* Exits at the first damage. */
void scan_print(reader *source, const key_range *range, record_printer *printer);

/* Goes on past damage, and reports what it cost in the whole file. True if no record was lost. */
bool scan_salvage(const reader *source, const key_range *range, record_printer *printer);

#endif
