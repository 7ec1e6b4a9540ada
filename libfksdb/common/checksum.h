/* The checksum of the format. */
#ifndef FKSDB_COMMON_CHECKSUM_H
#define FKSDB_COMMON_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>
#include <xxhash.h>

static inline uint64_t fksdb_checksum(const void *bytes, size_t size)
{
    return XXH3_64bits(bytes, size);
}

#endif
