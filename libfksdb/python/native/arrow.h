/* The structs of Arrow's C data and stream interfaces. Their layout is fixed by its specification.
 * A struct whose release is NULL has been released or moved. */
#ifndef FKSDB_PYTHON_NATIVE_ARROW_H
#define FKSDB_PYTHON_NATIVE_ARROW_H

#include <stdint.h>

/* The names of capsules that hold them. */
#define SCHEMA_CAPSULE "arrow_schema"
#define ARRAY_CAPSULE "arrow_array"
#define STREAM_CAPSULE "arrow_array_stream"

enum { ARROW_NULLABLE = 2 };

typedef struct arrow_schema {
    const char *format, *name, *metadata;
    int64_t flags, child_count;
    struct arrow_schema **children, *dictionary;
    void (*release)(struct arrow_schema *self);
    void *own;
} arrow_schema;

typedef struct arrow_array {
    int64_t length, null_count, offset, buffer_count, child_count;
    const void **buffers;
    struct arrow_array **children, *dictionary;
    void (*release)(struct arrow_array *self);
    void *own;
} arrow_array;

typedef struct arrow_stream {
    int (*get_schema)(struct arrow_stream *self, arrow_schema *schema);
    int (*get_next)(struct arrow_stream *self, arrow_array *batch);
    const char *(*get_last_error)(struct arrow_stream *self);
    void (*release)(struct arrow_stream *self);
    void *own;
} arrow_stream;

/* For any of them. */
#define ARROW_RELEASE(self) ((self)->release != NULL ? (self)->release(self) : (void)0)

/* Arrow's letters for integers of 1, 2, 4 and 8 bytes, and for floats of 2, 4 and 8, by the
 * logarithm of their width. */
#define ARROW_SIGNED "csil"
#define ARROW_UNSIGNED "CSIL"
#define ARROW_FLOAT " efg"

#endif
