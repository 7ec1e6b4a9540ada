/* What the fuzzers of the input formats share. */
#ifndef TESTS_FUZZ_INPUT_HARNESS_H
#define TESTS_FUZZ_INPUT_HARNESS_H

#include "tools/text/stream.h"

#include <stdint.h>

/* Bytes in memory, of which a read gives at most step. */
typedef struct {
    const uint8_t *data;
    size_t size;
    size_t step;
} feed;

void feed_open(feed *source, stream *input);

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
