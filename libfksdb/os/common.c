/* What is the same on every system. */
#include "format/bytes.h"
#include "libfksdb/os/input.h"
#include "libfksdb/os/memory.h"

#include <stdio.h>
#include <stdlib.h>

/* AddressSanitizer guards only what comes from malloc, so under it every buffer does. */
#ifndef __has_feature
#define __has_feature(feature) 0
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define LEAST_MAPPED_SIZE ((uint64_t)1 << 30)
#else
#define LEAST_MAPPED_SIZE FKSDB_LARGE_BUFFER
#endif

bool fksdb_buffer_allocate(fksdb_buffer *buffer, uint64_t size)
{
    void *data = NULL;
    if (size < LEAST_MAPPED_SIZE) {
        data = calloc(size > 0 ? (size_t)size : 1, 1);
    } else if (size <= PTRDIFF_MAX) {
        data = fksdb_os_map_zeroes((size_t)size);
    }
    *buffer = (fksdb_buffer){data, data == NULL ? 0 : (size_t)size};
    return data != NULL;
}

bool fksdb_buffer_allocate_huge(fksdb_buffer *buffer, uint64_t size)
{
    bool allocated = fksdb_buffer_allocate(buffer, size);
    if (buffer->size >= LEAST_MAPPED_SIZE) {
        fksdb_os_advise(buffer->data, buffer->size, FKSDB_IN_HUGE_PAGES);
    }
    return allocated;
}

bool fksdb_buffer_grow(fksdb_buffer *buffer, uint64_t size, uint64_t cap)
{
    if (size <= buffer->size) {
        return true;
    }
    uint64_t doubled = fksdb_min(2 * (uint64_t)buffer->size, cap);
    fksdb_buffer_free(buffer);
    return fksdb_buffer_allocate(buffer, fksdb_max(size, doubled));
}

void fksdb_buffer_free(fksdb_buffer *buffer)
{
    if (buffer->size >= LEAST_MAPPED_SIZE) {
        fksdb_os_unmap_zeroes(buffer->data, buffer->size);
    } else {
        free(buffer->data);
    }
    *buffer = (fksdb_buffer){NULL, 0};
}

char *fksdb_path_join(const char *directory, const char *name)
{
    size_t length = strlen(directory);
    size_t capacity = length + strlen(name) + 2;
    char *path = malloc(capacity);
    if (path != NULL) {
        const char *slash = length > 0 && directory[length - 1] == '/' ? "" : "/";
        (void)snprintf(path, capacity, "%s%s%s", directory, slash, name);
    }
    return path;
}
