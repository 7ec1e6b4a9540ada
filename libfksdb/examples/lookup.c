#include <fksdb.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    fksdb_error error;
    fksdb_options options = FKSDB_OPTIONS_INIT;
    options.error = &error;
    fksdb *db;
    if (argc != 3 || fksdb_open(argv[1], &options, &db) != FKSDB_OK) {
        fprintf(stderr, "%s\n", argc != 3 ? "usage: lookup FILE KEY" : error.message);
        return 2;
    }

    fksdb_slice value; /* points into the file, until fksdb_close */
    fksdb_status status = fksdb_get(db, argv[2], strlen(argv[2]), &value);
    if (status == FKSDB_OK) {
        fwrite(value.data, 1, value.size, stdout);
        putchar('\n');
    } else {
        fprintf(stderr, "%s\n", fksdb_status_message(status));
    }
    fksdb_close(db);
    return status == FKSDB_OK ? 0 : 1;
}
