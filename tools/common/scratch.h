/* Memory for one piece of work at a time, which grows to the largest. */
#ifndef TOOLS_COMMON_SCRATCH_H
#define TOOLS_COMMON_SCRATCH_H

#include <stddef.h>

/* Start with zeroes, and free the data at the end. */
typedef struct {
    char *data;
    size_t size;
} scratch;

/* Gives at least so many bytes, without their old content, or NULL. */
char *scratch_take(scratch *self, size_t size);

#endif
