/* A filter that turns text into UTF-8 with iconv. */
#ifndef TOOLS_TEXT_CONVERTER_H
#define TOOLS_TEXT_CONVERTER_H

#include "tools/text/stream.h"

bool converter_knows(const char *encoding);

/* The name must outlive the stream. If it was the user's choice, there is a warning where it
 * changes text that was evidently right. */
bool converter_stack(stream *input, const char *encoding, bool was_chosen);

#endif
