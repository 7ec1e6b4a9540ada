#include "tools/print/json.h"

#include "tools/common/output.h"
#include "tools/common/utf8.h"

#include <stdint.h>
#include <string.h>

static void print_escape(unsigned char byte)
{
    static const char special[] = "\"\\\n\r\t";
    static const char letters[] = "\"\\nrt";
    static const char digits[] = "0123456789abcdef";
    const char *found = memchr(special, byte, sizeof special - 1);

    if (found != NULL) {
        output_byte('\\');
        output_byte(letters[found - special]);
    } else {
        char escape[] = {'\\', 'u', '0', '0', digits[byte >> 4], digits[byte & 15]};
        output_bytes(escape, sizeof escape);
    }
}

static void print_string(const unsigned char *bytes, size_t size)
{
    size_t start = 0;

    for (size_t at = 0; at < size; at++) {
        if (bytes[at] >= 0x20 && bytes[at] != '"' && bytes[at] != '\\') {
            continue;
        }
        output_bytes(bytes + start, at - start);
        print_escape(bytes[at]);
        start = at + 1;
    }
    if (start < size) {
        output_bytes(bytes + start, size - start);
    }
}

static void print_base64(const unsigned char *bytes, size_t size)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

    for (size_t at = 0; at < size; at += 3) {
        size_t count = size - at < 3 ? size - at : 3;
        char group[4] = {'=', '=', '=', '='};
        uint32_t bits = 0;
        for (size_t i = 0; i < count; i++) {
            bits |= (uint32_t)bytes[at + i] << (16 - 8 * i);
        }
        for (size_t i = 0; i <= count; i++) {
            group[i] = digits[bits >> (18 - 6 * i) & 63];
        }
        output_bytes(group, sizeof group);
    }
}

void json_string(const void *data, size_t size)
{
    output_byte('"');
    print_string(data, size);
    output_byte('"');
}

void json_bytes(const char *name, const void *data, size_t size)
{
    output_byte('"');
    output_text(name);
    if (utf8_is_valid(data, size)) {
        output_text("\":\"");
        print_string(data, size);
    } else {
        output_text("_base64\":\"");
        print_base64(data, size);
    }
    output_byte('"');
}

void json_text(const char *name, const char *text)
{
    json_bytes(name, text, strlen(text));
}
