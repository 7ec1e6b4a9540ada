/* Arithmetic modulo 2^128, with or without the compiler's help. */
#ifndef FKSDB_FORMAT_WIDE_H
#define FKSDB_FORMAT_WIDE_H

#include "format/bytes.h"

typedef struct {
    uint64_t low, high;
} fksdb_wide;

#ifdef __SIZEOF_INT128__

__extension__ typedef unsigned __int128 fksdb_native_wide;

FKSDB_INLINE fksdb_wide fksdb_wide_multiply(uint64_t a, uint64_t b)
{
    fksdb_native_wide product = (fksdb_native_wide)a * b;
    return (fksdb_wide){(uint64_t)product, (uint64_t)(product >> 64)};
}

#else

FKSDB_INLINE fksdb_wide fksdb_wide_multiply(uint64_t a, uint64_t b)
{
    uint64_t low = (a & UINT32_MAX) * (b & UINT32_MAX);
    uint64_t left = (a >> 32) * (b & UINT32_MAX) + (low >> 32);
    uint64_t right = (a & UINT32_MAX) * (b >> 32) + (left & UINT32_MAX);
    return (fksdb_wide){a * b, (a >> 32) * (b >> 32) + (left >> 32) + (right >> 32)};
}

#endif

FKSDB_INLINE fksdb_wide fksdb_wide_add(fksdb_wide a, fksdb_wide b)
{
    uint64_t low = a.low + b.low;
    return (fksdb_wide){low, a.high + b.high + (low < a.low)};
}

FKSDB_INLINE fksdb_wide fksdb_wide_scale(fksdb_wide a, uint64_t factor)
{
    fksdb_wide product = fksdb_wide_multiply(a.low, factor);
    product.high += a.high * factor;
    return product;
}

#endif
