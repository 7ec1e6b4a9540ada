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

static void read_keys(keyfile *keys)
{
    fksdb_slice key;

    for (int blocks = 0; blocks < MAX_BLOCKS;) {
        keyfile_result result = keyfile_next(keys, &key);
        if (result == KEYFILE_END || result == KEYFILE_FAILED) {
            return;
        }
        if (result == KEYFILE_DRAINED) {
            blocks++;
        } else if (key.size == 0 || key.size > FKSDB_MAX_KEY_SIZE ||
                   memchr(key.data, '\n', key.size) != NULL ||
                   memchr(key.data, '\r', key.size) != NULL) {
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
    keyfile *keys = keyfile_open(path, NULL);
    if (keys != NULL) {
        read_keys(keys);
    }
    keyfile_close(keys);
    (void)close(descriptor);
    return 0;
}
