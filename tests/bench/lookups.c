/* usage: lookups [--faults] RECORDS QUERIES ROUNDS WORKS ENGINE...
 *
 * Builds each engine's file beside RECORDS unless it is there, and prints "engine work figure"
 * lines. WORKS names any of hit, absent, chained, batch, threads, floor, seek, prefix and scan. A
 * round puts fresh queries to every engine, starting with another one each time; a figure is the
 * median of the rounds, in nanoseconds for each lookup or scanned record.
 *
 * Each file is evicted and then read from start to end, or with --faults loaded by hits. */
#include "cache.h"
#include "engine.h"
#include "support.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { MOST_ENGINES = 16 };

typedef struct {
    const engine *kind;
    char path[PATH_SIZE];
    bool shares_file;
    void *handle;
    double *times[WORKS];
} contender;

typedef struct {
    query_loop *loop;
    void *handle;
    const queries *asked;
} task;

static void *answer(void *context)
{
    const task *work = context;
    require(work->loop(work->handle, work->asked) == work->asked->expected,
            "get the right answers");
    return NULL;
}

static cpu_set_t processors;

/* Left alone, a scheduler may keep both threads on one processor for so short a time. */
static void pin(int number)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    for (size_t i = 0; i < CPU_SETSIZE; i++) {
        if (CPU_ISSET(i, &processors) && number-- == 0) {
            CPU_SET(i, &one);
            require(sched_setaffinity(0, sizeof one, &one) == 0, "pin a thread");
        }
    }
}

/* One thread's part: it takes the caches from the last engine, waits for the others, and works. */
typedef struct {
    int number;
    task warm_up, work;
    atomic_int *unready;
    double start, end;
} lane;

static void *run_lane(void *context)
{
    lane *own = context;
    pin(own->number);
    answer(&own->warm_up);
    for (atomic_fetch_sub(own->unready, 1); atomic_load(own->unready) > 0;) {
    }
    own->start = now();
    answer(&own->work);
    own->end = now();
    return NULL;
}

/* The three sets of queries are for this thread, for a
 * second one, and for warming up. */
static double measure(const contender *each, int work, const queries asked[3])
{
    query_loop *loop = each->kind->loops[work];
    int count = work == THREADS ? 2 : 1;
    atomic_int unready = count;
    lane lanes[2];
    pthread_t second = 0;
    for (int i = 0; i < count; i++) {
        lanes[i] = (lane){
            i, {loop, each->handle, &asked[2]}, {loop, each->handle, &asked[i]}, &unready, 0, 0};
    }
    require(count == 1 || pthread_create(&second, NULL, run_lane, &lanes[1]) == 0,
            "start a thread");
    run_lane(&lanes[0]);
    require(count == 1 || pthread_join(second, NULL) == 0, "join a thread");
    return (fmax(lanes[0].end, lanes[count - 1].end) -
            fmin(lanes[0].start, lanes[count - 1].start)) /
           (double)asked->count / count;
}

static void load_by_faults(const contender *each, const dataset *data)
{
    uint64_t state = UINT64_MAX;
    uint64_t read_before = 0;
    do {
        read_before = cache_bytes_read();
        queries asked = queries_draw(data, data->count / 10 + 1, HIT, &state);
        answer(&(task){each->kind->loops[HIT], each->handle, &asked});
        queries_free(&asked);
    } while (cache_bytes_read() > read_before);
}

/* Opens the last of so many. Every file enters the page cache the same way, however it was
 * written. */
static void prepare(contender *all, size_t count, const dataset *data, bool by_faults)
{
    contender *each = &all[count - 1];
    for (contender *earlier = all; earlier < each; earlier++) {
        if (strcmp(earlier->path, each->path) == 0) {
            earlier->shares_file = each->shares_file = true;
        }
    }
    if (each->kind->build != NULL && !each->shares_file) {
        engine_build(each->kind, each->path, data);
        printf("%s size %llu\n", each->kind->name, (unsigned long long)cache_evict(each->path));
        if (!by_faults) {
            cache_fill(each->path);
        }
    }
    each->handle = each->kind->open(each->path);
    if (by_faults) {
        load_by_faults(each, data);
    }
}

static void print_medians(const contender *each, size_t rounds)
{
    for (int work = 0; work < WORKS; work++) {
        double time = median(each->times[work], rounds);
        if (time > 0) {
            printf("%s %s %.2f\n", each->kind->name, workload_names[work], time);
        }
    }
}

static void draw_all(queries asked[3], const dataset *data, size_t size, int work, uint64_t *state)
{
    size_t sizes[] = {size, work == THREADS ? size : 0, (size + 3) / 4};
    for (size_t i = 0; i < 3; i++) {
        queries_free(&asked[i]);
        asked[i] = queries_draw(data, sizes[i], (workload)work, state);
    }
}

/* Engines get the same queries, except where one would find in the processor's cache what another
 * has just read from the same file. */
static void run_round(contender *all, size_t count, const dataset *data, size_t size, int work,
                      size_t round)
{
    uint64_t state = round * WORKS + (size_t)work;
    queries asked[3] = {0};
    for (size_t i = 0; i < count; i++) {
        contender *each = &all[(i + round) % count];
        if (each->kind->loops[work] == NULL) {
            continue;
        }
        if (asked->keys == NULL || each->shares_file) {
            draw_all(asked, data, size, work, &state);
        }
        each->times[work][round] = measure(each, work, asked);
    }
    for (size_t i = 0; i < 3; i++) {
        queries_free(&asked[i]);
    }
}

int main(int argc, char **argv)
{
    static contender all[MOST_ENGINES];
    bool by_faults = argc > 1 && strcmp(argv[1], "--faults") == 0;
    argc -= by_faults;
    argv += by_faults;
    require(argc > 5 && argc <= 5 + MOST_ENGINES, "understand the arguments");
    for (int i = 5; i < argc; i++) {
        if (strcmp(argv[i], floor_engine.name) == 0) { /* it reads the records themselves */
            cache_evict(argv[1]);
        }
    }
    cache_fill(argv[1]);
    dataset data = dataset_load(argv[1]);
    require(sched_getaffinity(0, sizeof processors, &processors) == 0, "list the processors");
    size_t size = strtoul(argv[2], NULL, 10);
    size_t rounds = strtoul(argv[3], NULL, 10);
    size_t count = (size_t)argc - 5;
    for (size_t i = 0; i < count; i++) {
        all[i].kind = engine_named(argv[5 + i], argv[1], all[i].path);
        prepare(all, i + 1, &data, by_faults);
        for (int work = 0; work < WORKS; work++) {
            all[i].times[work] = allocate(rounds, sizeof(double));
        }
    }
    for (size_t round = 0; round < rounds; round++) {
        for (int work = 0; work < WORKS; work++) {
            if (strstr(argv[4], workload_names[work]) != NULL) {
                run_round(all, count, &data, size, work, round);
            }
        }
    }
    for (size_t i = 0; i < count; i++) {
        print_medians(&all[i], rounds);
    }
    return 0;
}
