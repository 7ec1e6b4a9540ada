/* Fuzzes the reader of key files, and with it the gzip and zstd filters. */
#include "tools/text/keyfile.h"
#include "tests/fuzz/input/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A few compressed bytes can stand for gigabytes. */
enum { MAX_BLOCKS = 256 };

/* The text of a typed key must give the same key again. */
static bool reads_back(text_type type, fksdb_slice key)
{
    static char room[2 * FKSDB_MAX_KEY_SIZE + 4];
    static char bytes[FKSDB_MAX_KEY_SIZE];
    fksdb_slice again = type_write(type, PART_KEY, key, room);

    return type_read(type, PART_KEY, &again, bytes) && again.size == key.size &&
           memcmp(again.data, key.data, key.size) == 0;
}

static bool is_one_line(fksdb_slice key)
{
    return memchr(key.data, '\n', key.size) == NULL && memchr(key.data, '\r', key.size) == NULL;
}

static void read_keys(keyfile *keys, text_type type)
{
    char number[LARGEST_INTEGER];
    fksdb_slice key;

    for (int blocks = 0; blocks < MAX_BLOCKS;) {
        keyfile_result result = keyfile_next(keys, &key, number);
        if (result == KEYFILE_END || result == KEYFILE_FAILED) {
            return;
        }
        if (result == KEYFILE_DRAINED) {
            blocks++;
        } else if (key.size == 0 || key.size > FKSDB_MAX_KEY_SIZE ||
                   !(type_converts(type) ? reads_back(type, key) : is_one_line(key))) {
            abort();
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[32];
    int descriptor = memfd_create("keys", MFD_CLOEXEC);

    if (descriptor < 0 || write(descriptor, data, size) != (ssize_t)size) {
        abort();
    }
    (void)snprintf(path, sizeof path, "/dev/fd/%d", descriptor);
    for (text_type type = TYPE_TEXT; type <= TYPE_U64; type++) {
        keyfile *keys =
            keyfile_open(path, &(text_options){.comment = type == TYPE_HEX ? "#" : NULL}, type);
        if (keys != NULL) {
            read_keys(keys, type);
        }
        keyfile_close(keys);
    }
    (void)close(descriptor);
    return 0;
}
