/* Comparing bytes, in the order of keys. An empty slice may have no data. */
#ifndef TOOLS_COMMON_SLICES_H
#define TOOLS_COMMON_SLICES_H

#include "fksdb.h"

#include <stdbool.h>
#include <string.h>

static inline fksdb_slice slice_of(const char *text)
{
    return (fksdb_slice){text, strlen(text)};
}

static inline int slices_compare(fksdb_slice a, fksdb_slice b)
{
    size_t shared = a.size < b.size ? a.size : b.size;
    int order = shared != 0 ? memcmp(a.data, b.data, shared) : 0;

    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static inline bool slices_equal(fksdb_slice a, fksdb_slice b)
{
    return a.size == b.size && slices_compare(a, b) == 0;
}

#endif
