/* Turns text in another encoding into UTF-8. */
#ifndef TOOLS_TEXT_RECODE_H
#define TOOLS_TEXT_RECODE_H

#include "tools/text/stream.h"

#define UTF8_MARK "\xef\xbb\xbf"

enum { UTF8_MARK_SIZE = sizeof UTF8_MARK - 1 };

/* Whether an argument of --encoding, or NULL, says to take the input exactly as it is. */
bool recode_is_bytes(const char *encoding);

/* Whether this machine can read the encoding. */
bool recode_is_known(const char *encoding);

/* Whether recode_start, given no encoding, would change the text of this sample. */
bool recode_is_needed(const stream *input);

/* Drops a byte-order mark and stacks a converter, as the stream's sample needs. A mark outranks
 * the encoding, which may be NULL. Sets *is_settled unless the text has yet to prove UTF-8. */
bool recode_start(stream *input, const char *encoding, bool *is_settled);

#endif
