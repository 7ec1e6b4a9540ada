#include "tools/common/types.h"

#include <string.h>

const char *const part_names[PART_COUNT] = {"key", "value"};
const char *const type_entry_names[PART_COUNT] = {FKSDB_KEY_TYPE_NAME, FKSDB_VALUE_TYPE_NAME};

static fksdb_status convert_in(bool reads, const fksdb_type *type, fksdb_slice from, char *space,
                               size_t *size, fksdb_error *error)
{
    return reads ? fksdb_type_parse(type, from.data, from.size, space, size, error)
                 : fksdb_type_format(type, from.data, from.size, space, size, error);
}

static bool convert(bool reads, const fksdb_type *type, fksdb_slice *slice, scratch *room,
                    fksdb_error *error)
{
    fksdb_status status = FKSDB_TOO_LARGE;
    size_t size = room->size;

    if (type->kind == FKSDB_KIND_TEXT || type->kind == FKSDB_KIND_UTF8) {
        return fksdb_type_check(type, slice->data, slice->size, error) == FKSDB_OK;
    }
    while (status == FKSDB_TOO_LARGE) {
        if (scratch_take(room, size) == NULL) {
            *error = (fksdb_error){FKSDB_NO_MEMORY, 0, "out of memory"};
            return false;
        }
        status = convert_in(reads, type, *slice, room->data, &size, error);
    }
    if (status == FKSDB_OK) {
        *slice = (fksdb_slice){room->data, size};
    }
    return status == FKSDB_OK;
}

bool type_read(const fksdb_type *type, fksdb_slice *text, scratch *room, fksdb_error *error)
{
    return convert(true, type, text, room, error);
}

bool type_write(const fksdb_type *type, fksdb_slice *bytes, scratch *room, fksdb_error *error)
{
    return convert(false, type, bytes, room, error);
}

fksdb_slice type_trim_address(fksdb_slice text)
{
    const char *whole = memchr(text.data, ':', text.size) != NULL ? "/128" : "/32";
    size_t size = strlen(whole);

    if (text.size > size && memcmp((const char *)text.data + text.size - size, whole, size) == 0) {
        text.size -= size;
    }
    return text;
}

quoted type_quote_key(const fksdb_type *type, fksdb_slice key)
{
    char room[2 * sizeof(quoted) + 1];
    size_t size = sizeof room;

    key.size = key.size < sizeof(quoted) ? key.size : sizeof(quoted);
    if (fksdb_type_format(type, key.data, key.size, room, &size, NULL) == FKSDB_OK) {
        key = (fksdb_slice){room, size};
        key = type->kind == FKSDB_KIND_IP ? type_trim_address(key) : key;
    }
    return quote(key.data, key.size);
}
