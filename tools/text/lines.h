/* Cuts text into lines that end with LF, CRLF or CR, without copying them. */
#ifndef TOOLS_TEXT_LINES_H
#define TOOLS_TEXT_LINES_H

#include "tools/text/find_byte.h"
#include "tools/text/report.h"
#include "tools/text/stream.h"

#include <stdint.h>
#include <string.h>

typedef enum { ENDING_NONE, ENDING_FEED, ENDING_RETURN } line_ending;

/* Lives until the next fill. The line end follows the text. */
typedef struct {
    char *data;
    size_t size;
    size_t end_size;
    line_ending ending; /* CRLF counts as a feed, and a CR that ends the input as none */
} line;

typedef struct {
    stream *input;
    uint64_t number;    /* of the line last taken */
    line_ending ending; /* of the first line that was checked */

    /* Places in the window, each found once for a block and not once for a line. */
    size_t next_feed;
    size_t next_return;
    size_t ascii_end;
    size_t unquoted_end; /* 0 until it is asked for */

    fksdb_slice comment; /* what a line to skip starts with; empty if none is */

    bool is_settled;    /* there is no need to warn of text that is not UTF-8 */
    bool mark_is_noted; /* nor of a byte-order mark inside the text */
} lines;

/* The flags that concern any text. Zeroes are the defaults. */
typedef struct {
    const char *encoding;
    const char *comment;
    size_t window_limit; /* for zstd */
} text_options;

/* The stream has a sample in its window. */
bool lines_start(lines *self, stream *input, const text_options *options);

/* Warns, once, of text that is not UTF-8. The calls that take lines do so themselves. */
void lines_inspect(lines *self, const line *taken, uint64_t number);

/* Whether a line, or the start of one, is to be skipped. */
static inline bool lines_is_comment(const lines *self, const line *text, uint64_t number)
{
    if (self->comment.size > 0) {
        return text->size >= self->comment.size &&
               memcmp(text->data, self->comment.data, self->comment.size) == 0;
    }
    if (text->size > 0 && text->data[0] == '#') {
        report_mark_hash_line(self->input->name, number);
    }
    return false;
}

/* Takes the next line, if the window holds all of it. If not, and the stream has not ended, fill
 * and try again. */
bool lines_take_any(lines *self, line *next);
bool lines_fill(lines *self);

/* The place of a byte in the window, from a place on; the window's end if it is not there. */
static inline size_t lines_find(const stream *input, size_t from, char byte)
{
    const char *found = find_byte(input->data + from, input->end - from, byte);
    return found != NULL ? (size_t)(found - input->data) : input->end;
}

/* As lines_take_any, but with no call for the usual line: ASCII that ends with LF. */
static inline bool lines_take(lines *self, line *next)
{
    stream *input = self->input;
    size_t feed = self->next_feed;

    if (feed >= self->next_return || feed >= self->ascii_end) {
        return lines_take_any(self, next);
    }
    *next = (line){stream_unread(input), feed - input->start, 1, ENDING_FEED};
    input->start = feed + 1;
    self->next_feed = lines_find(input, feed + 1, '\n');
    self->number++;
    return true;
}

/* For the line that was taken last. */
static inline bool lines_may_hold_quote(lines *self, const line *taken)
{
    size_t start = (size_t)(taken->data - self->input->data);

    if (self->unquoted_end <= start) {
        self->unquoted_end = lines_find(self->input, start, '"');
    }
    return self->unquoted_end < start + taken->size;
}

/* After lines_take found no line: the part of the next one that has been read. Taking it lets a
 * reader that copies pass a long line through a small window. */
line lines_unfinished(const lines *self);
line lines_take_unfinished(lines *self);

/* Refuses a lone CR and an LF as line ends of one file: either could then be part of a value. */
bool lines_refuse_mixed(lines *self, const line *taken);

static inline bool lines_check_end(lines *self, const line *taken)
{
    return taken->ending == self->ending || lines_refuse_mixed(self, taken);
}

#endif
