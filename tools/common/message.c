#include "tools/common/message.h"

#include "tools/common/utf8.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LINE_CAPACITY = 8192 };

static const char *program = "fksdb";
static bool status_is_shown;

void message_name_set(const char *name)
{
    program = name;
}

const char *message_name(void)
{
    return program;
}

/* The size of the character at bytes if a terminal would show it and not obey it, or else 0. */
static size_t printable_size(const unsigned char *bytes, size_t size)
{
    uint32_t code = 0;
    size_t length = utf8_decode(bytes, size, &code);
    return code < 0x20 || (code >= 0x7f && code < 0xa0) ? 0 : length;
}

size_t message_spell(char piece[PIECE_CAPACITY], const unsigned char *bytes, size_t size,
                     bool in_quotes)
{
    static const char special[] = "\t\n\r\"\\";
    static const char letters[] = "tnr\"\\";
    const char *found = memchr(special, bytes[0], in_quotes ? 5 : 3);
    size_t length = printable_size(bytes, size);

    if (found != NULL) {
        (void)snprintf(piece, PIECE_CAPACITY, "\\%c", letters[found - special]);
    } else if (length == 0) {
        (void)snprintf(piece, PIECE_CAPACITY, "\\x%02x", bytes[0]);
    } else {
        (void)snprintf(piece, PIECE_CAPACITY, "%.*s", (int)length, (const char *)bytes);
    }
    return length != 0 ? length : 1;
}

static size_t escape(char *text, size_t capacity, const unsigned char *bytes, size_t size,
                     bool in_quotes)
{
    static const char more[] = "...";
    size_t used = 0;
    size_t at = 0;

    while (at < size && capacity - used >= PIECE_CAPACITY - 1 + sizeof more) {
        at += message_spell(text + used, bytes + at, size - at, in_quotes);
        used += strlen(text + used);
    }
    return used + (size_t)snprintf(text + used, capacity - used, "%s", at < size ? more : "");
}

size_t message_escape(char *text, size_t capacity, const void *data, size_t size)
{
    return escape(text, capacity, data, size, false);
}

quoted quote(const void *data, size_t size)
{
    quoted result = {"\""};
    size_t length = escape(result.text + 1, sizeof result.text - 2, data, size, true);
    result.text[length + 1] = '"';
    return result;
}

void message_status(const char *line)
{
    if (line != NULL || status_is_shown) {
        (void)fprintf(stderr, "\r%s\033[K", line != NULL ? line : "");
    }
    status_is_shown = line != NULL;
}

void message_from_list(const char *format, va_list arguments)
{
    char raw[LINE_CAPACITY];
    char line[LINE_CAPACITY];

    (void)vsnprintf(raw, sizeof raw, format, arguments);
    message_escape(line, sizeof line, raw, strlen(raw));
    message_status(NULL);
    (void)fprintf(stderr, "%s: %s\n", program, line);
}

void message(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    message_from_list(format, arguments);
    va_end(arguments);
}

void message_fatal(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    message_from_list(format, arguments);
    va_end(arguments);
    exit(EXIT_TROUBLE);
}
