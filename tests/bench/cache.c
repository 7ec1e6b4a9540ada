#include "cache.h"

#include "support.h"

#include <fcntl.h>
#include <ftw.h>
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
