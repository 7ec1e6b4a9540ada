#include "tools/parse/json/unescape.h"

#include <stdint.h>
#include <string.h>

static uint32_t read_hex(const char *digits)
{
    uint32_t code = 0;

    for (int i = 0; i < 4; i++) {
        code = code * 16 +
               (uint32_t)(digits[i] <= '9' ? digits[i] - '0' : (digits[i] | 0x20) - 'a' + 10);
    }
    return code;
}

static char *write_utf8(char *output, uint32_t code)
{
    static const uint32_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    unsigned tail = (unsigned)((code >= 0x80) + (code >= 0x800) + (code >= 0x10000));

    *output++ = (char)(leads[tail] | code >> 6 * tail);
    while (tail-- > 0) {
        *output++ = (char)(0x80 | (code >> 6 * tail & 0x3f));
    }
    return output;
}

/* Reads the \uXXXX at *at, or the two of a surrogate pair. */
static bool read_code(const char **at, const char *end, uint32_t *code)
{
    *code = read_hex(*at + 2);
    *at += 6;
    if (*code < 0xd800 || *code > 0xdfff) {
        return true;
    }
    if (*code >= 0xdc00 || end - *at < 6 || memcmp(*at, "\\u", 2) != 0) {
        return false;
    }
    uint32_t low = read_hex(*at + 2);
    *at += 6;
    *code = 0x10000 + ((*code & 0x3ff) << 10 | (low & 0x3ff));
    return low >= 0xdc00 && low <= 0xdfff;
}

size_t unescape_character(const char **at, const char *end, char output[4])
{
    static const char letters[] = "bfnrt";
    static const char controls[] = "\b\f\n\r\t";
    const char *first = *at;
    uint32_t code = 0;

    if (*first != '\\') {
        *output = *(*at)++;
        return 1;
    }
    if (first[1] != 'u') {
        const char *letter = strchr(letters, first[1]);
        *output = *(letter != NULL ? &controls[letter - letters] : &first[1]);
        *at += 2;
        return 1;
    }
    return read_code(at, end, &code) ? (size_t)(write_utf8(output, code) - output) : 0;
}

bool unescape_json(char *text, size_t *size)
{
    const char *end = text + *size;
    char *output = memchr(text, '\\', *size);

    if (output == NULL) {
        return true;
    }
    for (const char *at = output; at < end;) {
        size_t count = unescape_character(&at, end, output);
        if (count == 0) {
            return false;
        }
        output += count;
    }
    *size = (size_t)(output - text);
    return true;
}

static int base64_digit(char letter)
{
    if (letter >= 'A' && letter <= 'Z') {
        return letter - 'A';
    }
    if (letter >= 'a' && letter <= 'z') {
        return letter - 'a' + 26;
    }
    if (letter >= '0' && letter <= '9') {
        return letter - '0' + 52;
    }
    if (letter == '+') {
        return 62;
    }
    return letter == '/' ? 63 : -1;
}

bool unescape_base64(char *text, size_t *size)
{
    size_t count = *size;
    uint32_t bits = 0;
    unsigned bit_count = 0;

    while (*size % 4 == 0 && count > 0 && *size - count < 2 && text[count - 1] == '=') {
        count--;
    }
    *size = 0;
    for (size_t i = 0; i < count; i++) {
        int digit = base64_digit(text[i]);
        if (digit < 0) {
            return false;
        }
        bits = bits << 6 | (uint32_t)digit;
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            text[(*size)++] = (char)(bits >> bit_count);
        }
    }
    return count % 4 != 1;
}
