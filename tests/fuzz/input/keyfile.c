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

static bool is_one_line(fksdb_slice key)
{
    return memchr(key.data, '\n', key.size) == NULL && memchr(key.data, '\r', key.size) == NULL;
}

static void read_keys(keyfile *keys, const fksdb_type *type)
{
    char number[FKSDB_NETWORK_SIZE];
    fksdb_slice key;

    for (int blocks = 0; blocks < MAX_BLOCKS;) {
        keyfile_result result = keyfile_next(keys, &key, number);
        if (result == KEYFILE_END || result == KEYFILE_FAILED) {
            return;
        }
        if (result == KEYFILE_DRAINED) {
            blocks++;
        } else if (key.size == 0 || key.size > FKSDB_MAX_KEY_SIZE ||
                   !(type_converts(type)
                         ? fksdb_type_check(type, key.data, key.size, NULL) == FKSDB_OK
                         : is_one_line(key))) {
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
    for (size_t i = 0; fksdb_type_list(FKSDB_KEYS, i) != NULL; i++) {
        const char *name = fksdb_type_list(FKSDB_KEYS, i);
        fksdb_type type;
        (void)fksdb_type_find(name, strlen(name), FKSDB_KEYS, &type, NULL);
        keyfile *keys = keyfile_open(path, &(text_options){.comment = i % 2 ? "#" : NULL}, &type);
        if (keys != NULL) {
            keyfile_split_ranges(keys);
            read_keys(keys, &type);
        }
        keyfile_close(keys);
    }
    (void)close(descriptor);
    return 0;
}
