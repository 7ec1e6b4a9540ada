#include "tests/fuzz/input/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static ssize_t produce(stream *input, char *output, size_t room)
{
    feed *source = input->state;
    size_t size = source->size < source->step ? source->size : source->step;

    size = size < room ? size : room;
    if (size > 0) {
        memcpy(output, source->data, size);
        source->data += size;
        source->size -= size;
    }
    return (ssize_t)size;
}

void feed_open(feed *source, stream *input)
{
    if (!stream_open(input, "/dev/null")) {
        abort();
    }
    input->produce = produce;
    input->state = source;
}

/* Messages are still formatted, but go nowhere. libFuzzer and the sanitizers keep the real one. */
int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    stderr = fopen("/dev/null", "we");
    if (stderr == NULL) {
        abort();
    }
    return 0;
}
