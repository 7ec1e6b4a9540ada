#include "tools/text/lines.h"

#include "tools/common/utf8.h"
#include "tools/text/recode.h"
#include "tools/text/report.h"

#include <string.h>

static size_t find_non_ascii(const stream *input, size_t at)
{
    return at + utf8_ascii_size(input->data + at, input->end - at);
}

/* Searches on from where each search stopped, so that a long line is read only once. */
static void search_on(lines *self)
{
    self->next_feed = lines_find(self->input, self->next_feed, '\n');
    self->next_return = lines_find(self->input, self->next_return, '\r');
    self->ascii_end = find_non_ascii(self->input, self->ascii_end);
}

bool lines_start(lines *self, stream *input, const text_options *options)
{
    const char *encoding = options->encoding;

    *self = (lines){.input = input, .mark_is_noted = recode_is_bytes(encoding)};
    if (options->comment != NULL) {
        self->comment = (fksdb_slice){options->comment, strlen(options->comment)};
    }
    if (!recode_start(input, encoding, &self->is_settled)) {
        return false;
    }
    self->next_feed = self->next_return = self->ascii_end = input->start;
    search_on(self);
    return true;
}

bool lines_fill(lines *self)
{
    size_t moved = self->input->start;

    if (!stream_fill(self->input)) {
        return false;
    }
    self->next_feed -= moved;
    self->next_return -= moved;
    self->ascii_end -= moved;
    self->unquoted_end = 0;
    search_on(self);
    return true;
}

void lines_inspect(lines *self, const line *taken, uint64_t number)
{
    const char *name = self->input->name;

    if (!self->is_settled && !utf8_is_valid(taken->data, taken->size)) {
        report_warning(name, number,
                       "the text is not UTF-8, and its bytes are taken unchanged; to convert a "
                       "code page, name it with --encoding, such as --encoding windows-1252");
        self->is_settled = true;
    }
    if (!self->mark_is_noted && taken->size >= UTF8_MARK_SIZE &&
        memcmp(taken->data, UTF8_MARK, UTF8_MARK_SIZE) == 0) {
        report_warning(name, number,
                       "a byte-order mark inside the file is kept as text; "
                       "if files were joined, give each as an input of its own");
        self->mark_is_noted = true;
    }
}

/* Moves the window and the searches past a line or a piece of one. */
static inline void pass(lines *self, const line *taken)
{
    stream *input = self->input;

    input->start += taken->size + taken->end_size;
    if (self->next_feed < input->start) {
        self->next_feed = lines_find(input, input->start, '\n');
    }
    if (self->next_return < input->start) {
        self->next_return = lines_find(input, input->start, '\r');
    }
    if (self->ascii_end < input->start) {
        lines_inspect(self, taken, self->number + 1);
        self->ascii_end = find_non_ascii(input, input->start);
    }
}

/* Tells CR from CRLF, and from the CR CR LF that comes of writing CRLF in Windows' text mode.
 * False if that takes bytes that have not been read. */
static bool measure_return(const lines *self, line *next)
{
    const stream *input = self->input;
    size_t after = self->next_return + 1;

    if (after < input->end && input->data[after] == '\r') {
        after++;
    }
    if (after == input->end && !input->has_ended) {
        return false;
    }
    if (after < input->end && input->data[after] == '\n') {
        next->end_size = after + 1 - self->next_return;
        next->ending = ENDING_FEED;
    } else {
        next->end_size = 1;
        next->ending = after == input->end ? ENDING_NONE : ENDING_RETURN;
    }
    return true;
}

line lines_unfinished(const lines *self)
{
    size_t end = self->next_return < self->next_feed ? self->next_return : self->next_feed;
    return (line){stream_unread(self->input), end - self->input->start, 0, ENDING_NONE};
}

bool lines_take_any(lines *self, line *next)
{
    *next = lines_unfinished(self);
    if (self->next_feed < self->next_return) {
        next->end_size = 1;
        next->ending = ENDING_FEED;
    } else if (self->next_return < self->input->end) {
        if (!measure_return(self, next)) {
            return false;
        }
    } else if (!self->input->has_ended || next->size == 0) {
        return false;
    }
    pass(self, next);
    self->number++;
    return true;
}

line lines_take_unfinished(lines *self)
{
    line piece = lines_unfinished(self);

    /* The last character stays: it may be cut short, and it keeps the line from looking over. */
    for (int i = 0; i < 4 && piece.size > 0; i++) {
        if (((unsigned char)piece.data[--piece.size] & 0xc0) != 0x80) {
            break;
        }
    }
    pass(self, &piece);
    return piece;
}

bool lines_refuse_mixed(lines *self, const line *taken)
{
    /* An empty line reads the same however it ends. */
    if (taken->ending == ENDING_NONE || taken->size == 0) {
        return true;
    }
    if (self->ending == ENDING_NONE) {
        self->ending = taken->ending;
        return true;
    }
    const char *mixture = "an LF follows lines that end with a lone CR";
    if (taken->ending == ENDING_RETURN) {
        mixture = "a lone CR follows lines that end with LF";
    }
    return report_error(self->input->name, self->number,
                        "%s, so a CR may be a line end or data; turn each into a line end with "
                        "tr '\\r' '\\n', or keep it as data in quoted csv, jsonl or cdb",
                        mixture);
}
