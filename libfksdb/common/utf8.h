/* UTF-8 as Unicode defines it: no overlong form, no surrogate, nothing past U+10FFFF. */
#ifndef FKSDB_COMMON_UTF8_H
#define FKSDB_COMMON_UTF8_H

#include "format/bytes.h"

/* The size of the character at bytes, of which at least one is available; or 0 if it is none. */
FKSDB_INLINE size_t fksdb_utf8_decode(const uint8_t *bytes, size_t available, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    *code = bytes[0];
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4) {
        return bytes[0] < 0x80;
    }
    size_t size = 2U + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    *code &= 0x7fU >> size;
    for (size_t i = 1; i < size; i++) {
        if (i >= available || (bytes[i] & 0xc0) != 0x80) {
            return 0;
        }
        *code = *code << 6 | (bytes[i] & 0x3fU);
    }
    return *code >= least[size] && *code <= 0x10ffff && *code >> 11 != 0xd800 >> 11 ? size : 0;
}

#endif
