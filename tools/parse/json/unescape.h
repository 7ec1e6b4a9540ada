/* Decodes text in place. Each function shrinks *size, and returns false if the text is invalid. */
#ifndef TOOLS_PARSE_JSON_UNESCAPE_H
#define TOOLS_PARSE_JSON_UNESCAPE_H

#include <stdbool.h>
#include <stddef.h>

/* What lies between the quotes of a well-formed JSON string. Half a surrogate pair is invalid. */
bool unescape_json(char *text, size_t *size);

/* Decodes one byte or escape of such text, and moves past it. Gives its size, or 0. */
size_t unescape_character(const char **at, const char *end, char output[4]);

/* RFC 4648, with or without the padding. */
bool unescape_base64(char *text, size_t *size);

#endif
