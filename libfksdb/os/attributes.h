/* Extended attributes, where the system has them. Each int result is 0 or an errno; ENOTSUP means
 * that the file can have none. */
#ifndef FKSDB_OS_ATTRIBUTES_H
#define FKSDB_OS_ATTRIBUTES_H

#include <stddef.h>

/* A file to read them from: an open one, or else a name in a directory. */
typedef struct {
    int descriptor; /* or -1 */
    int directory;
    const char *name;
} fksdb_attribute_source;

/* Reads a value or, with no name, all the names, each with its terminator. The caller frees *bytes.
 */
int fksdb_os_attribute_read(const fksdb_attribute_source *source, const char *name, void **bytes,
                            size_t *size);

/* A NULL value removes the attribute. */
int fksdb_os_attribute_write(int descriptor, const char *name, const void *value, size_t size);

#endif
