#include "tools/common/system.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#ifndef FKSDB_PORTABLE
#include <sys/ioctl.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif
#endif

void system_return_freed_memory(void)
{
#ifdef M_MMAP_THRESHOLD
    /* Left to adjust itself, glibc keeps large freed blocks and copies growing ones. */
    (void)mallopt(M_MMAP_THRESHOLD, 128 * 1024);
#endif
}

bool system_has_spare_addresses(void)
{
    struct rlimit limit;
    return SIZE_MAX > UINT32_MAX && getrlimit(RLIMIT_AS, &limit) == 0 &&
           limit.rlim_cur == RLIM_INFINITY;
}

size_t system_terminal_width(void)
{
#ifdef TIOCGWINSZ
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
#else
    const char *columns = getenv("COLUMNS");
    return columns != NULL ? strtoul(columns, NULL, 10) : 0;
#endif
}

locale_t system_unicode_locale(void)
{
    locale_t made = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    return made != NULL ? made : newlocale(LC_CTYPE_MASK, "en_US.UTF-8", NULL);
}

bool system_same_mtime(const struct stat *a, const struct stat *b)
{
#ifdef __APPLE__
    return a->st_mtime == b->st_mtime && a->st_mtimespec.tv_nsec == b->st_mtimespec.tv_nsec;
#else
    return a->st_mtime == b->st_mtime && a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
#endif
}
