/* Checks that a line is one JSON object, and finds chosen fields at its top level. */
#ifndef TOOLS_PARSE_JSON_JSON_OBJECT_H
#define TOOLS_PARSE_JSON_JSON_OBJECT_H

#include "tools/text/lines.h"

enum { MAX_JSON_DEPTH = 512 };

typedef struct {
    const char *name; /* NULL matches nothing */
    char *text;       /* the value as the line spells it, quotes and all; NULL if it is absent */
    size_t size;
} json_field;

/* Each prints why if it returns false. The first looks only at how the line starts. */
bool json_object_starts(const char *name, uint64_t number, const line *text);
bool json_object_read(const char *name, uint64_t number, const line *text, json_field *fields,
                      size_t count);

#endif
