#include "tools/text/recode.h"

#include "tools/text/converter.h"
#include "tools/text/report.h"

#include <string.h>
#include <strings.h>

bool recode_is_bytes(const char *encoding)
{
    return encoding != NULL && strcasecmp(encoding, "bytes") == 0;
}

bool recode_is_known(const char *encoding)
{
    return recode_is_bytes(encoding) || converter_knows(encoding);
}

static const char *wide_mark(const stream *input)
{
    if (stream_starts_with(input, "\xff\xfe\0\0", 4)) {
        return "UTF-32LE";
    }
    if (stream_starts_with(input, "\0\0\xfe\xff", 4)) {
        return "UTF-32BE";
    }
    if (stream_starts_with(input, "\xff\xfe", 2)) {
        return "UTF-16LE";
    }
    return stream_starts_with(input, "\xfe\xff", 2) ? "UTF-16BE" : NULL;
}

typedef enum { UNLIKELY, POSSIBLE, EVIDENT } likelihood;

/* Reads the sample as UTF-16 whose high bytes lie at this parity. Mostly ASCII is evident. Other
 * scripts show only in their tabs and line ends, which binary keys can mimic. */
static likelihood utf16_likelihood(const stream *input, size_t high)
{
    const unsigned char *bytes = (const unsigned char *)stream_unread(input);
    size_t size = stream_size(input) < STREAM_SAMPLE_SIZE ? stream_size(input) : STREAM_SAMPLE_SIZE;
    size_t ascii = 0;
    size_t breaks = 0;
    size_t stray_breaks = 0;

    if (input->has_ended && stream_size(input) % 2 != 0) {
        return UNLIKELY;
    }
    for (size_t at = 0; at + 1 < size; at += 2) {
        unsigned unit = (unsigned)bytes[at + high] << 8 | bytes[at + 1 - high];
        bool is_break = unit == '\t' || unit == '\n' || unit == '\r';
        if (unit < ' ' && !is_break) {
            return UNLIKELY;
        }
        ascii += unit < 0x7f;
        breaks += is_break;
        stray_breaks += !is_break && (bytes[at] == '\n' || bytes[at + 1] == '\n');
    }
    if (ascii > size / 4 && breaks >= stray_breaks && ascii > 1) {
        return EVIDENT;
    }
    return breaks > stray_breaks ? POSSIBLE : UNLIKELY;
}

/* Returns the encoding to convert from, or NULL. */
static const char *guess_utf16(const stream *input, bool *is_settled)
{
    likelihood little = utf16_likelihood(input, 1);
    likelihood big = utf16_likelihood(input, 0);
    const char *name = little >= big ? "UTF-16LE" : "UTF-16BE";

    if (little == EVIDENT || big == EVIDENT) {
        report_warning(input->name, 0,
                       "reading this as %s, though it has no byte-order mark; "
                       "--encoding bytes would keep its bytes unchanged",
                       name);
        return name;
    }
    if (little == POSSIBLE || big == POSSIBLE) {
        report_warning(input->name, 1,
                       "this may be UTF-16, but its bytes are taken unchanged; "
                       "choose with --encoding %s or --encoding bytes",
                       name);
        *is_settled = true;
    }
    return NULL;
}

/* A tool that adds a mark to marked text leaves two. Waits only for what may still be a mark. */
static bool drop_marks(stream *input)
{
    for (;;) {
        size_t size = stream_size(input);
        if (stream_starts_with(input, UTF8_MARK, UTF8_MARK_SIZE)) {
            input->start += UTF8_MARK_SIZE;
        } else if (input->has_ended || size >= UTF8_MARK_SIZE ||
                   !stream_starts_with(input, UTF8_MARK, size)) {
            return true;
        } else if (!stream_fill(input)) {
            return false;
        }
    }
}

bool recode_is_needed(const stream *input)
{
    return wide_mark(input) != NULL || stream_starts_with(input, UTF8_MARK, UTF8_MARK_SIZE) ||
           utf16_likelihood(input, 0) == EVIDENT || utf16_likelihood(input, 1) == EVIDENT;
}

bool recode_start(stream *input, const char *encoding, bool *is_settled)
{
    *is_settled = recode_is_bytes(encoding);
    if (*is_settled) {
        return true;
    }

    const char *asked = encoding;
    const char *marked = wide_mark(input);
    if (marked != NULL || stream_starts_with(input, UTF8_MARK, UTF8_MARK_SIZE)) {
        encoding = marked;
    } else if (encoding == NULL) {
        encoding = guess_utf16(input, is_settled);
    }
    return (encoding == NULL || converter_stack(input, encoding, encoding == asked)) &&
           drop_marks(input);
}
