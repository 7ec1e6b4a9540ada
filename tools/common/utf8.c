#include "tools/common/utf8.h"

#include <stdint.h>
#include <string.h>

size_t utf8_character_size(const void *data, size_t size)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = data;

    if (size == 0) {
        return 0;
    }
    if (bytes[0] < 0x80) {
        return 1;
    }
    size_t length = 2U + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8 || size < length) {
        return 0;
    }

    uint32_t code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) {
            return 0;
        }
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < smallest[length] || code > 0x10ffff || is_surrogate ? 0 : length;
}

/* Most text is ASCII, so skip it a word at a time. */
static size_t ascii_end(const unsigned char *bytes, size_t at, size_t size)
{
    for (uint64_t word; size - at >= sizeof word; at += sizeof word) {
        memcpy(&word, bytes + at, sizeof word);
        if ((word & UINT64_C(0x8080808080808080)) != 0) {
            break;
        }
    }
    while (at < size && bytes[at] < 0x80) {
        at++;
    }
    return at;
}

size_t utf8_valid_size(const void *data, size_t size)
{
    const unsigned char *bytes = data;
    size_t at = 0;

    while ((at = ascii_end(bytes, at, size)) < size) {
        size_t length = utf8_character_size(bytes + at, size - at);
        if (length == 0) {
            break;
        }
        at += length;
    }
    return at;
}
