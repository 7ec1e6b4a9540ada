#include "cache.h"

#include "support.h"

#include <endian.h>
#include <fcntl.h>
#include <ftw.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static uint64_t total_size; /* nftw passes no context */

static int evict_file(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)place;
    int descriptor = open(path, O_RDONLY);
    if (kind == FTW_F) {
        require(fsync(descriptor) == 0 && posix_fadvise(descriptor, 0, 0, POSIX_FADV_DONTNEED) == 0,
                "evict a file");
        total_size += (uint64_t)status->st_size;
    }
    return close(descriptor);
}

static int read_file(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)place;
    static char buffer[128 * 1024];
    int descriptor = open(path, O_RDONLY);
    while (kind == FTW_F && read(descriptor, buffer, sizeof buffer) > 0) {
    }
    return close(descriptor);
}

static void read_range(int descriptor, uint64_t offset, uint64_t size)
{
    void *bytes = allocate((size_t)size, 1);
    require(pread(descriptor, bytes, (size_t)size, (off_t)offset) == (ssize_t)size,
            "read a section");
    free(bytes);
}

/* spec/format.md describes the header. A set's manifest has none, and is passed over. */
static int read_side_tables(const char *path, const struct stat *status, int kind,
                            struct FTW *place)
{
    (void)status;
    (void)place;
    enum { COUNT_AT = 100, TABLE_AT = 112, RECORDS_TYPE = 3 };
    int descriptor = open(path, O_RDONLY);
    char header[TABLE_AT];
    uint32_t count = 0;
    if (kind == FTW_F && posix_fadvise(descriptor, 0, 0, POSIX_FADV_RANDOM) == 0 &&
        read(descriptor, header, sizeof header) == TABLE_AT &&
        memcmp(header, "\211FKSDB\r\n", 8) == 0) {
        memcpy(&count, header + COUNT_AT, sizeof count);
    }
    for (uint32_t i = 0; i < le32toh(count); i++) {
        struct {
            uint64_t type, offset, size;
        } section;
        require(read(descriptor, &section, sizeof section) == (ssize_t)sizeof section,
                "read a header");
        if (le64toh(section.type) > RECORDS_TYPE) {
            read_range(descriptor, le64toh(section.offset), le64toh(section.size));
        }
    }
    return close(descriptor);
}

static int count_held(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)place;
    if (kind != FTW_F) {
        return 0;
    }
    size_t size = (size_t)status->st_size;
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    int descriptor = open(path, O_RDONLY);
    void *mapping = mmap(NULL, size, PROT_READ, MAP_SHARED, descriptor, 0);
    unsigned char *is_held = allocate(size / page + 1, 1);
    require(mapping != MAP_FAILED && mincore(mapping, size, is_held) == 0, "see what is in memory");
    for (size_t i = 0; i <= size / page; i++) {
        total_size += (is_held[i] & 1U) * page;
    }
    free(is_held);
    munmap(mapping, size);
    return close(descriptor);
}

static int remove_file(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

uint64_t cache_evict(const char *path)
{
    total_size = 0;
    require(nftw(path, evict_file, 4, 0) == 0, "evict the files");
    return total_size;
}

void cache_fill(const char *path)
{
    require(nftw(path, read_file, 4, 0) == 0, "read the files");
}

void cache_fill_side_tables(const char *path)
{
    require(nftw(path, read_side_tables, 4, 0) == 0, "read the side tables");
}

uint64_t cache_bytes_held(const char *path)
{
    total_size = 0;
    require(nftw(path, count_held, 4, 0) == 0, "examine the files");
    return total_size;
}

void cache_remove(const char *path)
{
    require(access(path, F_OK) != 0 || nftw(path, remove_file, 4, FTW_DEPTH | FTW_PHYS) == 0,
            "remove the files");
}

uint64_t cache_bytes_read(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (uint64_t)usage.ru_inblock * 512;
}
