/* Looks up a key that is given as text, in a file of any types, and prints the value as text. In a
 * file of IP networks, the key is an address.
 *
 * usage: typed FILE KEY */
#include <fksdb.h>
#include <stdio.h>
#include <string.h>

static fksdb_status print_value(const fksdb *db, fksdb_cursor *cursor, const char *text,
                                fksdb_error *error)
{
    static char key[FKSDB_MAX_KEY_SIZE];
    static char shown[1 << 20];
    size_t key_size = sizeof key;
    size_t shown_size = sizeof shown;
    fksdb_type type;
    fksdb_slice value;

    if (fksdb_type_of(db, FKSDB_KEYS, &type, error) != FKSDB_OK ||
        fksdb_type_parse(&type, text, strlen(text), key, &key_size, error) != FKSDB_OK) {
        return error->status;
    }
    fksdb_status status = fksdb_cursor_find(cursor, key, key_size, &value);
    if (status != FKSDB_OK) {
        *error = *fksdb_cursor_error(cursor);
        return status;
    }
    if (fksdb_type_of(db, FKSDB_VALUES, &type, error) != FKSDB_OK ||
        fksdb_type_format(&type, value.data, value.size, shown, &shown_size, error) != FKSDB_OK) {
        return error->status;
    }
    puts(shown);
    return FKSDB_OK;
}

int main(int argc, char **argv)
{
    fksdb_error error = {FKSDB_NO_MEMORY, 0, "out of memory"};
    fksdb_options options = FKSDB_OPTIONS_INIT;
    fksdb_cursor *cursor = NULL;
    fksdb *db = NULL;

    if (argc != 3) {
        fprintf(stderr, "usage: typed FILE KEY\n");
        return 2;
    }
    options.error = &error;
    fksdb_status status = fksdb_open(argv[1], &options, &db);
    if (status == FKSDB_OK) {
        status = fksdb_cursor_open(db, 0, &cursor);
    }
    if (status == FKSDB_OK) {
        status = print_value(db, cursor, argv[2], &error);
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    if (status != FKSDB_OK && status != FKSDB_NOT_FOUND) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }
    return status == FKSDB_OK ? 0 : 1;
}
