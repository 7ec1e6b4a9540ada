/* Reads gzip and zstd input as what it holds. */
#ifndef TOOLS_TEXT_UNPACK_H
#define TOOLS_TEXT_UNPACK_H

#include "tools/text/stream.h"

/* Whether a sample starts like gzip or zstd. */
bool unpack_is_needed(const stream *input);

/* Stacks a decompressor on the stream if it needs one, and leaves a sample in its window. */
bool unpack_start(stream *input);

#endif
