/* UTF-8 as Unicode defines it: no overlong form, no surrogate, nothing past U+10FFFF. */
#ifndef TOOLS_COMMON_UTF8_H
#define TOOLS_COMMON_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The size of the character that data starts with, or 0 if it is malformed or cut short. */
size_t utf8_decode(const void *data, size_t size, uint32_t *code);

/* How many bytes of ASCII data starts with. */
size_t utf8_ascii_size(const void *data, size_t size);

/* The size of the longest prefix made of whole, well-formed characters. */
size_t utf8_valid_size(const void *data, size_t size);

static inline bool utf8_is_valid(const void *data, size_t size)
{
    return utf8_valid_size(data, size) == size;
}

#endif
