/* Numbers, and vectors of them. A value is little-endian, as most machines would have it. A key is
 * big-endian, with any sign bit inverted, so that keys sort by number. */
#include "libfksdb/types/types.h"

#include <inttypes.h>
#include <stdio.h>

static uint64_t top_bit(const fksdb_type *type)
{
    return (uint64_t)1 << (8 * type->width - 1) % 64;
}

static uint64_t all_bits(const fksdb_type *type)
{
    return 2 * top_bit(type) - 1;
}

static uint64_t inverted_bit(const fksdb_type *type)
{
    return type->kind == FKSDB_KIND_SIGNED && type->role == FKSDB_KEYS ? top_bit(type) : 0;
}

static void store_number(const fksdb_type *type, uint64_t bits, uint8_t *bytes)
{
    const uint32_t width = type->width;
    const bool is_key = type->role == FKSDB_KEYS;
    bits ^= inverted_bit(type);
    for (uint32_t i = 0; i < width; i++) {
        bytes[is_key ? width - 1 - i : i] = (uint8_t)(bits >> 8 * i);
    }
}

static uint64_t load_number(const fksdb_type *type, const uint8_t *bytes)
{
    uint64_t bits = 0;
    for (uint32_t i = 0; i < type->width; i++) {
        bits = bits << 8 | bytes[type->role == FKSDB_KEYS ? i : type->width - 1 - i];
    }
    return bits ^ inverted_bit(type);
}

fksdb_status fksdb_type_pack(const fksdb_type *type, fksdb_number number, void *bytes)
{
    uint64_t bits = number.as_unsigned;
    uint64_t above_least = bits + (type->kind == FKSDB_KIND_SIGNED ? top_bit(type) : 0);
    if (type->kind == FKSDB_KIND_FLOAT ? !fksdb_float_narrow(number.as_float, type->width, &bits)
                                       : above_least > all_bits(type)) {
        return FKSDB_WRONG_TYPE;
    }
    store_number(type, bits, bytes);
    return FKSDB_OK;
}

fksdb_number fksdb_type_unpack(const fksdb_type *type, const void *bytes)
{
    uint64_t bits = load_number(type, bytes);
    if (type->kind == FKSDB_KIND_FLOAT) {
        return (fksdb_number){.as_float = fksdb_float_widen(bits, type->width)};
    }
    uint64_t sign = type->kind == FKSDB_KIND_SIGNED ? top_bit(type) : 0;
    return (fksdb_number){(bits ^ sign) - sign};
}

bool fksdb_text_take_decimal(fksdb_text *text, uint64_t *number)
{
    const char *at = text->at;
    uint64_t sum = 0;
    for (; at < text->end && (unsigned)(*at - '0') < 10; at++) {
        if (__builtin_mul_overflow(sum, 10U, &sum) ||
            __builtin_add_overflow(sum, (unsigned)(*at - '0'), &sum)) {
            return false;
        }
    }
    bool has_digits = at > text->at;
    text->at = at;
    *number = sum;
    return has_digits;
}

static bool take_number(const fksdb_type *type, fksdb_text *text, uint8_t *bytes)
{
    uint64_t bits = 0;
    bool is_valid = false;
    if (type->kind == FKSDB_KIND_FLOAT) {
        is_valid = fksdb_float_take(text, type->width, &bits);
    } else if (type->kind == FKSDB_KIND_UNSIGNED) {
        is_valid = fksdb_text_take_decimal(text, &bits) && bits <= all_bits(type);
    } else {
        bool is_negative = fksdb_text_take_minus(text);
        is_valid = fksdb_text_take_decimal(text, &bits) && bits < top_bit(type) + is_negative;
        bits = is_negative ? -bits : bits;
    }
    store_number(type, bits, bytes);
    return is_valid;
}

static fksdb_status refuse_number(const fksdb_type *type, fksdb_text text, fksdb_error *error)
{
    static const char *const largest[] = {[2] = "65504", [4] = "3.4e38", [8] = "1.8e308"};
    const char *joint = type->length > 0 ? "has a part that is not" : "is not";
    const char *article = type->kind == FKSDB_KIND_UNSIGNED ? "a" : "an";
    int size = (int)strcspn(type->name, "[");
    if (type->kind == FKSDB_KIND_FLOAT) {
        return fksdb_type_refuse(type->role, text, error,
                                 "%s an %.*s, which is a number such as -1.5 or 2e-3, up to %s",
                                 joint, size, type->name, largest[type->width]);
    }
    uint64_t below = type->kind == FKSDB_KIND_SIGNED ? top_bit(type) : 0;
    return fksdb_type_refuse(
        type->role, text, error,
        "%s %s %.*s, which is a whole number in the range %s%" PRIu64 " to %" PRIu64, joint,
        article, size, type->name, below > 0 ? "-" : "", below, all_bits(type) - below);
}

/* The inside of any brackets, without blanks at its ends. */
static fksdb_text inside_vector(fksdb_text text)
{
    for (bool has_brackets = false;; has_brackets = true) {
        fksdb_text_take_blanks(&text);
        while (text.end > text.at && (text.end[-1] == ' ' || text.end[-1] == '\t')) {
            text.end--;
        }
        if (has_brackets || text.end - text.at < 2 ||
            !((*text.at == '[' && text.end[-1] == ']') ||
              (*text.at == '{' && text.end[-1] == '}'))) {
            return text;
        }
        text = (fksdb_text){text.at + 1, text.end - 1};
    }
}

/* Where there is a comma, blanks do not separate: "1,5 2,5" is not four numbers. */
static fksdb_status parse_vector(const fksdb_type *type, fksdb_text text, uint8_t *bytes,
                                 fksdb_error *error)
{
    fksdb_text rest = inside_vector(text);
    bool has_commas = memchr(rest.at, ',', (size_t)(rest.end - rest.at)) != NULL;
    size_t count = 0;
    for (; rest.at < rest.end; count++) {
        uint8_t extra[sizeof(uint64_t)];
        bool is_apart = fksdb_text_take_blanks(&rest);
        if (count > 0 && has_commas) {
            is_apart = fksdb_text_take(&rest, ',');
            fksdb_text_take_blanks(&rest);
        }
        if ((count > 0 && !is_apart) ||
            !take_number(type, &rest, count < type->length ? bytes + count * type->width : extra)) {
            return refuse_number(type, text, error);
        }
    }
    if (count != type->length) {
        return fksdb_type_refuse(type->role, text, error, "has %zu number%s, but the type is %s",
                                 count, count == 1 ? "" : "s", type->name);
    }
    return FKSDB_OK;
}

fksdb_status fksdb_numbers_parse(const fksdb_type *type, fksdb_text text, uint8_t *bytes,
                                 fksdb_error *error)
{
    fksdb_text rest = text;
    if (type->length > 0) {
        return parse_vector(type, text, bytes, error);
    }
    return take_number(type, &rest, bytes) && rest.at == rest.end
               ? FKSDB_OK
               : refuse_number(type, text, error);
}

static size_t print_number(const fksdb_type *type, const uint8_t *bytes, char *text)
{
    char digits[FKSDB_NUMBER_TEXT];
    size_t at = sizeof digits;
    if (type->kind == FKSDB_KIND_FLOAT) {
        return fksdb_float_print(load_number(type, bytes), type->width, text);
    }
    fksdb_number number = fksdb_type_unpack(type, bytes);
    bool is_negative = type->kind == FKSDB_KIND_SIGNED && number.as_signed < 0;
    uint64_t rest = is_negative ? -number.as_unsigned : number.as_unsigned;
    do {
        digits[--at] = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest > 0);
    if (is_negative) {
        digits[--at] = '-';
    }
    memcpy(text, digits + at, sizeof digits - at);
    return sizeof digits - at;
}

size_t fksdb_numbers_print(const fksdb_type *type, const uint8_t *bytes, size_t size, char *text)
{
    size_t done = 0;
    if (type->length == 0) {
        return print_number(type, bytes, text);
    }
    for (size_t at = 0; at < size; at += type->width) {
        text[done++] = at == 0 ? '[' : ',';
        done += print_number(type, bytes + at, text + done);
    }
    text[done++] = ']';
    return done;
}
