/* Reads gzip and zstd input as what it holds. */
#ifndef TOOLS_TEXT_UNPACK_H
#define TOOLS_TEXT_UNPACK_H

#include "tools/text/stream.h"

/* Whether a sample starts like gzip or zstd. */
bool unpack_is_needed(const stream *input);

/* Stacks a decompressor on the stream if it needs one, and leaves a sample in its window. zstd may
 * use a window of 128 MiB, or up to the limit if that is more. */
bool unpack_start(stream *input, size_t window_limit);

#endif
