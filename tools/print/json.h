/* Any bytes as a member of a JSON object, on standard output. */
#ifndef TOOLS_PRINT_JSON_H
#define TOOLS_PRINT_JSON_H

#include <stddef.h>

/* Prints "TEXT", which must be UTF-8. */
void json_string(const void *data, size_t size);

/* Prints "NAME":"TEXT". JSON strings hold only Unicode, so bytes that are not UTF-8 are printed
 * as "NAME_base64":"BASE64" instead. */
void json_bytes(const char *name, const void *data, size_t size);

/* As json_bytes, for a terminated string. */
void json_text(const char *name, const char *text);

#endif
