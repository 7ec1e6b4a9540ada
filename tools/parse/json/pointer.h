/* JSON Pointers (RFC 6901), such as /user/names/0. */
#ifndef TOOLS_PARSE_JSON_POINTER_H
#define TOOLS_PARSE_JSON_POINTER_H

#include "fksdb.h"

#include <stdbool.h>

bool pointer_is_valid(const char *pointer);

/* The size of the first step of a pointer that is not empty, with its slash. */
size_t pointer_step_size(const char *pointer);

/* Whether the first step leads to a member of this name, which is a JSON string with its quotes, or
 * to the element with this number. */
bool pointer_names(const char *pointer, fksdb_slice name);
bool pointer_numbers(const char *pointer, uint64_t number);

/* Whether such a JSON string means exactly this text. */
bool pointer_spells(fksdb_slice name, fksdb_slice text);

#endif
