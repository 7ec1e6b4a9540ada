/* memchr, with no call for a byte that is near. The end of a short line is found that way in half
 * the time. */
#ifndef TOOLS_TEXT_FIND_BYTE_H
#define TOOLS_TEXT_FIND_BYTE_H

#include <stdint.h>
#include <string.h>

#ifdef __SSE2__
#include <emmintrin.h>

/* A bit for each of 32 bytes. */
static inline uint32_t find_byte_bits(const char *text, char byte)
{
    __m128i wanted = _mm_set1_epi8(byte);
    __m128i low = _mm_cmpeq_epi8(_mm_loadu_si128((const void *)text), wanted);
    __m128i high = _mm_cmpeq_epi8(_mm_loadu_si128((const void *)(text + 16)), wanted);
    return (uint32_t)_mm_movemask_epi8(low) | (uint32_t)_mm_movemask_epi8(high) << 16;
}
#endif

static inline const char *find_byte(const char *text, size_t size, char byte)
{
#ifdef __SSE2__
    uint64_t bits = size >= 32 ? find_byte_bits(text, byte) : 0;
    bits |= size >= 64 ? (uint64_t)find_byte_bits(text + 32, byte) << 32 : 0;
    if (bits != 0) {
        return text + __builtin_ctzll(bits);
    }
#endif
    return memchr(text, byte, size);
}

#endif
