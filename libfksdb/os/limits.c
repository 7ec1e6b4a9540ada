#include "libfksdb/os/limits.h"

#include "format/bytes.h"
#include "libfksdb/os/files.h"
#include "libfksdb/os/platform.h"
#include "libfksdb/os/resources.h"
#include "libfksdb/os/thread.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

unsigned fksdb_os_processors(void)
{
#if FKSDB_LINUX && defined(CPU_COUNT)
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        return (unsigned)CPU_COUNT(&allowed);
    }
#endif
#ifdef _SC_NPROCESSORS_ONLN
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (unsigned)online : 1;
#else
    return 1;
#endif
}

/* Where the system does not say, a small machine is assumed. */
static uint64_t physical_memory(void)
{
#ifdef _SC_PHYS_PAGES
    long pages = sysconf(_SC_PHYS_PAGES);
    if (pages > 0) {
        return (uint64_t)pages * (uint64_t)sysconf(_SC_PAGESIZE);
    }
#endif
    return (uint64_t)1 << 30;
}

static uint64_t left_of(uint64_t limit, uint64_t used)
{
    return limit - fksdb_min(limit, used);
}

#if FKSDB_LINUX

enum { LINE_SIZE = 1024 };

/* As fopen, but on a descriptor that is none of the standard three. */
static FILE *open_text(const char *path)
{
    FILE *file = fopen(path, "re");
    if (file == NULL || fileno(file) > STDERR_FILENO) {
        return file;
    }
    int descriptor = -1;
    FILE *moved =
        fksdb_os_duplicate(fileno(file), &descriptor) == 0 ? fdopen(descriptor, "r") : NULL;
    if (moved == NULL) {
        fksdb_os_close(&descriptor);
    }
    (void)fclose(file);
    return moved;
}

static bool starts_with_any(const char *line, const char *const *prefixes, size_t *length)
{
    for (; *prefixes != NULL; prefixes++) {
        *length = strlen(*prefixes);
        if (strncmp(line, *prefixes, *length) == 0) {
            return true;
        }
    }
    return false;
}

/* The sum of the numbers behind these prefixes at the starts of a file's lines, or the fallback if
 * there is none. */
static uint64_t read_sum(const char *path, const char *const *prefixes, uint64_t fallback)
{
    char line[LINE_SIZE];
    FILE *file = open_text(path);
    if (file == NULL) {
        return fallback;
    }
    uint64_t sum = 0;
    bool is_found = false;
    while (fgets(line, sizeof line, file) != NULL) {
        size_t length = 0;
        char *end = NULL;
        if (starts_with_any(line, prefixes, &length)) {
            sum += strtoull(line + length, &end, 10);
            is_found |= end != line + length;
        }
    }
    (void)fclose(file);
    return is_found ? sum : fallback;
}

/* The files of one version of control groups. Its memory.stat counts what cannot be dropped in two
 * ways: by owner, and by the lists that the pages are on. Only the second has locked files and the
 * kernel's own memory, but not every kernel or sandbox fills it in. */
typedef struct {
    const char *root;
    const char *limits[2];
    const char *by_owner[3];
    const char *by_list[10];
} group_layout;

static uint64_t read_group_sum(const group_layout *layout, const char *group, const char *name,
                               const char *const *prefixes, uint64_t fallback)
{
    char path[2 * LINE_SIZE];
    (void)snprintf(path, sizeof path, "%s%s/%s", layout->root, group, name);
    return read_sum(path, prefixes, fallback);
}

/* The least that a group or one of its ancestors has left, if that is below room. Shortens group.
 */
static uint64_t group_room(const group_layout *layout, char *group, uint64_t room)
{
    static const char *const whole_line[] = {"", NULL};
    for (char *end = group + strcspn(group, "\n"); end != NULL; end = strrchr(group, '/')) {
        uint64_t limit = UINT64_MAX;
        *end = '\0';
        for (size_t i = 0; i < 2 && layout->limits[i] != NULL; i++) {
            limit = fksdb_min(
                limit, read_group_sum(layout, group, layout->limits[i], whole_line, UINT64_MAX));
        }
        if (limit >> 62 == 0) { /* version 1 writes no limit as a number near 2^63 */
            uint64_t used =
                fksdb_max(read_group_sum(layout, group, "memory.stat", layout->by_owner, 0),
                          read_group_sum(layout, group, "memory.stat", layout->by_list, 0));
            room = fksdb_min(room, left_of(limit, used));
        }
    }
    return room;
}

static uint64_t within_groups(uint64_t room)
{
    static const group_layout first = {
        "/sys/fs/cgroup/memory",
        {"memory.limit_in_bytes"},
        {"total_rss ", "total_shmem "},
        {"total_active_anon ", "total_inactive_anon ", "total_unevictable "}};
    static const group_layout second = {"/sys/fs/cgroup",
                                        {"memory.max", "memory.high"},
                                        {"anon ", "shmem "},
                                        {"active_anon ", "inactive_anon ", "unevictable ",
                                         "slab_unreclaimable ", "kernel_stack ", "pagetables ",
                                         "percpu ", "sock ", "zswap "}};
    char line[LINE_SIZE];
    FILE *groups = open_text("/proc/self/cgroup");
    if (groups == NULL) {
        return room;
    }
    while (fgets(line, sizeof line, groups) != NULL) {
        char *version_1 = strstr(line, ":memory:");
        if (version_1 != NULL) {
            room = group_room(&first, version_1 + 8, room);
        } else if (strncmp(line, "0::", 3) == 0) {
            room = group_room(&second, line + 3, room);
        }
    }
    (void)fclose(groups);
    return room;
}

static uint64_t read_kibibytes(const char *path, const char *prefix, uint64_t fallback)
{
    return 1024 * read_sum(path, (const char *const[]){prefix, NULL}, fallback / 1024);
}

#else

static uint64_t within_groups(uint64_t room)
{
    return room;
}

static uint64_t read_kibibytes(const char *path, const char *prefix, uint64_t fallback)
{
    (void)path;
    (void)prefix;
    return fallback;
}

#endif

static uint64_t available_memory(void)
{
    return read_kibibytes("/proc/meminfo", "MemAvailable:", physical_memory());
}

uint64_t fksdb_os_memory(void)
{
    return within_groups(available_memory());
}

/* The type of a resource is an int in POSIX, and an enum in glibc. */
static uint64_t resource_limit(unsigned short resource)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) {
        return UINT64_MAX;
    }
    return (uint64_t)limit.rlim_cur;
}

static uint64_t resource_room(unsigned short resource, const char *usage)
{
    uint64_t limit = resource_limit(resource);
    return limit == UINT64_MAX ? limit
                               : left_of(limit, read_kibibytes("/proc/self/status", usage, 0));
}

bool fksdb_os_is_confined(void)
{
    return resource_limit(RLIMIT_AS) != UINT64_MAX || resource_limit(RLIMIT_DATA) != UINT64_MAX;
}

uint64_t fksdb_os_descriptor_limit(void)
{
    return resource_limit(RLIMIT_NOFILE);
}

uint64_t fksdb_os_private_memory(void)
{
    uint64_t room =
        within_groups(available_memory() + read_kibibytes("/proc/meminfo", "SwapFree:", 0));
    return fksdb_min(room, fksdb_min(resource_room(RLIMIT_AS, "VmSize:"),
                                     resource_room(RLIMIT_DATA, "VmData:")));
}

/* The threads take at most half of what each limit leaves, as the program has its own needs. */
unsigned fksdb_os_thread_room(uint64_t reserved)
{
#ifdef __GLIBC__
    const uint64_t arena = 64 << 20; /* the addresses that malloc reserves for each thread */
#else
    const uint64_t arena = 0;
#endif
    uint64_t addresses = left_of(resource_room(RLIMIT_AS, "VmSize:"), reserved) / 2;
    uint64_t data = left_of(resource_room(RLIMIT_DATA, "VmData:"), reserved) / 2;
    uint64_t count = fksdb_min(addresses / (FKSDB_STACK_SIZE + arena), data / FKSDB_STACK_SIZE);
    return (unsigned)fksdb_min(fksdb_max(count, 1), UINT_MAX);
}
