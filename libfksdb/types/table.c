#include "format/network.h"
#include "libfksdb/common/utf8.h"
#include "libfksdb/types/types.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    FOR_KEYS = 1 << FKSDB_KEYS,
    FOR_VALUES = 1 << FKSDB_VALUES,
    FOR_BOTH = FOR_KEYS | FOR_VALUES
};

static const struct {
    const char *name;
    fksdb_kind kind;
    uint32_t size;
    unsigned roles;
} type_table[] = {
    /* clang-format off */
    {"text", FKSDB_KIND_TEXT, 0, FOR_BOTH},
    {"utf8", FKSDB_KIND_UTF8, 0, FOR_BOTH},
    {"hex", FKSDB_KIND_HEX, 0, FOR_BOTH},
    {"ip", FKSDB_KIND_IP, FKSDB_NETWORK_SIZE, FOR_KEYS},
    {"u8", FKSDB_KIND_UNSIGNED, 1, FOR_VALUES},
    {"u32", FKSDB_KIND_UNSIGNED, 4, FOR_BOTH},
    {"u64", FKSDB_KIND_UNSIGNED, 8, FOR_BOTH},
    {"i8", FKSDB_KIND_SIGNED, 1, FOR_VALUES},
    {"i32", FKSDB_KIND_SIGNED, 4, FOR_BOTH},
    {"i64", FKSDB_KIND_SIGNED, 8, FOR_BOTH},
    {"f16", FKSDB_KIND_FLOAT, 2, FOR_VALUES},
    {"f32", FKSDB_KIND_FLOAT, 4, FOR_VALUES},
    {"f64", FKSDB_KIND_FLOAT, 8, FOR_VALUES}
    /* clang-format on */
};

enum { TYPE_COUNT = sizeof type_table / sizeof *type_table };

_Static_assert(sizeof(fksdb_network) == FKSDB_NETWORK_SIZE, "a network is its own key");

static const char *role_name(fksdb_role role)
{
    return role == FKSDB_KEYS ? "key" : "value";
}

const char *fksdb_type_list(fksdb_role role, size_t number)
{
    for (size_t i = 0; i < TYPE_COUNT; i++) {
        if ((type_table[i].roles >> role & 1) != 0 && number-- == 0) {
            return type_table[i].name;
        }
    }
    return NULL;
}

/* As in "[128]", with no leading zero, so that a type has one name. */
static bool take_vector_length(fksdb_text *text, uint64_t *length)
{
    return fksdb_text_take(text, '[') && fksdb_text_digit(text) != 0 &&
           fksdb_text_take_decimal(text, length) && *length <= FKSDB_MAX_VECTOR_LENGTH &&
           fksdb_text_take(text, ']') && text->at == text->end;
}

fksdb_status fksdb_type_find(const char *name, size_t name_size, fksdb_role role, fksdb_type *type,
                             fksdb_error *error)
{
    char shown[64];
    for (size_t i = 0; i < TYPE_COUNT; i++) {
        size_t size = strlen(type_table[i].name);
        if (name_size < size || memcmp(name, type_table[i].name, size) != 0 ||
            (type_table[i].roles >> role & 1) == 0) {
            continue;
        }
        uint32_t width = type_table[i].kind >= FKSDB_KIND_UNSIGNED ? type_table[i].size : 0;
        uint64_t length = 0;
        if (name_size == size ||
            (width > 0 && role == FKSDB_VALUES &&
             take_vector_length(&(fksdb_text){name + size, name + name_size}, &length))) {
            *type = (fksdb_type){type_table[i].kind,
                                 role,
                                 width,
                                 (uint32_t)length,
                                 (size_t)(type_table[i].size * fksdb_max(length, 1)),
                                 ""};
            memcpy(type->name, name, name_size);
            return FKSDB_OK;
        }
    }
    fksdb_escape(shown, sizeof shown, name, name_size, FKSDB_ESCAPE_QUOTED);
    return FKSDB_FAIL(error, FKSDB_WRONG_TYPE, NULL, "there is no %s type \"%s\"", role_name(role),
                      shown);
}

fksdb_status fksdb_type_of(const fksdb *db, fksdb_role role, fksdb_type *type, fksdb_error *error)
{
    fksdb_slice name = {"text", 4};
    if (fksdb_metadata_get(db, fksdb_type_entry(role), &name) == FKSDB_CORRUPT) {
        return FKSDB_FAIL(error, FKSDB_CORRUPT, NULL, "the file's metadata is damaged");
    }
    if (fksdb_type_find(name.data, name.size, role, type, NULL) != FKSDB_OK) {
        return FKSDB_FAIL(error, FKSDB_UNSUPPORTED, NULL,
                          "the file's %s type is from a later release", role_name(role));
    }
    return FKSDB_OK;
}

fksdb_status fksdb_type_refuse(fksdb_role role, fksdb_text text, fksdb_error *error,
                               const char *format, ...)
{
    char shown[128];
    char cause[256];
    va_list arguments;
    if (error == NULL) {
        return FKSDB_WRONG_TYPE;
    }
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fksdb_escape(shown, sizeof shown, text.at, (size_t)(text.end - text.at), FKSDB_ESCAPE_QUOTED);
    return FKSDB_FAIL(error, FKSDB_WRONG_TYPE, NULL, "the %s \"%s\" %s", role_name(role), shown,
                      cause);
}

static fksdb_text text_of_bytes(const void *bytes, size_t size)
{
    const char *start = size > 0 ? bytes : "";
    return (fksdb_text){start, start + size};
}

static size_t valid_utf8_size(const uint8_t *bytes, size_t size)
{
    size_t at = 0;
    for (size_t step = 1; step > 0 && at < size; at += step) {
        uint32_t code = 0;
        bool is_ascii = size - at >= 8 && (fksdb_load_64(bytes + at) & 0x8080808080808080) == 0;
        step = is_ascii ? 8 : fksdb_utf8_decode(bytes + at, size - at, &code);
    }
    return at;
}

/* Most text is short, and then takes no branch that depends on its exact size. */
static bool is_ascii_text(const uint8_t *bytes, size_t size)
{
    if (size < 8) {
        return (fksdb_load_partial(bytes, size) & 0x8080808080808080U) == 0;
    }
    const size_t last = size - 8;
    uint64_t all = 0;
    size_t at = 0;
    do {
        all |= fksdb_load_64(bytes + fksdb_min(at, last)) |
               fksdb_load_64(bytes + fksdb_min(at + 8, last)) |
               fksdb_load_64(bytes + fksdb_min(at + 16, last)) |
               fksdb_load_64(bytes + fksdb_min(at + 24, last));
        at += 32;
    } while (at < size);
    return (all & 0x8080808080808080U) == 0;
}

fksdb_status fksdb_type_check(const fksdb_type *type, const void *bytes, size_t size,
                              fksdb_error *error)
{
    if (type->size != 0 && size != type->size) {
        return FKSDB_FAIL(error, FKSDB_WRONG_TYPE, NULL,
                          "the %s has %zu byte%s, but the type %s has %zu", role_name(type->role),
                          size, size == 1 ? "" : "s", type->name, type->size);
    }
    if (type->kind == FKSDB_KIND_IP && !fksdb_is_network(bytes, size)) {
        return fksdb_type_refuse(type->role, text_of_bytes(bytes, size), error,
                                 "does not have the bytes of a network");
    }
    size_t valid = type->kind == FKSDB_KIND_UTF8 && !is_ascii_text(bytes, size)
                       ? valid_utf8_size(bytes, size)
                       : size;
    if (valid < size) {
        return fksdb_type_refuse(type->role, text_of_bytes(bytes, size), error,
                                 "is not UTF-8 at its byte %zu", valid + 1);
    }
    return FKSDB_OK;
}

/* The text is looked through first, as the bytes may take its place. */
static fksdb_status parse_hex(const fksdb_type *type, fksdb_text text, uint8_t *bytes,
                              fksdb_error *error)
{
    fksdb_text rest = text;
    while (fksdb_text_digit(&rest) < 16) {
        rest.at++;
    }
    if (rest.at < text.end || (text.end - text.at) % 2 != 0) {
        return fksdb_type_refuse(type->role, text, error,
                                 "is not hex, which has two of the digits 0 to f for each byte");
    }
    while (text.at < text.end) {
        unsigned high = fksdb_text_digit(&text);
        text.at++;
        *bytes++ = (uint8_t)(high << 4 | fksdb_text_digit(&text));
        text.at++;
    }
    return FKSDB_OK;
}

static size_t print_hex(const fksdb_type *type, const uint8_t *bytes, size_t size, char *text)
{
    static const char digits[] = "0123456789abcdef";
    (void)type;
    for (size_t i = 0; i < size; i++) {
        text[2 * i] = digits[bytes[i] >> 4];
        text[2 * i + 1] = digits[bytes[i] & 15];
    }
    return 2 * size;
}

static fksdb_status parse_plain(const fksdb_type *type, fksdb_text text, uint8_t *bytes,
                                fksdb_error *error)
{
    size_t size = (size_t)(text.end - text.at);
    fksdb_status status = fksdb_type_check(type, text.at, size, error);
    if (status == FKSDB_OK && size > 0) {
        memmove(bytes, text.at, size);
    }
    return status;
}

static size_t print_plain(const fksdb_type *type, const uint8_t *bytes, size_t size, char *text)
{
    (void)type;
    if (size > 0) {
        memcpy(text, bytes, size);
    }
    return size;
}

static const struct {
    fksdb_kind_parser *parse;
    fksdb_kind_printer *print;
    size_t text_a_byte; /* of a kind with no one size */
} kind_table[] = {[FKSDB_KIND_TEXT] = {parse_plain, print_plain, 1},
                  [FKSDB_KIND_UTF8] = {parse_plain, print_plain, 1},
                  [FKSDB_KIND_HEX] = {parse_hex, print_hex, 2},
                  [FKSDB_KIND_IP] = {fksdb_network_parse, fksdb_network_print, 0},
                  [FKSDB_KIND_UNSIGNED] = {fksdb_numbers_parse, fksdb_numbers_print, 0},
                  [FKSDB_KIND_SIGNED] = {fksdb_numbers_parse, fksdb_numbers_print, 0},
                  [FKSDB_KIND_FLOAT] = {fksdb_numbers_parse, fksdb_numbers_print, 0}};

static fksdb_status require_room(size_t *room, size_t needed, fksdb_error *error)
{
    bool is_enough = needed <= *room;
    *room = needed;
    return is_enough
               ? FKSDB_OK
               : FKSDB_FAIL(error, FKSDB_TOO_LARGE, NULL, "it needs room for %zu bytes", needed);
}

fksdb_status fksdb_type_parse(const fksdb_type *type, const char *text, size_t text_size,
                              void *bytes, size_t *size, fksdb_error *error)
{
    fksdb_status status = require_room(
        size, type->size != 0 ? type->size : text_size / kind_table[type->kind].text_a_byte, error);
    return status == FKSDB_OK
               ? kind_table[type->kind].parse(type, text_of_bytes(text, text_size), bytes, error)
               : status;
}

fksdb_status fksdb_type_format(const fksdb_type *type, const void *bytes, size_t size, char *text,
                               size_t *text_size, fksdb_error *error)
{
    size_t room = size * kind_table[type->kind].text_a_byte + 1;
    if (type->size != 0) {
        room = FKSDB_TYPE_TEXT_SIZE + (size_t)type->length * FKSDB_NUMBER_TEXT;
    }
    fksdb_status status = fksdb_type_check(type, bytes, size, error);
    if (status == FKSDB_OK) {
        status = require_room(text_size, room, error);
    }
    if (status == FKSDB_OK) {
        *text_size = kind_table[type->kind].print(type, bytes, size, text);
        text[*text_size] = '\0';
    }
    return status;
}
