/* A database under test. */
#ifndef BENCH_ENGINE_H
#define BENCH_ENGINE_H

#include "dataset.h"

/* Answers all the queries, and returns the sum of touch() over the values found. */
typedef uint64_t query_loop(void *handle, const queries *asked);

typedef struct {
    const char *name;
    void (*build)(const char *path, const dataset *data); /* NULL if it has no file */
    void *(*open)(const char *path);
    void (*close)(void *handle);
    /* NULL where it has no such call, or for THREADS if two may not share a handle. */
    query_loop *loops[WORKS];
} engine;

extern const engine floor_engine, tinycdb_engine, mtbl_engine, mtbl_zstd_engine;
extern const engine lmdb_engine, lmdb_read_ahead_engine, lmdb_indexed_engine;
extern const engine cuckoo_engine, flat_map_engine;

/* Those of engine_fksdb.c, up to one with no name: with this library, the last release's, and the
 * amalgamation. */
extern const engine fksdb_engines[], fksdb_released_engines[], fksdb_amalgamated_engines[];

/* Gives the engine of this name, and writes the path of its file for these records. */
enum { PATH_SIZE = 4096 };
const engine *engine_named(const char *name, const char *records, char path[PATH_SIZE]);

/* Builds an engine's file, unless it is there. An fksdb file must also be newer than this program,
 * and is built by this library, whichever one reads it. */
void engine_build(const engine *kind, const char *path, const dataset *data);

/* Gives touch() of the key's value, or 0. The loops are inlined around it, so that each engine's
 * library is called directly. */
typedef uint64_t lookup(void *handle, fksdb_slice key);

__attribute__((always_inline)) static inline uint64_t
run_independent(void *handle, const queries *asked, lookup *find)
{
    uint64_t sum = 0;
    const fksdb_slice *end = asked->keys + asked->count;
    for (const fksdb_slice *key = asked->keys; key < end; key++) {
        sum += find(handle, *key);
    }
    return sum;
}

/* Zero, but only the processor finds that out, once the value has arrived. */
static inline size_t after(uint64_t value)
{
    size_t zero = 0;
    __asm__("" : "+r"(zero));
    return (size_t)value & zero;
}

__attribute__((always_inline)) static inline uint64_t
run_chained(void *handle, const queries *asked, lookup *find)
{
    uint64_t sum = 0;
    const fksdb_slice *end = asked->keys + asked->count;
    for (const fksdb_slice *key = asked->keys; key < end; key++) {
        sum += find(handle, (fksdb_slice){(const char *)key->data + after(sum), key->size});
    }
    return sum;
}

#define DEFINE_LOOP(find)                                                                          \
    static uint64_t find##_independent(void *handle, const queries *asked)                         \
    {                                                                                              \
        return run_independent(handle, asked, find);                                               \
    }

#define DEFINE_LOOPS(find)                                                                         \
    DEFINE_LOOP(find)                                                                              \
    static uint64_t find##_chained(void *handle, const queries *asked)                             \
    {                                                                                              \
        return run_chained(handle, asked, find);                                                   \
    }

/* The entries of an engine's loops for exact lookups of one key. */
#define EXACT(find)                                                                                \
    [HIT] = find##_independent, [ABSENT] = find##_independent, [CHAINED] = find##_chained

#endif
