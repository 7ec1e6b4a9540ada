#include "tools/common/utf8.h"

#include <string.h>

size_t utf8_decode(const void *data, size_t size, uint32_t *code)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = data;

    *code = size > 0 ? bytes[0] : 0;
    if (*code < 0x80) {
        return size > 0;
    }
    size_t length = 2U + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8 || size < length) {
        return 0;
    }
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) {
            return 0;
        }
        *code = *code << 6 | (bytes[i] & 0x3fU);
    }
    bool is_surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < smallest[length] || *code > 0x10ffff || is_surrogate ? 0 : length;
}

/* Most text is ASCII, so it is skipped many words at a time. */
size_t utf8_ascii_size(const void *data, size_t size)
{
    const unsigned char *bytes = data;
    size_t at = 0;

    for (uint64_t words[8]; size - at >= sizeof words && bytes[at] < 0x80; at += sizeof words) {
        memcpy(words, bytes + at, sizeof words);
        uint64_t all =
            words[0] | words[1] | words[2] | words[3] | words[4] | words[5] | words[6] | words[7];
        if ((all & UINT64_C(0x8080808080808080)) != 0) {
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

    for (size_t length = 1; length > 0 && at < size; at += length) {
        uint32_t code = 0;
        at += utf8_ascii_size(bytes + at, size - at);
        length = utf8_decode(bytes + at, size - at, &code);
    }
    return at;
}
