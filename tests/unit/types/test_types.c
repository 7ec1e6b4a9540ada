#include "tests/unit/support/model.h"

#include <locale.h>
#include <math.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ROOM = 256 };

static fksdb_type type_named(const char *name, fksdb_role role)
{
    fksdb_type type;
    REQUIRE_OK(fksdb_type_find(name, strlen(name), role, &type, NULL));
    return type;
}

static fksdb_slice parse(const fksdb_type *type, const char *given, uint8_t bytes[ROOM])
{
    size_t size = ROOM;
    REQUIRE_OK(fksdb_type_parse(type, given, strlen(given), bytes, &size, NULL));
    return (fksdb_slice){bytes, size};
}

static const char *format(const fksdb_type *type, fksdb_slice bytes)
{
    static char shown[ROOM];
    size_t size = sizeof shown;
    REQUIRE_OK(fksdb_type_format(type, bytes.data, bytes.size, shown, &size, NULL));
    REQUIRE(size == strlen(shown));
    return shown;
}

static void require_cases(void)
{
    static const struct {
        fksdb_role role;
        const char *type, *given, *bytes, *shown;
    } cases[] = {
        {FKSDB_KEYS, "text", "a\xff", "61ff", "a\xff"},
        {FKSDB_KEYS, "utf8", "long enough \xc3\xa9", "6c6f6e6720656e6f75676820c3a9", NULL},
        {FKSDB_KEYS, "hex", "0aFf", "0aff", "0aff"},
        {FKSDB_KEYS, "u32", "0258", "00000102", "258"},
        {FKSDB_KEYS, "u64", "18446744073709551615", "ffffffffffffffff", NULL},
        {FKSDB_KEYS, "i32", "-2147483648", "00000000", NULL},
        {FKSDB_KEYS, "i32", "-0", "80000000", "0"},
        {FKSDB_KEYS, "i64", "+5", "8000000000000005", "5"},
        {FKSDB_KEYS, "ip", "134744072", "040808080800000000000000000000000020", "8.8.8.8/32"},
        {FKSDB_KEYS, "ip", "1.2.0.0 - 1.3.255.255", "04010200000000000000000000000000000f",
         "1.2.0.0/15"},
        {FKSDB_KEYS, "ip", "::/0", "060000000000000000000000000000000000", NULL},
        {FKSDB_KEYS, "ip", "1:0:0:A:0:0:0.1.0.0", "06000100000000000a000000000001000080",
         "1::a:0:0:1:0/128"},
        {FKSDB_VALUES, "u32", "258", "02010000", NULL},
        {FKSDB_VALUES, "i64", "-9223372036854775808", "0000000000000080", NULL},
        {FKSDB_VALUES, "i8[3]", " { -128 ,0, 127 } ", "80007f", "[-128,0,127]"},
        {FKSDB_VALUES, "u8[2]", "1\t 255", "01ff", "[1,255]"},
        {FKSDB_VALUES, "f16[2]", "[65519,-2.9802322387695312e-8]", "ff7b0080", "[65500,-0]"},
        {FKSDB_VALUES, "f32", ".1", "cdcccc3d", "0.1"},
        {FKSDB_VALUES, "f32", "16777217.00000000000000001", "0100804b", "16777218"},
        {FKSDB_VALUES, "f32", "-Infinity", "000080ff", "-inf"},
        {FKSDB_VALUES, "f32", "NaN", "0000c07f", "nan"},
        {FKSDB_VALUES, "f64", "1.e+16", "0080e03779c34143", "1e16"},
        {FKSDB_VALUES, "f64", "4.9E-324", "0100000000000000", "5e-324"},
        {FKSDB_VALUES, "f64", "5.684341886080802e-14", "000000000000303d", NULL},
        {FKSDB_VALUES, "f64", "-0.0001250", "fca9f1d24d6220bf", "-0.000125"}};
    const fksdb_type hex = type_named("hex", FKSDB_KEYS);
    for (unsigned i = 0; i < COUNT(cases); i++) {
        uint8_t room[ROOM];
        name_trial("case", i);
        fksdb_type type = type_named(cases[i].type, cases[i].role);
        fksdb_slice bytes = parse(&type, cases[i].given, room);
        ck_assert_str_eq(format(&hex, bytes), cases[i].bytes);
        ck_assert_str_eq(format(&type, bytes),
                         cases[i].shown != NULL ? cases[i].shown : cases[i].given);
    }
}

START_TEST(each_type_has_its_bytes_and_its_text)
{
    require_cases();
}
END_TEST

static const char *lacks_decimal_comma(void)
{
    char folder[4096];
    int ending = 0;
    if (access("comma", F_OK) != 0 && fork() == 0) {
        execlp("localedef", "localedef", "-i", "de_DE", "-f", "ISO-8859-1", "./comma", NULL);
        _exit(1);
    }
    wait(&ending);
    REQUIRE(getcwd(folder, sizeof folder) != NULL && setenv("LOCPATH", folder, 1) == 0);
    bool has_comma = setlocale(LC_NUMERIC, "comma") != NULL && *localeconv()->decimal_point == ',';
    setlocale(LC_NUMERIC, "C");
    return has_comma ? NULL : "this C library cannot load a locale with a decimal comma";
}

START_TEST(the_locale_does_not_matter)
{
    REQUIRE(setlocale(LC_NUMERIC, "comma") != NULL && strtod("1.5", NULL) == 1);
    require_cases();
}
END_TEST

START_TEST(bad_text_is_refused_with_its_cause)
{
    static const char *const cases[][3] = {
        {"utf8", "ab\xed\xa0\x80", "is not UTF-8 at its byte 3"},
        {"hex", "abc", "is not hex"},
        {"u8", "256", "in the range 0 to 255"},
        {"u64", "-1", "is not a u64"},
        {"i32", "2147483648", "in the range -2147483648 to 2147483647"},
        {"i64", "-9223372036854775809", "is not an i64"},
        {"i64", "1.0", "is not an i64"},
        {"f16", "65520", "up to 65504"},
        {"f32", "3.5e38", "is not an f32"},
        {"f64", "1,5", "is not an f64"},
        {"f64", "0x10", "is not an f64"},
        {"f64", "1e", "is not an f64"},
        {"f64", ".", "is not an f64"},
        {"f64", "", "is not an f64"},
        {"f32[2]", "1,2,3", "has 3 numbers, but the type is f32[2]"},
        {"f32[2]", "[]", "has 0 numbers"},
        {"f32[2]", "1,2,", "has a part that is not an f32"},
        {"f32[2]", "1-2", "has a part"},
        {"f32[4]", "1,5 2,5", "has a part"},
        {"ip", "10.0.0.1/8", "has host bits set; its network is 10.0.0.0/8"},
        {"ip", "10.0.0.9-10.0.0.1", "ends before it starts"},
        {"ip", "10.0.0.1-10.0.0.2", "several networks"},
        {"ip", "10.0.0.0,255.255.254.0", "ends in a netmask"},
        {"ip", "0.0.0.0,255", "is not an IP address"},
        {"ip", "010.0.0.1", "is not an IP address"},
        {"ip", "1.2.3", "is not an IP address"},
        {"ip", "1.2.3.4/33", "is not an IP address"},
        {"ip", "4294967296", "is not an IP address"},
        {"ip", "1::2::3", "is not an IP address"},
        {"ip", "1:2:3:4:5:6:7::8", "is not an IP address"},
        {"ip", "fe80::1%eth0", "is not an IP address"}};
    for (unsigned i = 0; i < COUNT(cases); i++) {
        uint8_t bytes[ROOM];
        size_t size = sizeof bytes;
        fksdb_error error;
        name_trial("case", i);
        fksdb_type type =
            type_named(cases[i][0], strcmp(cases[i][0], "ip") == 0 ? FKSDB_KEYS : FKSDB_VALUES);
        REQUIRE_STATUS(
            fksdb_type_parse(&type, cases[i][1], strlen(cases[i][1]), bytes, &size, &error),
            FKSDB_WRONG_TYPE);
        REQUIRE_TEXT(error.message, cases[i][2]);
    }
}
END_TEST

START_TEST(a_name_must_be_that_of_a_type_for_its_role)
{
    static const char *const names[] = {"ip",      "f32[0]", "f32[01]",      "f32[1]x",
                                        "utf8[2]", "F32",    "f32[1048577]", ""};
    fksdb_type type;
    for (size_t i = 0; i < COUNT(names); i++) {
        REQUIRE_STATUS(fksdb_type_find(names[i], strlen(names[i]), FKSDB_VALUES, &type, NULL),
                       FKSDB_WRONG_TYPE);
    }
    REQUIRE_STATUS(fksdb_type_find("f64", 3, FKSDB_KEYS, &type, NULL), FKSDB_WRONG_TYPE);
    REQUIRE_STATUS(fksdb_type_find("u32[2]", 6, FKSDB_KEYS, &type, NULL), FKSDB_WRONG_TYPE);
    type = type_named("f16[1048576]", FKSDB_VALUES);
    REQUIRE(type.kind == FKSDB_KIND_FLOAT && type.width == 2 && type.size == 2 << 20);
}
END_TEST

START_TEST(too_little_room_says_how_much_is_enough)
{
    fksdb_type type = type_named("i32[2]", FKSDB_VALUES);
    char room[ROOM];
    size_t size = 7;
    REQUIRE_STATUS(fksdb_type_parse(&type, "1 2", 3, room, &size, NULL), FKSDB_TOO_LARGE);
    REQUIRE(size == 8);
    REQUIRE_STATUS(fksdb_type_format(&type, "12345678", 8, room, &size, NULL), FKSDB_TOO_LARGE);
    REQUIRE_OK(fksdb_type_format(&type, "12345678", 8, room, &size, NULL));
    REQUIRE_STATUS(fksdb_type_format(&type, "1234", 4, room, &size, NULL), FKSDB_WRONG_TYPE);
}
END_TEST

START_TEST(numbers_are_packed_unless_they_are_out_of_range)
{
    const fksdb_type key = type_named("i32", FKSDB_KEYS);
    const fksdb_type single = type_named("f32", FKSDB_VALUES);
    uint8_t bytes[2][4];
    REQUIRE_OK(fksdb_type_pack(&key, (fksdb_number){.as_signed = -1}, bytes[0]));
    REQUIRE_OK(fksdb_type_pack(&key, (fksdb_number){.as_signed = INT32_MAX}, bytes[1]));
    REQUIRE(memcmp(bytes[0], bytes[1], 4) < 0 && fksdb_type_unpack(&key, bytes[0]).as_signed == -1);
    REQUIRE_STATUS(fksdb_type_pack(&key, (fksdb_number){.as_signed = INT32_MIN - 1LL}, bytes[0]),
                   FKSDB_WRONG_TYPE);
    REQUIRE_STATUS(fksdb_type_pack(&single, (fksdb_number){.as_float = 1e39}, bytes[0]),
                   FKSDB_WRONG_TYPE);
    REQUIRE_OK(fksdb_type_pack(&single, (fksdb_number){.as_float = INFINITY}, bytes[0]));
    REQUIRE(isinf(fksdb_type_unpack(&single, bytes[0]).as_float));
}
END_TEST

/* Every half, and of the others every power of two and a sample. */
START_TEST(floats_read_back_from_their_text)
{
    static const char *const names[] = {"f16", "f32", "f64"};
    uint64_t state = 1;
    for (size_t kind = 0; kind < COUNT(names); kind++) {
        fksdb_type type = type_named(names[kind], FKSDB_VALUES);
        for (uint64_t i = 0; i < scaled(65536); i++) {
            uint64_t power = i << (kind == 1 ? 23 : 52);
            uint64_t bits = kind == 0 ? i : (i < 2048 ? power : random_next(&state));
            uint8_t bytes[8];
            uint8_t again[ROOM];
            for (size_t at = 0; at < sizeof bytes; at++) {
                bytes[at] = (uint8_t)(bits >> 8 * at);
            }
            fksdb_slice stored = {bytes, type.size};
            REQUIRE(isnan(fksdb_type_unpack(&type, bytes).as_float) ||
                    slices_equal(parse(&type, format(&type, stored), again), stored));
        }
    }
}
END_TEST

START_TEST(the_last_of_very_many_digits_breaks_a_tie)
{
    const fksdb_type type = type_named("f64", FKSDB_VALUES);
    char digits[2000];
    uint8_t bytes[ROOM];
    snprintf(digits, sizeof digits, "9007199254740993.%01500d", 0);
    ck_assert_str_eq(format(&type, parse(&type, digits, bytes)), "9007199254740992");
    snprintf(digits, sizeof digits, "9007199254740993.%01500d", 1);
    ck_assert_str_eq(format(&type, parse(&type, digits, bytes)), "9007199254740994");
}
END_TEST

SUITE("types", each_type_has_its_bytes_and_its_text, bad_text_is_refused_with_its_cause,
      a_name_must_be_that_of_a_type_for_its_role, too_little_room_says_how_much_is_enough,
      numbers_are_packed_unless_they_are_out_of_range, floats_read_back_from_their_text,
      the_last_of_very_many_digits_breaks_a_tie)
SUITE_UNLESS(lacks_decimal_comma, "types", the_locale_does_not_matter)
