/* Numbers for people to read. Each result lives to the end of the full expression. */
#ifndef TOOLS_COMMON_UNITS_H
#define TOOLS_COMMON_UNITS_H

#include <stdint.h>

typedef struct {
    char text[32];
} readable;

readable readable_count(uint64_t count); /* "1,234,567" */
readable readable_size(uint64_t bytes);  /* "512 B", "1.2 MiB" */

/* The ending of a regular noun: "" for one, else "s". */
const char *plural(uint64_t count);

#endif
