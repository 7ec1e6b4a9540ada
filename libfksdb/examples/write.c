/* Builds a file from pairs of arguments, in any order, and replaces the old one atomically. */
#include <fksdb.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    if (argc < 2 || argc % 2 != 0) {
        fprintf(stderr, "usage: write FILE [KEY VALUE]...\n");
        return 2;
    }

    fksdb_error error;
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    options.error = &error;
    fksdb_writer *writer;
    if (fksdb_writer_open(argv[1], &options, &writer) != FKSDB_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }

    /* A writer keeps its first error, so one test at the end is enough. */
    for (int i = 2; i < argc; i += 2) {
        fksdb_writer_add(writer, argv[i], strlen(argv[i]), argv[i + 1], strlen(argv[i + 1]));
    }
    fksdb_status status = fksdb_writer_finish(writer);
    if (status != FKSDB_OK) {
        fprintf(stderr, "%s\n", fksdb_writer_error(writer)->message);
    }
    fksdb_writer_close(writer);
    return status == FKSDB_OK ? 0 : 1;
}
