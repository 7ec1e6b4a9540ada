/* The text of cdbmake and cdb -d: "+KLEN,VLEN:KEY->VALUE" lines, and then an empty one. */
#include "tools/parse/parser.h"
#include "tools/text/recode.h"

#include <string.h>

/* More than the longest "+KLEN,VLEN:" that is within the limits. */
enum { LENGTHS_CAPACITY = 64 };

typedef struct {
    size_t key_at;
    size_t key_size;
    size_t value_size;
} lengths;

/* Reads digits and then a mark. A number past every limit stays past them, and cannot wrap. */
static bool read_length(const char *text, size_t size, size_t *at, char mark, size_t *length)
{
    size_t first = *at;
    uint64_t number = 0;

    for (; *at < size && text[*at] >= '0' && text[*at] <= '9'; ++*at) {
        number = number * 10 + (uint64_t)(text[*at] - '0');
        if (number > FKSDB_MAX_VALUE_SIZE) {
            number = FKSDB_MAX_VALUE_SIZE + 1;
        }
    }
    *length = (size_t)number;
    return *at > first && *at < size && text[(*at)++] == mark;
}

static bool read_lengths(const parser *self, uint64_t number, lengths *record)
{
    const char *text = stream_unread(self->input);
    size_t size = stream_size(self->input);

    size = size < LENGTHS_CAPACITY ? size : LENGTHS_CAPACITY;
    if (stream_starts_with(self->input, UTF8_MARK, UTF8_MARK_SIZE)) {
        return report_error(self->name, number, "cdb text cannot have a byte-order mark");
    }
    record->key_at = 1;
    if (text[0] != '+' || !read_length(text, size, &record->key_at, ',', &record->key_size) ||
        !read_length(text, size, &record->key_at, ':', &record->value_size)) {
        const char *end = memchr(text, '\n', size);
        return report_error(self->name, number,
                            "expected a cdb record, +KLEN,VLEN:KEY->VALUE, but found %s",
                            quote(text, end != NULL ? (size_t)(end - text) : size).text);
    }
    if (record->key_size > FKSDB_MAX_KEY_SIZE) {
        return report_long_key(self->name, number);
    }
    return record->value_size <= FKSDB_MAX_VALUE_SIZE || report_long_value(self->name, number);
}

static uint64_t count_feeds(const char *text, size_t size)
{
    const char *end = text + size;
    uint64_t count = 0;

    for (; text < end && (text = memchr(text, '\n', (size_t)(end - text))) != NULL; text++) {
        count++;
    }
    return count;
}

static bool read_record(const parser *self, uint64_t *number)
{
    stream *input = self->input;
    lengths record = {0};

    if (!read_lengths(self, *number, &record)) {
        return false;
    }
    size_t value_at = record.key_at + record.key_size + 2;
    size_t size = value_at + record.value_size + 1;
    if (!stream_want(input, size)) {
        return false;
    }
    if (stream_size(input) < size) {
        return report_error(self->name, *number, "the input ends inside this record");
    }

    const char *text = stream_unread(input);
    if (memcmp(text + value_at - 2, "->", 2) != 0) {
        return report_error(self->name, *number, "no \"->\" after a key of %zu bytes",
                            record.key_size);
    }
    if (text[size - 1] != '\n') {
        return report_error(self->name, *number, "no newline after a value of %zu bytes%s",
                            record.value_size,
                            text[size - 1] == '\r' ? "; cdb text cannot have CRLF line ends" : "");
    }
    if (!parser_emit(self, (fksdb_slice){text + record.key_at, record.key_size},
                     (fksdb_slice){text + value_at, record.value_size}, *number)) {
        return false;
    }
    *number += count_feeds(text, size);
    input->start += size;
    return true;
}

/* Records after an empty line are read too, so that dumps can be joined and none is lost. */
bool parse_cdb(parser *self)
{
    stream *input = self->input;
    uint64_t number = 1;
    bool is_closed = false;

    while (stream_want(input, LENGTHS_CAPACITY)) {
        if (stream_size(input) == 0) {
            return is_closed || report_error(self->name, number,
                                             "the empty line that closes cdb text is missing; "
                                             "is the input cut short?");
        }
        is_closed = *stream_unread(input) == '\n';
        if (is_closed) {
            input->start++;
            number++;
        } else if (!read_record(self, &number)) {
            return false;
        }
    }
    return false;
}
