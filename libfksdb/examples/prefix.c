/* Prints the records whose keys start with a prefix. A cursor reads compressed files too. */
#include <fksdb.h>
#include <stdio.h>
#include <string.h>

static fksdb_status print_matches(fksdb_cursor *cursor, const char *prefix)
{
    size_t size = strlen(prefix);
    fksdb_slice key;
    fksdb_slice value;
    fksdb_status status = fksdb_cursor_seek(cursor, prefix, size);
    while (status == FKSDB_OK && (status = fksdb_cursor_next(cursor, &key, &value)) == FKSDB_OK) {
        if (key.size < size || memcmp(key.data, prefix, size) != 0) {
            break; /* keys come in order, so no later one matches */
        }
        fwrite(key.data, 1, key.size, stdout);
        putchar('\t');
        fwrite(value.data, 1, value.size, stdout);
        putchar('\n');
    }
    return status == FKSDB_NOT_FOUND ? FKSDB_OK : status;
}

int main(int argc, char **argv)
{
    fksdb_error error;
    fksdb_options options = FKSDB_OPTIONS_INIT;
    options.error = &error;
    fksdb *db;
    if (argc != 3 || fksdb_open(argv[1], &options, &db) != FKSDB_OK) {
        fprintf(stderr, "%s\n", argc != 3 ? "usage: prefix FILE PREFIX" : error.message);
        return 2;
    }

    fksdb_cursor *cursor;
    fksdb_status status = fksdb_cursor_open(db, FKSDB_CURSOR_VERIFY, &cursor);
    if (status != FKSDB_OK) {
        fprintf(stderr, "%s\n", fksdb_status_message(status));
    } else if ((status = print_matches(cursor, argv[2])) != FKSDB_OK) {
        fprintf(stderr, "%s\n", fksdb_cursor_error(cursor)->message);
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    return status == FKSDB_OK ? 0 : 1;
}
