/* Files of one key a line, however they were saved. */
#ifndef TOOLS_TEXT_KEYFILE_H
#define TOOLS_TEXT_KEYFILE_H

#include "tools/common/types.h"
#include "tools/text/lines.h"

#include <stdint.h>

typedef struct keyfile keyfile;

typedef enum {
    KEYFILE_KEY,
    KEYFILE_DRAINED, /* the next call may wait for input, and ends the life of the keys so far */
    KEYFILE_END,
    KEYFILE_FAILED /* the cause has been printed */
} keyfile_result;

/* The path "-" is standard input. It, the type and the options' texts must outlive the result. On
 * failure, prints why and returns NULL. */
keyfile *keyfile_open(const char *path, const text_options *options, const fksdb_type *type);

/* From now on, an empty line is the empty key, whatever the type. */
void keyfile_keep_empty_lines(keyfile *keys);

/* From now on, a range of addresses gives each of its networks, and is no error. */
void keyfile_split_ranges(keyfile *keys);

/* Gives the next key, which by default is never empty, and is never longer than FKSDB_MAX_KEY_SIZE.
 * The bytes of a number or a network go to the room. */
keyfile_result keyfile_next(keyfile *keys, fksdb_slice *key, char room[FKSDB_NETWORK_SIZE]);

/* About how many more keys have been read already. */
uint64_t keyfile_guess_keys_left(const keyfile *keys);

/* The line of the latest key, from 1. */
uint64_t keyfile_line(const keyfile *keys);

void keyfile_close(keyfile *keys);

#endif
