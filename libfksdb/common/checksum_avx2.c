/* xxHash's own header, compiled once more for processors that have AVX2. */
#include <stddef.h>
#include <stdint.h>

#ifdef __x86_64__
#include <immintrin.h>
#include <stdlib.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define XXH_INLINE_ALL
#define XXH_VECTOR 2 /* XXH_AVX2 */
#include "libfksdb/common/checksum.h"

uint64_t fksdb_checksum_avx2(const void *bytes, size_t size)
{
    return XXH3_64bits(bytes, size);
}

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
