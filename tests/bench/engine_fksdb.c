/* fksdb as a file, as a set and compressed. It is compiled again for each other library to compare
 * with, whose engines have a suffix to their names. */
#include "cache.h"
#include "engine.h"
#include "support.h"

#ifndef ENGINES
#define ENGINES fksdb_engines
#define SUFFIX ""
#endif

enum { GET_BATCH = 1024, CURSOR_BATCH = 256, SHARDS = 16 };

static void build_with(const char *path, const dataset *data, uint32_t flags, uint32_t shards)
{
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    fksdb_writer *writer = NULL;
    options.flags = flags;
    options.shard_count = shards;
    require(fksdb_writer_open(path, &options, &writer) == FKSDB_OK, "start an fksdb file");
    for (size_t i = 0; i < data->count; i++) {
        const record *each = &data->records[i];
        fksdb_writer_add(writer, each->key.data, each->key.size, each->value.data,
                         each->value.size);
    }
    require(fksdb_writer_finish(writer) == FKSDB_OK, "build an fksdb file");
    fksdb_writer_close(writer);
}

static void build_file(const char *path, const dataset *data)
{
    build_with(path, data, 0, 0);
}

static void *open_handle(const char *path)
{
    fksdb *db = NULL;
    require(fksdb_open(path, NULL, &db) == FKSDB_OK, "open an fksdb file");
    return db;
}

static void close_handle(void *handle)
{
    fksdb_close(handle);
}

static inline uint64_t get(void *handle, fksdb_slice key)
{
    fksdb_slice value;
    return fksdb_get(handle, key.data, key.size, &value) == FKSDB_OK ? touch(value) : 0;
}

DEFINE_LOOPS(get)

static inline uint64_t touch_all(const fksdb_slice *values, size_t count)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += values[i].data != NULL ? touch(values[i]) : 0;
    }
    return sum;
}

static uint64_t get_batched(void *handle, const queries *asked)
{
    uint64_t sum = 0;
    for (size_t first = 0; first < asked->count; first += GET_BATCH) {
        fksdb_slice values[GET_BATCH];
        size_t count = asked->count - first < GET_BATCH ? asked->count - first : GET_BATCH;
        require(fksdb_get_many(handle, asked->keys + first, count, values) == FKSDB_OK, "get many");
        sum += touch_all(values, count);
    }
    return sum;
}

static void build_set(const char *path, const dataset *data)
{
    build_with(path, data, 0, SHARDS);
}

static void build_compressed(const char *path, const dataset *data)
{
    build_with(path, data, FKSDB_WRITER_COMPRESS, 0);
}

static void build_fixed(const char *path, const dataset *data)
{
    build_with(path, data, FKSDB_WRITER_FIXED, 0);
}

typedef struct {
    fksdb *db;
    fksdb_cursor *cursor;
} reader;

static void *open_with(const char *path, uint64_t flags)
{
    fksdb_options options = FKSDB_OPTIONS_INIT;
    options.flags = flags;
    reader *made = allocate(1, sizeof *made);
    require(fksdb_open(path, &options, &made->db) == FKSDB_OK, "open an fksdb file");
    require(fksdb_cursor_open(made->db, 0, &made->cursor) == FKSDB_OK, "open a cursor");
    return made;
}

static void *open_reader(const char *path)
{
    return open_with(path, 0);
}

static void *open_random(const char *path)
{
    return open_with(path, FKSDB_OPEN_RANDOM);
}

static void *open_indexed(const char *path)
{
    return open_with(path, FKSDB_OPEN_RANDOM | FKSDB_OPEN_PREFAULT_INDEX);
}

static void *open_with_tables(const char *path)
{
    cache_fill_side_tables(path);
    return open_random(path);
}

static void close_reader(void *handle)
{
    reader *opened = handle;
    fksdb_cursor_close(opened->cursor);
    fksdb_close(opened->db);
    free(opened);
}

static inline uint64_t find(void *handle, fksdb_slice key)
{
    fksdb_slice value;
    fksdb_cursor *cursor = ((reader *)handle)->cursor;
    return fksdb_cursor_find(cursor, key.data, key.size, &value) == FKSDB_OK ? touch(value) : 0;
}

DEFINE_LOOPS(find)

static inline uint64_t get_plainly(void *handle, fksdb_slice key)
{
    return get(((reader *)handle)->db, key);
}

DEFINE_LOOPS(get_plainly)

static uint64_t find_batched(void *handle, const queries *asked)
{
    uint64_t sum = 0;
    for (size_t first = 0; first < asked->count; first += CURSOR_BATCH) {
        fksdb_slice values[CURSOR_BATCH];
        size_t count = asked->count - first < CURSOR_BATCH ? asked->count - first : CURSOR_BATCH;
        require(fksdb_cursor_find_many(((reader *)handle)->cursor, asked->keys + first, count,
                                       values) == FKSDB_OK,
                "find many");
        sum += touch_all(values, count);
    }
    return sum;
}

static inline uint64_t fetch_all(void *handle, const queries *asked, bool is_chained)
{
    uint64_t sum = 0;
    for (size_t i = 0; asked->truth != NULL && i < asked->count; i++) {
        fksdb_slice key;
        fksdb_slice value;
        uint64_t position = asked->positions[i] + (is_chained ? after(sum) : 0);
        require(fksdb_cursor_at(((reader *)handle)->cursor, position, &key, &value) == FKSDB_OK,
                "find a position");
        sum += touch(value);
    }
    return sum;
}

static uint64_t fetch_independent(void *handle, const queries *asked)
{
    return fetch_all(handle, asked, false);
}

static uint64_t fetch_chained(void *handle, const queries *asked)
{
    return fetch_all(handle, asked, true);
}

static inline uint64_t find_floor(void *handle, fksdb_slice key)
{
    fksdb_slice found;
    fksdb_slice value;
    fksdb_cursor *cursor = ((reader *)handle)->cursor;
    return fksdb_cursor_floor(cursor, key.data, key.size, &found, &value) == FKSDB_OK ? touch(value)
                                                                                      : 0;
}

/* No prefix is expected, so an error must not pass for that. */
static inline uint64_t find_prefix(void *handle, fksdb_slice key)
{
    fksdb_slice found;
    fksdb_slice value;
    fksdb_cursor *cursor = ((reader *)handle)->cursor;
    return fksdb_cursor_longest_prefix(cursor, key.data, key.size, &found, &value) !=
           FKSDB_NOT_FOUND;
}

static inline uint64_t next(void *handle)
{
    fksdb_slice key;
    fksdb_slice value;
    return fksdb_cursor_next(((reader *)handle)->cursor, &key, &value) == FKSDB_OK ? touch(value)
                                                                                   : 0;
}

static inline uint64_t seek(void *handle, fksdb_slice key)
{
    return fksdb_cursor_seek(((reader *)handle)->cursor, key.data, key.size) == FKSDB_OK
               ? next(handle)
               : 0;
}

DEFINE_LOOP(find_floor)
DEFINE_LOOP(find_prefix)
DEFINE_LOOP(seek)

static uint64_t scan(void *handle, const queries *asked)
{
    uint64_t sum = seek(handle, asked->keys[0]);
    for (size_t i = 1; i < asked->count; i++) {
        sum += next(handle);
    }
    return sum;
}

#define GETS                                                                                       \
    open_handle, close_handle,                                                                     \
    {                                                                                              \
        EXACT(get), [BATCH] = get_batched, [THREADS] = get_independent                             \
    }
#define FINDS                                                                                      \
    close_reader,                                                                                  \
    {                                                                                              \
        EXACT(find), [BATCH] = find_batched, [FLOOR] = find_floor_independent,                     \
                     [SEEK] = seek_independent, [PREFIX] = find_prefix_independent, [SCAN] = scan  \
    }
#define PLAIN_GETS                                                                                 \
    close_reader,                                                                                  \
    {                                                                                              \
        EXACT(get_plainly), [BATCH] = find_batched                                                 \
    }

/* A cursor that reads on demand, from nothing or with the side tables in memory. */
#define ON_DEMAND(name, build)                                                                     \
    {name "+demand" SUFFIX, build, open_random, FINDS},                                            \
    {                                                                                              \
        name "+tables" SUFFIX, build, open_with_tables, FINDS                                      \
    }

const engine ENGINES[] = {
    {"fksdb" SUFFIX, build_file, GETS},
    {"fksdb-set" SUFFIX, build_set, GETS},
    {"fksdb-fixed" SUFFIX, build_fixed, GETS},
    {"fksdb-zstd" SUFFIX, build_compressed, open_reader, FINDS},
    {"fksdb+cursor" SUFFIX, build_file, open_reader, FINDS},
    {"fksdb+random" SUFFIX, build_file, open_random, PLAIN_GETS},
    {"fksdb+index" SUFFIX, build_file, open_indexed, PLAIN_GETS},
    {"fksdb+position" SUFFIX, build_file, open_reader, close_reader, {EXACT(fetch)}},
    ON_DEMAND("fksdb", build_file),
    ON_DEMAND("fksdb-set", build_set),
    ON_DEMAND("fksdb-fixed", build_fixed),
    ON_DEMAND("fksdb-zstd", build_compressed),
    {0}};
