/* Telling that untyped keys are numbers or addresses, whose text does not sort as they do. */
#include "libfksdb/types/types.h"

/* The type whose text this is, or starts with if it is a range; or NULL. */
static const char *evident_type(fksdb_slice text)
{
    static const char *const names[] = {"u64", "i64", "ip"};
    uint8_t bytes[FKSDB_NETWORK_SIZE];
    if (text.size == 0 || text.size >= FKSDB_TYPE_TEXT_SIZE) {
        return NULL;
    }
    for (size_t i = 1; i < text.size; i++) {
        char next = ((const char *)text.data)[i];
        bool splits = next == ',' || (next == '-' && memchr(text.data, '.', i) != NULL);
        text.size = splits ? i : text.size; /* and so not at the dash of a date */
    }
    bool is_address =
        memchr(text.data, '.', text.size) != NULL || memchr(text.data, ':', text.size) != NULL;
    for (size_t i = is_address ? 2 : 0; i < (is_address ? 3 : 2); i++) {
        fksdb_type type;
        size_t size = sizeof bytes;
        if (fksdb_type_find(names[i], strlen(names[i]), FKSDB_KEYS, &type, NULL) == FKSDB_OK &&
            fksdb_type_parse(&type, text.data, text.size, bytes, &size, NULL) == FKSDB_OK) {
            return names[i];
        }
    }
    return NULL;
}

static const char *judge_neighbour(fksdb_status found, const fksdb_slice *other, fksdb_slice key,
                                   bool *is_even)
{
    *is_even &= found != FKSDB_OK || other->size == key.size;
    return found == FKSDB_OK ? evident_type(*other) : NULL;
}

/* Looks at the first key, which shows any negative numbers, and at those on either side of this
 * one. Clears *is_even if one has another size. */
static const char *neighbouring_type(fksdb_cursor *cursor, fksdb_slice key, bool *is_even)
{
    fksdb_slice other = {NULL, 0};
    const char *first =
        judge_neighbour(fksdb_cursor_next(cursor, &other, NULL), &other, key, is_even);
    const char *nearby = judge_neighbour(
        fksdb_cursor_floor(cursor, key.data, key.size, &other, NULL), &other, key, is_even);
    (void)fksdb_cursor_seek(cursor, key.data, key.size);
    const char *next =
        judge_neighbour(fksdb_cursor_next(cursor, &other, NULL), &other, key, is_even);
    nearby = nearby != NULL ? nearby : next;
    return nearby != NULL && first != NULL && strcmp(first, "i64") == 0 ? first : nearby;
}

const char *fksdb_type_suggest(const fksdb *db, const void *key, size_t key_size)
{
    const char *own = evident_type((fksdb_slice){key, key_size});
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb_cursor *cursor = NULL;
    fksdb_type type;
    if (own == NULL || fksdb_type_of(db, FKSDB_KEYS, &type, NULL) != FKSDB_OK ||
        type.kind > FKSDB_KIND_UTF8 || fksdb_info_get(db, &info) != FKSDB_OK ||
        fksdb_cursor_open(db, 0, &cursor) != FKSDB_OK) {
        return NULL;
    }
    bool is_even = info.key_bytes == info.record_count * key_size;
    const char *nearby = neighbouring_type(cursor, (fksdb_slice){key, key_size}, &is_even);
    fksdb_cursor_close(cursor);
    nearby = nearby != NULL && strcmp(nearby, "u64") == 0 ? own : nearby;
    /* Padded to one length they do sort, but for negative numbers and the parts of IPv4. */
    if (nearby != NULL && is_even && strcmp(nearby, "i64") != 0 &&
        memchr(key, '.', key_size) == NULL) {
        return NULL;
    }
    return nearby;
}
