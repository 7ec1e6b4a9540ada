/* For WebAssembly, which reads from a buffer or a callback. A path or a descriptor gives ENOTSUP,
 * so that a module needs no file system. */
#include "libfksdb/os/input.h"
#include "libfksdb/os/limits.h"
#include "libfksdb/os/memory.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *fksdb_os_describe_error(int number, char *buffer, size_t capacity)
{
    (void)snprintf(buffer, capacity, "%s", strerror(number));
    return buffer;
}

int fksdb_os_open_to_read(int directory, const char *name, int *descriptor)
{
    (void)directory, (void)name;
    *descriptor = -1;
    return ENOTSUP;
}

void fksdb_os_close(int *descriptor)
{
    *descriptor = -1;
}

int fksdb_os_describe(int directory, const char *name, fksdb_file_facts *facts)
{
    (void)directory, (void)name, (void)facts;
    return ENOTSUP;
}

int fksdb_os_read(int descriptor, void *buffer, size_t size, uint64_t offset)
{
    (void)descriptor, (void)buffer, (void)size, (void)offset;
    return ENOTSUP;
}

void *fksdb_os_map_zeroes(size_t size)
{
    return calloc(size, 1);
}

void fksdb_os_unmap_zeroes(void *data, size_t size)
{
    (void)size;
    free(data);
}

int fksdb_os_map(int descriptor, size_t size, const uint8_t **data)
{
    (void)descriptor, (void)size;
    *data = NULL;
    return ENOTSUP;
}

void fksdb_os_unmap(const uint8_t *data, size_t size)
{
    (void)data, (void)size;
}

void fksdb_os_prefault(const uint8_t *data, size_t size)
{
    (void)data, (void)size;
}

int fksdb_os_lock(const uint8_t *data, size_t size)
{
    (void)data, (void)size;
    return ENOTSUP;
}

void fksdb_os_unlock(const uint8_t *data, size_t size)
{
    (void)data, (void)size;
}

uint64_t fksdb_os_memory(void)
{
    return UINT32_MAX;
}

fksdb_process fksdb_os_process(void)
{
    return 1;
}

void fksdb_os_pause(unsigned milliseconds)
{
    (void)milliseconds;
}
