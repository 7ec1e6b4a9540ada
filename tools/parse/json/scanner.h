/* A strict scanner for JSON (RFC 8259) that lies in memory. It changes and converts nothing, so
 * numbers keep their digits. It also takes NaN, Infinity and -Infinity, which Python writes, and
 * leaves it to its caller whether strings are UTF-8. */
#ifndef TOOLS_PARSE_JSON_SCANNER_H
#define TOOLS_PARSE_JSON_SCANNER_H

#include <stdbool.h>
#include <stddef.h>

enum { MAX_JSON_DEPTH = 512 };

/* After a failure, at is the place of the fault. If that is the end, more text might mend it. */
typedef struct {
    char *at;
    char *end;
    const char *fault;
    bool has_escape; /* in the latest string */
} json_scanner;

extern const char json_too_deep[]; /* one of the faults */

static inline bool json_is_space(char byte)
{
    return byte == ' ' || byte == '\n' || byte == '\t' || byte == '\r';
}

/* Moves past white space, and gives the byte that follows, or 0 at the end. */
static inline char json_peek(json_scanner *self)
{
    while (self->at < self->end && (unsigned char)*self->at <= ' ' && json_is_space(*self->at)) {
        self->at++;
    }
    return (char)(self->at < self->end ? *self->at : '\0');
}

static inline bool json_fail(json_scanner *self, const char *fault)
{
    self->fault = fault;
    return false;
}

/* Each moves past what it names, from its first byte. A value lies inside so many others. */
bool json_pass_string(json_scanner *self);
bool json_pass_value(json_scanner *self, size_t depth);

/* Removes the white space between the tokens of sound JSON, and gives the new size. */
size_t json_compact(char *text, size_t size);

#endif
