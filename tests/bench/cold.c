/* usage: cold RECORDS QUERIES ROUNDS ENGINE[:WORK]...
 *
 * Prints "engine milliseconds KiB held" lines: the time and the reading that an engine takes for so
 * many queries, hits by default, in a file that has just been evicted. The open counts, unless the
 * engine brings its index or side tables into memory there; "held" is their size in bytes. A round
 * makes every engine's queries from the same fresh keys, and a figure is the median. */
#include "cache.h"
#include "engine.h"
#include "support.h"

#include <unistd.h>

typedef struct {
    const engine *kind;
    workload work;
    char path[PATH_SIZE];
    double *times, *sizes;
    uint64_t held;
} contender;

static void measure(contender *each, const queries *asked, size_t round)
{
    const engine *kind = each->kind;
    cache_evict(each->path);
    void *handle = NULL;
    if (strstr(kind->name, "+index") != NULL || strstr(kind->name, "+tables") != NULL) {
        handle = kind->open(each->path);
        each->held = cache_bytes_held(each->path);
    }
    uint64_t read_before = cache_bytes_read();
    double start = now();
    handle = handle != NULL ? handle : kind->open(each->path);
    uint64_t sum = kind->loops[each->work](handle, asked);
    each->times[round] = (now() - start) / 1e6;
    each->sizes[round] = (double)(cache_bytes_read() - read_before) / 1024;
    require(sum == asked->expected, "get the right answers");
    kind->close(handle);
    usleep(100000); /* for read-ahead that is under way, which would slow the next and stay in
                       memory */
}

static workload workload_after(const char *colon)
{
    int work = HIT;
    while (colon != NULL && strcmp(colon + 1, workload_names[work]) != 0) {
        require(++work < WORKS, "know a workload");
    }
    return (workload)work;
}

int main(int argc, char **argv)
{
    require(argc > 4, "understand the arguments");
    dataset data = dataset_load(argv[1]);
    size_t rounds = strtoul(argv[3], NULL, 10);
    size_t count = (size_t)argc - 4;
    contender *all = allocate(count, sizeof *all);
    for (size_t i = 0; i < count; i++) {
        char name[64];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(argv[4 + i], ":"), argv[4 + i]);
        all[i].kind = engine_named(name, argv[1], all[i].path);
        all[i].work = workload_after(strchr(argv[4 + i], ':'));
        require(all[i].kind->loops[all[i].work] != NULL, "find an engine's call for a workload");
        all[i].times = allocate(rounds, sizeof(double));
        all[i].sizes = allocate(rounds, sizeof(double));
        engine_build(all[i].kind, all[i].path, &data);
    }
    for (size_t round = 0; round < rounds; round++) {
        for (size_t i = 0; i < count; i++) {
            contender *each = &all[(i + round) % count];
            uint64_t state = round;
            queries asked = queries_draw(&data, strtoul(argv[2], NULL, 10), each->work, &state);
            measure(each, &asked, round);
            queries_free(&asked);
        }
    }
    for (size_t i = 0; i < count; i++) {
        printf("%s %.3f %.0f %llu\n", argv[4 + i], median(all[i].times, rounds),
               median(all[i].sizes, rounds), (unsigned long long)all[i].held);
        free(all[i].times);
        free(all[i].sizes);
    }
    free(all);
    return 0;
}
