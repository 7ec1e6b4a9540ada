/* Looks up many keys in one call, which overlaps their cache misses. */
#include <fksdb.h>
#include <stdio.h>
#include <string.h>

enum { BATCH = 256 };

static fksdb_status print_batch(const fksdb *db, char **words, size_t count)
{
    fksdb_slice keys[BATCH];
    fksdb_slice values[BATCH];
    for (size_t i = 0; i < count; i++) {
        keys[i] = (fksdb_slice){words[i], strlen(words[i])};
    }

    fksdb_status status = fksdb_get_many(db, keys, count, values);
    for (size_t i = 0; i < count && status == FKSDB_OK; i++) {
        if (values[i].data == NULL) { /* absent; an empty value has data */
            continue;
        }
        printf("%s\t", words[i]);
        fwrite(values[i].data, 1, values[i].size, stdout);
        putchar('\n');
    }
    return status;
}

int main(int argc, char **argv)
{
    fksdb_error error;
    fksdb_options options = FKSDB_OPTIONS_INIT;
    options.error = &error;
    fksdb *db;
    if (argc < 3 || fksdb_open(argv[1], &options, &db) != FKSDB_OK) {
        fprintf(stderr, "%s\n", argc < 3 ? "usage: batch FILE KEY..." : error.message);
        return 2;
    }

    fksdb_status status = FKSDB_OK;
    for (int next = 2; next < argc && status == FKSDB_OK; next += BATCH) {
        size_t left = (size_t)(argc - next);
        status = print_batch(db, argv + next, left < BATCH ? left : BATCH);
    }
    if (status != FKSDB_OK) {
        fprintf(stderr, "%s\n", fksdb_status_message(status));
    }
    fksdb_close(db);
    return status == FKSDB_OK ? 0 : 1;
}
