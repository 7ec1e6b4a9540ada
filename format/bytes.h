/* Little-endian integers and varints, at any alignment. */
#ifndef FKSDB_FORMAT_BYTES_H
#define FKSDB_FORMAT_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* For the pieces of a lookup, where a call would cost as much as the work. */
/* Without optimisation, a debugger and a count of coverage see each such function once. */
#ifdef __OPTIMIZE__
#define FKSDB_INLINE static inline __attribute__((always_inline, unused))
#else
#define FKSDB_INLINE static inline __attribute__((unused))
#endif
/* For a rare or separate path, whose saved registers would slow down its caller. */
#define FKSDB_NOINLINE static __attribute__((noinline))
#define FKSDB_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define FKSDB_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define FKSDB_LITTLE_32(value) __builtin_bswap32(value)
#define FKSDB_LITTLE_64(value) __builtin_bswap64(value)
#else
#define FKSDB_LITTLE_32(value) (value)
#define FKSDB_LITTLE_64(value) (value)
#endif

enum { FKSDB_VARINT_MAX = 10, FKSDB_CACHE_LINE = 64 };

FKSDB_INLINE uint64_t fksdb_min(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

FKSDB_INLINE uint64_t fksdb_max(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* Prefetching cannot fault, so the address is left unchecked, and is never made as a pointer. */
FKSDB_INLINE void fksdb_prefetch(const uint8_t *base, uint64_t offset)
{
    __builtin_prefetch((const void *)((uintptr_t)base + (uintptr_t)offset)); // NOLINT(*-int-to-ptr)
}

/* Compilers leave x86's instruction for this out by default, though every 64-bit processor takes
 * it. */
FKSDB_INLINE void fksdb_prefetch_to_write(const uint8_t *base, uint64_t offset)
{
    uintptr_t address = (uintptr_t)base + (uintptr_t)offset;
#ifdef __x86_64__
    __asm__("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch((const void *)address, 1); // NOLINT(*-int-to-ptr)
#endif
}

/* The number of units that cover size. */
FKSDB_INLINE uint64_t fksdb_units(uint64_t size, uint64_t unit)
{
    return size / unit + (size % unit != 0);
}

FKSDB_INLINE uint32_t fksdb_load_32(const uint8_t *bytes)
{
    uint32_t value = 0;
    memcpy(&value, bytes, sizeof value);
    return FKSDB_LITTLE_32(value);
}

FKSDB_INLINE uint64_t fksdb_load_64(const uint8_t *bytes)
{
    uint64_t value = 0;
    memcpy(&value, bytes, sizeof value);
    return FKSDB_LITTLE_64(value);
}

/* Reads exactly size bytes, fewer than 8, as an integer. */
FKSDB_INLINE uint64_t fksdb_load_partial(const uint8_t *bytes, size_t size)
{
    if (size >= 4) {
        return fksdb_load_32(bytes) | (uint64_t)fksdb_load_32(bytes + size - 4) << (8 * (size - 4));
    }
    if (size == 0) {
        return 0;
    }
    return bytes[0] | (uint64_t)bytes[size / 2] << (8 * (size / 2)) |
           (uint64_t)bytes[size - 1] << (8 * (size - 1));
}

FKSDB_INLINE void fksdb_store_32(uint8_t *bytes, uint32_t value)
{
    value = FKSDB_LITTLE_32(value);
    memcpy(bytes, &value, sizeof value);
}

FKSDB_INLINE void fksdb_store_64(uint8_t *bytes, uint64_t value)
{
    value = FKSDB_LITTLE_64(value);
    memcpy(bytes, &value, sizeof value);
}

/* Returns the number of bytes written. */
FKSDB_INLINE size_t fksdb_varint_encode(uint8_t *bytes, uint64_t value)
{
    size_t size = 0;
    for (; value >= 0x80; value >>= 7) {
        bytes[size++] = (uint8_t)(value | 0x80);
    }
    bytes[size++] = (uint8_t)value;
    return size;
}

/* Returns the number of bytes read: 0 if the varint is cut short, too large or padded. */
FKSDB_INLINE size_t fksdb_varint_decode(const uint8_t *bytes, size_t available, uint64_t *value)
{
    *value = 0;
    for (size_t i = 0; i < available && i < FKSDB_VARINT_MAX; i++) {
        *value |= (uint64_t)(bytes[i] & 0x7f) << (7 * i);
        if (bytes[i] < 0x80) {
            bool padded = i > 0 && bytes[i] == 0;
            bool overflows = i == FKSDB_VARINT_MAX - 1 && bytes[i] > 1;
            return padded || overflows ? 0 : i + 1;
        }
    }
    return 0;
}

#endif
