/* Mappings and large buffers. Each int result is 0 or an errno. */
#ifndef FKSDB_OS_MEMORY_H
#define FKSDB_OS_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { FKSDB_LARGE_BUFFER = 96 * 1024 };

/* Zeroed memory. A large buffer costs nothing until it is touched, and goes back to the system
 * when freed, which malloc does not promise: the writer's budget rests on both. */
typedef struct {
    void *data;
    size_t size;
} fksdb_buffer;

bool fksdb_buffer_allocate(fksdb_buffer *buffer, uint64_t size);

/* The same, in huge pages where the system has them, for memory that is visited at random. */
bool fksdb_buffer_allocate_huge(fksdb_buffer *buffer, uint64_t size);

/* Makes room for size bytes, and may lose the content. It doubles, up to the cap, so that slowly
 * rising needs do not allocate each time. */
bool fksdb_buffer_grow(fksdb_buffer *buffer, uint64_t size, uint64_t cap);

/* Ignores an empty buffer, and leaves one. */
void fksdb_buffer_free(fksdb_buffer *buffer);

/* Where a large buffer comes from. The first gives NULL on failure. */
void *fksdb_os_map_zeroes(size_t size);
void fksdb_os_unmap_zeroes(void *data, size_t size);

/* ENODEV says that the file system cannot map files. */
int fksdb_os_map(int descriptor, size_t size, const uint8_t **data);
void fksdb_os_unmap(const uint8_t *data, size_t size);

typedef enum {
    FKSDB_RANDOM,
    FKSDB_NORMAL,
    FKSDB_SEQUENTIAL,
    FKSDB_SOON,
    FKSDB_DONE,
    FKSDB_IN_HUGE_PAGES /* on Linux from 5.18, a fault then reads aligned pieces of that size */
} fksdb_advice;

/* These take any range of a mapping, and widen it to whole pages. */
void fksdb_os_advise(const uint8_t *data, size_t size, fksdb_advice advice);
void fksdb_os_prefault(const uint8_t *data, size_t size);
int fksdb_os_lock(const uint8_t *data, size_t size);
void fksdb_os_unlock(const uint8_t *data, size_t size);

/* Whether the page of a mapped byte is in memory. False if the system cannot tell. */
bool fksdb_os_is_cached(const uint8_t *byte);

/* How often this thread, or else this process, has waited for a page from disk. */
uint64_t fksdb_os_disk_faults(void);

/* A monotonic clock. */
uint64_t fksdb_os_nanoseconds(void);

#endif
