/* Floats as text. The C library does the rounding, but is only ever shown digits and an exponent,
 * since its decimal point follows the locale. */
#include "libfksdb/types/types.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Past so many digits, all that counts is whether any is not zero. */
enum { MOST_DIGITS = 800, EXPONENT_ROOM = 24 };

enum { HALF_INFINITY = 0x7c00, HALF_NAN = 0x7e00, HALF_SIGN = 0x8000 };

static uint64_t bits_of_double(double number)
{
    uint64_t bits = 0;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* To the nearest, and from a tie to the even one. Too large a number gives infinity. */
static uint64_t round_to_half(double number)
{
    uint64_t bits = bits_of_double(number);
    uint64_t sign = bits >> 48 & HALF_SIGN;
    int exponent = (int)(bits >> 52 & 0x7ff) - 1023;
    if (isnan(number) || exponent < -25) {
        return sign | (isnan(number) ? HALF_NAN : 0);
    }
    int dropped = exponent < -14 ? 28 - exponent : 42;
    uint64_t mantissa = (bits & ((UINT64_C(1) << 52) - 1)) | UINT64_C(1) << 52;
    mantissa += (UINT64_C(1) << (dropped - 1)) - 1 + (mantissa >> dropped & 1);
    uint64_t half = (exponent < -14 ? 0 : (uint64_t)(exponent + 14) << 10) + (mantissa >> dropped);
    return sign | fksdb_min(half, HALF_INFINITY);
}

double fksdb_float_widen(uint64_t bits, uint32_t width)
{
    double number = 0;
    float single = 0;
    if (width == 8) {
        memcpy(&number, &bits, sizeof number);
        return number;
    }
    if (width == 4) {
        memcpy(&single, &(uint32_t){(uint32_t)bits}, sizeof single);
        return single;
    }
    uint64_t exponent = bits >> 10 & 31;
    uint64_t mantissa = bits & 1023;
    if (exponent == 31) {
        number = mantissa != 0 ? NAN : INFINITY;
    } else {
        number = (double)(exponent > 0 ? (mantissa + 1024) << (exponent - 1) : mantissa) * 0x1p-24;
    }
    return (bits & HALF_SIGN) != 0 ? -number : number;
}

bool fksdb_float_narrow(double number, uint32_t width, uint64_t *bits)
{
    if (width == 4) {
        float single = (float)number;
        uint32_t word = 0;
        memcpy(&word, &single, sizeof word);
        *bits = word;
    } else {
        *bits = width == 8 ? bits_of_double(number) : round_to_half(number);
    }
    return isinf(number) || !isinf(fksdb_float_widen(*bits, width));
}

/* The digits are followed by room for an exponent. */
static bool round_decimal(char *digits, size_t count, int64_t exponent, uint32_t width,
                          uint64_t *bits)
{
    (void)snprintf(digits + count, EXPONENT_ROOM, "e%" PRId64, exponent);
    double number = width == 4 ? strtof(digits, NULL) : strtod(digits, NULL);
    return !isinf(number) && fksdb_float_narrow(number, width, bits);
}

static bool take_word(fksdb_text *text, const char *word)
{
    size_t size = 0;
    while (word[size] != '\0' && text->at + size < text->end &&
           (text->at[size] | 0x20) == word[size]) {
        size++;
    }
    text->at += word[size] == '\0' ? size : 0;
    return word[size] == '\0';
}

static bool take_finite(fksdb_text *text, uint32_t width, uint64_t *bits)
{
    char digits[1 + MOST_DIGITS + EXPONENT_ROOM];
    size_t count = 1;
    int64_t exponent = 0;
    bool has_digits = false;
    digits[0] = '0';
    for (bool is_fraction = false;; text->at++) {
        is_fraction = is_fraction || fksdb_text_take(text, '.');
        if (fksdb_text_digit(text) > 9) {
            break;
        }
        has_digits = true;
        exponent -= is_fraction;
        if (count > MOST_DIGITS) {
            digits[MOST_DIGITS] = (char)(*text->at != '0' ? '1' : digits[MOST_DIGITS]);
            exponent++;
        } else if (count > 1 || *text->at != '0') {
            digits[count++] = *text->at;
        }
    }
    if (take_word(text, "e")) {
        bool is_negative = fksdb_text_take_minus(text);
        uint64_t power = 0;
        has_digits = has_digits && fksdb_text_take_decimal(text, &power) && power <= INT32_MAX;
        exponent += (int64_t)(power & INT32_MAX) * (is_negative ? -1 : 1);
    }
    return has_digits && round_decimal(digits, count, exponent, width, bits);
}

bool fksdb_float_take(fksdb_text *text, uint32_t width, uint64_t *bits)
{
    bool is_negative = fksdb_text_take_minus(text);
    bool is_valid = true;
    if (take_word(text, "nan")) {
        (void)fksdb_float_narrow(NAN, width, bits);
    } else if (take_word(text, "infinity") || take_word(text, "inf")) {
        (void)fksdb_float_narrow(INFINITY, width, bits);
    } else {
        is_valid = take_finite(text, width, bits);
    }
    *bits |= (uint64_t)is_negative << (8 * width - 1);
    return is_valid;
}

/* It stands for digits * 10^exponent. */
typedef struct {
    uint64_t digits;
    int exponent;
} decimal;

static decimal nearest_decimal(double number, int precision)
{
    char text[64];
    decimal closest = {0, 1 - precision};
    const char *at = text;
    (void)snprintf(text, sizeof text, "%.*e", precision - 1, number);
    for (; *at != 'e'; at++) {
        closest.digits =
            *at >= '0' && *at <= '9' ? 10 * closest.digits + (uint64_t)(*at - '0') : closest.digits;
    }
    closest.exponent += (int)strtol(at + 1, NULL, 10);
    return closest;
}

static bool reads_back(decimal closest, uint64_t bits, uint32_t width)
{
    char digits[2 * EXPONENT_ROOM];
    uint64_t again = 0;
    int count = snprintf(digits, sizeof digits, "%" PRIu64, closest.digits);
    return round_decimal(digits, (size_t)count, closest.exponent, width, &again) && again == bits;
}

/* Of a positive number. A normal float tells all decimals of a certain length apart, so none that
 * is shorter needs a trial of its own. Just below a power of two floats lie twice as close, so the
 * nearest decimal may miss where the next one up does not. */
static decimal shortest_decimal(uint64_t bits, uint32_t width)
{
    static const struct {
        int mantissa_bits, sure_digits, most_digits;
    } shapes[] = {[2] = {10, 3, 5}, [4] = {23, 6, 9}, [8] = {52, 15, 17}};
    uint64_t least_normal = (uint64_t)1 << shapes[width].mantissa_bits;
    decimal closest;
    for (int precision = bits < least_normal ? 1 : shapes[width].sure_digits;; precision++) {
        closest = nearest_decimal(fksdb_float_widen(bits, width), precision);
        if (precision == shapes[width].most_digits || reads_back(closest, bits, width)) {
            break;
        }
        closest.digits++;
        if (bits % least_normal == 0 && reads_back(closest, bits, width)) {
            break;
        }
    }
    for (; closest.digits % 10 == 0; closest.digits /= 10) {
        closest.exponent++;
    }
    return closest;
}

size_t fksdb_float_print(uint64_t bits, uint32_t width, char *text)
{
    static const char zeroes[] = "0000000000000000";
    const uint64_t sign_bit = (uint64_t)1 << (8 * width - 1);
    const char *sign = (bits & sign_bit) != 0 ? "-" : "";
    double number = fksdb_float_widen(bits & ~sign_bit, width);
    if (isnan(number) || isinf(number) || number == 0) {
        const char *word = isnan(number) ? "nan" : "inf";
        return (size_t)snprintf(text, FKSDB_NUMBER_TEXT, "%s%s", sign, number == 0 ? "0" : word);
    }
    char digits[EXPONENT_ROOM];
    decimal closest = shortest_decimal(bits & ~sign_bit, width);
    int count = snprintf(digits, sizeof digits, "%" PRIu64, closest.digits);
    int point = count + closest.exponent; /* digits before it */
    int size = 0;
    if (point < -3 || point > 16) {
        size = snprintf(text, FKSDB_NUMBER_TEXT, "%s%c%s%se%d", sign, digits[0],
                        count > 1 ? "." : "", digits + 1, point - 1);
    } else if (point <= 0) {
        size = snprintf(text, FKSDB_NUMBER_TEXT, "%s0.%.*s%s", sign, -point, zeroes, digits);
    } else if (point < count) {
        size = snprintf(text, FKSDB_NUMBER_TEXT, "%s%.*s.%s", sign, point, digits, digits + point);
    } else {
        size = snprintf(text, FKSDB_NUMBER_TEXT, "%s%s%.*s", sign, digits, point - count, zeroes);
    }
    return (size_t)size;
}
