/* What the files of this folder share. table.c lists the types, and has the calls that work for any
 * of them. The others convert one kind each. */
#ifndef FKSDB_TYPES_TYPES_H
#define FKSDB_TYPES_TYPES_H

#include "libfksdb/common/error.h"

/* Of the metadata. */
FKSDB_INLINE const char *fksdb_type_entry(fksdb_role role)
{
    return role == FKSDB_KEYS ? FKSDB_KEY_TYPE_NAME : FKSDB_VALUE_TYPE_NAME;
}

/* Text that is being read. */
typedef struct {
    const char *at, *end;
} fksdb_text;

/* Each moves past what it takes. */
FKSDB_INLINE bool fksdb_text_take(fksdb_text *text, char wanted)
{
    bool is_there = text->at < text->end && *text->at == wanted;
    text->at += is_there;
    return is_there;
}

/* Takes either sign, and is true for a minus. */
FKSDB_INLINE bool fksdb_text_take_minus(fksdb_text *text)
{
    return !fksdb_text_take(text, '+') && fksdb_text_take(text, '-');
}

FKSDB_INLINE bool fksdb_text_take_blanks(fksdb_text *text)
{
    const char *start = text->at;
    while (fksdb_text_take(text, ' ') || fksdb_text_take(text, '\t')) {
    }
    return text->at > start;
}

/* The value of the next character as a hexadecimal digit; or 16, as at the end. */
FKSDB_INLINE unsigned fksdb_text_digit(const fksdb_text *text)
{
    unsigned character = text->at < text->end ? (unsigned char)*text->at : 0;
    unsigned letter = (character | 0x20U) - 'a';
    if (character - '0' < 10) {
        return character - '0';
    }
    return letter < 6 ? letter + 10 : 16;
}

/* False if there is no decimal digit, or the number is too large. */
bool fksdb_text_take_decimal(fksdb_text *text, uint64_t *number);

/* WRONG_TYPE, with a message such as: the key "x" is not a u32, which is ... */
__attribute__((format(printf, 4, 5))) fksdb_status
fksdb_type_refuse(fksdb_role role, fksdb_text text, fksdb_error *error, const char *format, ...);

/* Each kind's half of fksdb_type_parse and fksdb_type_format. The room is enough, and the bytes
 * have been checked. The second gives the text's size. */
typedef fksdb_status fksdb_kind_parser(const fksdb_type *type, fksdb_text text, uint8_t *bytes,
                                       fksdb_error *error);
typedef size_t fksdb_kind_printer(const fksdb_type *type, const uint8_t *bytes, size_t size,
                                  char *text);

fksdb_kind_parser fksdb_numbers_parse, fksdb_network_parse;
fksdb_kind_printer fksdb_numbers_print, fksdb_network_print;

/* The longest text of a number, with a separator. */
enum { FKSDB_NUMBER_TEXT = 26 };

/* Floats of 2, 4 or 8 bytes. The first two are false for a finite number that is too large. */
bool fksdb_float_take(fksdb_text *text, uint32_t width, uint64_t *bits);
bool fksdb_float_narrow(double number, uint32_t width, uint64_t *bits);
double fksdb_float_widen(uint64_t bits, uint32_t width);
size_t fksdb_float_print(uint64_t bits, uint32_t width, char *text);

#endif
