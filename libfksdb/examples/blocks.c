/* Says which Unicode block a code point is in: blocks FILE CODE_POINT, such as U+20AC.
 *
 * Given the path of Blocks.txt as well, it first builds FILE from that. The key of a block is its
 * first code point, big-endian so that key order is numeric. The floor of a code point is then the
 * only block that it can be in, and the value says where that block ends. */
#include <fksdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { POINT_SIZE = 4, LAST_POINT = 0x10ffff };

static void store(unsigned char *bytes, unsigned long point)
{
    for (int i = 0; i < POINT_SIZE; i++) {
        bytes[i] = (unsigned char)(point >> (24 - 8 * i));
    }
}

/* A line such as "20A0..20CF; Currency Symbols" is a block. Any other is a comment or empty. */
static void add_block(fksdb_writer *writer, char *line)
{
    unsigned char first[POINT_SIZE];
    unsigned char value[POINT_SIZE + 256];
    char *rest = line;

    store(first, strtoul(line, &rest, 16));
    if (rest == line || strncmp(rest, "..", 2) != 0) {
        return;
    }
    store(value, strtoul(rest + 2, &rest, 16));
    rest += strspn(rest, "; ");
    size_t size = strcspn(rest, "\r\n");
    memcpy(value + POINT_SIZE, rest, size);
    fksdb_writer_add(writer, first, POINT_SIZE, value, POINT_SIZE + size);
}

static int build(const char *path, const char *source)
{
    fksdb_error error;
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    options.error = &error;
    fksdb_writer *writer;
    char line[256];
    FILE *blocks = fopen(source, "r");
    if (blocks == NULL) {
        perror(source);
        return 2;
    }

    fksdb_status status = fksdb_writer_open(path, &options, &writer);
    if (status == FKSDB_OK) {
        fksdb_writer_set_metadata(writer, "source", source, strlen(source));
        while (fgets(line, sizeof line, blocks) != NULL) {
            add_block(writer, line);
        }
        status = ferror(blocks) ? FKSDB_IO_ERROR : fksdb_writer_finish(writer);
        fksdb_writer_close(writer);
    }
    if (status != FKSDB_OK) {
        fprintf(stderr, "%s\n", ferror(blocks) ? "cannot read the blocks" : error.message);
    }
    fclose(blocks);
    return status == FKSDB_OK ? 0 : 2;
}

static int print_block(fksdb_cursor *cursor, const char *text)
{
    const char *digits = strncmp(text, "U+", 2) == 0 ? text + 2 : text;
    char *end;
    unsigned long point = strtoul(digits, &end, 16);
    if (end == digits || *end != '\0' || point > LAST_POINT) {
        fprintf(stderr, "a code point is hexadecimal, from U+0 to U+10FFFF\n");
        return 2;
    }

    unsigned char key[POINT_SIZE];
    fksdb_slice first;
    fksdb_slice value;
    store(key, point);
    fksdb_status status = fksdb_cursor_floor(cursor, key, sizeof key, &first, &value);
    if (status != FKSDB_OK && status != FKSDB_NOT_FOUND) {
        fprintf(stderr, "%s\n", fksdb_cursor_error(cursor)->message);
        return 2;
    }
    if (status != FKSDB_OK || value.size < POINT_SIZE || memcmp(key, value.data, POINT_SIZE) > 0) {
        puts("No_Block");
        return 1;
    }
    printf("%.*s\n", (int)(value.size - POINT_SIZE), (const char *)value.data + POINT_SIZE);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 3 && argc != 4) {
        fprintf(stderr, "usage: blocks FILE CODE_POINT [BLOCKS_TXT]\n");
        return 2;
    }
    if (argc == 4 && build(argv[1], argv[3]) != 0) {
        return 2;
    }

    fksdb_error error;
    fksdb_options options = FKSDB_OPTIONS_INIT;
    options.error = &error;
    fksdb *db;
    if (fksdb_open(argv[1], &options, &db) != FKSDB_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }
    fksdb_cursor *cursor;
    int result = fksdb_cursor_open(db, 0, &cursor) == FKSDB_OK ? print_block(cursor, argv[2]) : 2;
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    return result;
}
