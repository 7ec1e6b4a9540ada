/* The library's types, as the commands use them. */
#ifndef TOOLS_COMMON_TYPES_H
#define TOOLS_COMMON_TYPES_H

#include "fksdb.h"
#include "tools/common/message.h"
#include "tools/common/scratch.h"

#include <stdbool.h>

typedef enum { PART_KEY = FKSDB_KEYS, PART_VALUE = FKSDB_VALUES, PART_COUNT } record_part;

/* All zeroes is a type that has not been chosen, which acts as text. */
typedef struct {
    fksdb_type of[PART_COUNT];
} record_types;

extern const char *const part_names[PART_COUNT];
extern const char *const type_entry_names[PART_COUNT]; /* in the metadata */

/* For the row of a flag. */
#define TYPE_OF(types, part) .type = &(types).of[part], .least = (part)

static inline bool type_is_chosen(const fksdb_type *type)
{
    return type->name[0] != '\0';
}

static inline bool type_converts(const fksdb_type *type)
{
    return type->kind != FKSDB_KIND_TEXT;
}

/* The longest text of a key. */
static inline size_t type_key_limit(const fksdb_type *type)
{
    return type->kind == FKSDB_KIND_HEX ? 2 * FKSDB_MAX_KEY_SIZE : FKSDB_MAX_KEY_SIZE;
}

/* Turn text into bytes, and bytes into text, in the room unless they are the same. */
bool type_read(const fksdb_type *type, fksdb_slice *text, scratch *room, fksdb_error *error);
bool type_write(const fksdb_type *type, fksdb_slice *bytes, scratch *room, fksdb_error *error);

/* The text of an ip key, without the length if that makes it one address. */
fksdb_slice type_trim_address(fksdb_slice text);

/* A key as a message shows it: as its text if it fits the type, and otherwise as its bytes. */
quoted type_quote_key(const fksdb_type *type, fksdb_slice key);

#endif
