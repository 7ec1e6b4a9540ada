/* The checksum of the format: XXH3-64. */
#ifndef FKSDB_COMMON_CHECKSUM_H
#define FKSDB_COMMON_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>
#include <xxhash.h>

/* A libxxhash is built for the oldest processors of its kind. On x86-64 that is several times
 * slower than its code for AVX2, so checksum_avx2.c compiles that as well. */
#if defined(__x86_64__) && !defined(FKSDB_AMALGAMATION)
#define FKSDB_HAS_AVX2_CHECKSUM 1
uint64_t fksdb_checksum_avx2(const void *bytes, size_t size);
#endif

static inline uint64_t fksdb_checksum(const void *bytes, size_t size)
{
#ifdef FKSDB_HAS_AVX2_CHECKSUM
    if (__builtin_cpu_supports("avx2")) {
        return fksdb_checksum_avx2(bytes, size);
    }
#endif
    return XXH3_64bits(bytes, size);
}

#endif
