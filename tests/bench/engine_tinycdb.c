/* tinycdb, through its mapping, with no copy. */
#include "engine.h"
#include "support.h"

#include <cdb.h>
#include <fcntl.h>
#include <unistd.h>

static void build(const char *path, const dataset *data)
{
    struct cdb_make maker;
    int descriptor = open(path, O_RDWR | O_CREAT | O_TRUNC, 0666);
    require(descriptor >= 0 && cdb_make_start(&maker, descriptor) == 0, "start a cdb file");
    for (size_t i = 0; i < data->count; i++) {
        const record *each = &data->records[i];
        require(cdb_make_add(&maker, each->key.data, (unsigned)each->key.size, each->value.data,
                             (unsigned)each->value.size) == 0,
                "add to a cdb file");
    }
    require(cdb_make_finish(&maker) == 0 && close(descriptor) == 0, "finish a cdb file");
}

static void *open_handle(const char *path)
{
    struct cdb *db = allocate(1, sizeof *db);
    require(cdb_init(db, open(path, O_RDONLY)) == 0, "open a cdb file");
    return db;
}

static void close_handle(void *handle)
{
    struct cdb *db = handle;
    cdb_free(db);
    close(cdb_fileno(db));
    free(db);
}

static inline uint64_t find(void *handle, fksdb_slice key)
{
    struct cdb *db = handle;
    return cdb_find(db, key.data, (unsigned)key.size) > 0
               ? touch((fksdb_slice){cdb_getdata(db), cdb_datalen(db)})
               : 0;
}

DEFINE_LOOPS(find)

/* A handle holds the last result, so each thread takes a copy of it, over the same mapping. */
static uint64_t find_with_copy(void *handle, const queries *asked)
{
    struct cdb own = *(struct cdb *)handle;
    return find_independent(&own, asked);
}

const engine tinycdb_engine = {
    "tinycdb", build, open_handle, close_handle, {EXACT(find), [THREADS] = find_with_copy}};
