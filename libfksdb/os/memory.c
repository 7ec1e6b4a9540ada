#include "libfksdb/os/memory.h"

#include "format/bytes.h"
#include "libfksdb/os/platform.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#if FKSDB_LINUX

void *fksdb_os_map_zeroes(size_t size)
{
    void *data = mmap(NULL, size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return data == MAP_FAILED ? NULL : data;
}

void fksdb_os_unmap_zeroes(void *data, size_t size)
{
    munmap(data, size);
}

#else

/* The allocator may keep what is freed, so the process can hold more than its budget. */
void *fksdb_os_map_zeroes(size_t size)
{
    return calloc(size, 1);
}

void fksdb_os_unmap_zeroes(void *data, size_t size)
{
    (void)size;
    free(data);
}

#endif

int fksdb_os_map(int descriptor, size_t size, const uint8_t **data)
{
    void *mapping = mmap(NULL, size, PROT_READ, MAP_SHARED, descriptor, 0);
    *data = mapping == MAP_FAILED ? NULL : mapping;
    if (mapping != MAP_FAILED) {
        return 0;
    }
    return errno == ENOSYS || errno == ENOTSUP || errno == EINVAL ? ENODEV : errno;
}

void fksdb_os_unmap(const uint8_t *data, size_t size)
{
    munmap((void *)data, size);
}

static size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

static size_t offset_in_page(const uint8_t *data)
{
    return (uintptr_t)data & (page_size() - 1);
}

void fksdb_os_advise(const uint8_t *data, size_t size, fksdb_advice advice)
{
    size_t before = offset_in_page(data);
    void *start = (void *)(data - before);
    if (advice <= FKSDB_SOON) {
        static const int advices[] = {[FKSDB_RANDOM] = POSIX_MADV_RANDOM,
                                      [FKSDB_NORMAL] = POSIX_MADV_NORMAL,
                                      [FKSDB_SEQUENTIAL] = POSIX_MADV_SEQUENTIAL,
                                      [FKSDB_SOON] = POSIX_MADV_WILLNEED};
        posix_madvise(start, size + before, advices[advice]);
        return;
    }
#if FKSDB_LINUX
    madvise(start, size + before, advice == FKSDB_DONE ? MADV_DONTNEED : MADV_HUGEPAGE);
#else
    posix_madvise(start, size + before,
                  advice == FKSDB_DONE ? POSIX_MADV_DONTNEED : POSIX_MADV_NORMAL);
#endif
}

void fksdb_os_prefault(const uint8_t *data, size_t size)
{
    const volatile uint8_t *bytes = data;
    size_t step = page_size();
    for (size_t i = 0; i < size; i += step - offset_in_page(data + i)) {
        (void)bytes[i];
    }
}

int fksdb_os_lock(const uint8_t *data, size_t size)
{
    size_t before = offset_in_page(data);
    return mlock(data - before, size + before) != 0 ? errno : 0;
}

void fksdb_os_unlock(const uint8_t *data, size_t size)
{
    size_t before = offset_in_page(data);
    munlock(data - before, size + before);
}

bool fksdb_os_is_cached(const uint8_t *byte)
{
#if FKSDB_LINUX
    unsigned char state = 0;
    return mincore((void *)(byte - offset_in_page(byte)), 1, &state) == 0 && (state & 1) != 0;
#else
    (void)byte;
    return false;
#endif
}

uint64_t fksdb_os_disk_faults(void)
{
    struct rusage usage;
#if FKSDB_LINUX
    int who = 1; /* RUSAGE_THREAD, which only _GNU_SOURCE names */
#else
    int who = RUSAGE_SELF;
#endif
    return getrusage(who, &usage) == 0 ? (uint64_t)usage.ru_majflt : 0;
}

uint64_t fksdb_os_nanoseconds(void)
{
    struct timespec now = {0, 0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}
