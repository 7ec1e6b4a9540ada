#include "tools/common/scratch.h"

#include <stdlib.h>

enum { SMALLEST = 256 };

char *scratch_take(scratch *self, size_t size)
{
    if (self->data == NULL || size > self->size) {
        free(self->data);
        self->size = size > SMALLEST ? size : SMALLEST;
        self->data = malloc(self->size);
    }
    return self->data;
}
