#include "libfksdb/os/limits.h"

#include "format/bytes.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LINE_SIZE = 1024 };

unsigned fksdb_os_processors(void)
{
#ifdef CPU_COUNT
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
        return (unsigned)CPU_COUNT(&allowed);
    }
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (unsigned)online : 1;
}

/* The number behind a prefix at the start of a line of a file, or 0. */
static uint64_t read_number(const char *path, const char *prefix)
{
    char line[LINE_SIZE];
    uint64_t number = 0;
    FILE *file = fopen(path, "re");
    while (file != NULL && number == 0 && fgets(line, sizeof line, file) != NULL) {
        number = strncmp(line, prefix, strlen(prefix)) == 0
                     ? strtoull(line + strlen(prefix), NULL, 10)
                     : 0;
    }
    if (file != NULL) {
        (void)fclose(file);
    }
    return number;
}

/* The least number in the named file of a group and of its ancestors. Shortens group. */
static uint64_t group_limit(const char *root, char *group, const char *name)
{
    uint64_t limit = UINT64_MAX;
    for (char *end = group + strcspn(group, "\n"); end != NULL; end = strrchr(group, '/')) {
        char path[2 * LINE_SIZE];
        *end = '\0';
        (void)snprintf(path, sizeof path, "%s%s/%s", root, group, name);
        uint64_t number = read_number(path, "");
        limit = number > 0 ? fksdb_min(limit, number) : limit;
    }
    return limit;
}

uint64_t fksdb_os_memory(void)
{
    uint64_t limit = 1024 * read_number("/proc/meminfo", "MemAvailable:");
    if (limit == 0) {
        limit = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    }
    FILE *groups = fopen("/proc/self/cgroup", "re");
    if (groups == NULL) {
        return limit;
    }
    char line[LINE_SIZE];
    while (fgets(line, sizeof line, groups) != NULL) {
        char *version_1 = strstr(line, ":memory:");
        if (version_1 != NULL) {
            limit = fksdb_min(limit, group_limit("/sys/fs/cgroup/memory", version_1 + 8,
                                                 "memory.limit_in_bytes"));
        } else if (strncmp(line, "0::", 3) == 0) {
            limit = fksdb_min(limit, group_limit("/sys/fs/cgroup", line + 3, "memory.max"));
        }
    }
    (void)fclose(groups);
    return limit;
}
