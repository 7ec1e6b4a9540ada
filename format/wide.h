/* Arithmetic modulo 2^128, with or without the compiler's help. */
#ifndef FKSDB_FORMAT_WIDE_H
#define FKSDB_FORMAT_WIDE_H

#include "format/bytes.h"

#ifdef __SIZEOF_INT128__

__extension__ typedef unsigned __int128 fksdb_wide;

FKSDB_INLINE uint64_t fksdb_wide_low(fksdb_wide a)
{
    return (uint64_t)a;
}

FKSDB_INLINE uint64_t fksdb_wide_high(fksdb_wide a)
{
    return (uint64_t)(a >> 64);
}

FKSDB_INLINE fksdb_wide fksdb_wide_multiply(uint64_t a, uint64_t b)
{
    return (fksdb_wide)a * b;
}

FKSDB_INLINE fksdb_wide fksdb_wide_add(fksdb_wide a, fksdb_wide b)
{
    return a + b;
}

#else

typedef struct {
    uint64_t low, high;
} fksdb_wide;

FKSDB_INLINE uint64_t fksdb_wide_low(fksdb_wide a)
{
    return a.low;
}

FKSDB_INLINE uint64_t fksdb_wide_high(fksdb_wide a)
{
    return a.high;
}

FKSDB_INLINE fksdb_wide fksdb_wide_multiply(uint64_t a, uint64_t b)
{
    uint64_t low = (a & UINT32_MAX) * (b & UINT32_MAX);
    uint64_t left = (a >> 32) * (b & UINT32_MAX) + (low >> 32);
    uint64_t right = (a & UINT32_MAX) * (b >> 32) + (left & UINT32_MAX);
    return (fksdb_wide){a * b, (a >> 32) * (b >> 32) + (left >> 32) + (right >> 32)};
}

FKSDB_INLINE fksdb_wide fksdb_wide_add(fksdb_wide a, fksdb_wide b)
{
    uint64_t low = a.low + b.low;
    return (fksdb_wide){low, a.high + b.high + (low < a.low)};
}

#endif

#endif
