/* LMDB: appended, so its pages are full, and read in one long transaction with no lock file. */
#include "engine.h"
#include "support.h"

#include <fcntl.h>
#include <lmdb.h>
#include <unistd.h>

typedef struct {
    MDB_env *environment;
    MDB_txn *transaction;
    MDB_dbi table;
    MDB_cursor *cursor;
} store;

static store *begin(const char *path, unsigned flags)
{
    store *db = allocate(1, sizeof *db);
    flags |= MDB_NOSUBDIR | MDB_NOLOCK;
    require(mdb_env_create(&db->environment) == 0 &&
                mdb_env_set_mapsize(db->environment, SIZE_MAX >> 28) == 0 &&
                mdb_env_open(db->environment, path, flags, 0666) == 0 &&
                mdb_txn_begin(db->environment, NULL, flags & MDB_RDONLY, &db->transaction) == 0 &&
                mdb_dbi_open(db->transaction, NULL, 0, &db->table) == 0 &&
                mdb_cursor_open(db->transaction, db->table, &db->cursor) == 0,
            "open an LMDB file");
    return db;
}

static void end(void *handle)
{
    store *db = handle;
    mdb_cursor_close(db->cursor);
    require(mdb_txn_commit(db->transaction) == 0, "commit to LMDB");
    mdb_env_close(db->environment);
    free(db);
}

static void build(const char *path, const dataset *data)
{
    store *db = begin(path, MDB_NORDAHEAD);
    for (size_t i = 0; i < data->count; i++) {
        MDB_val key = {data->records[i].key.size, (void *)data->records[i].key.data};
        MDB_val value = {data->records[i].value.size, (void *)data->records[i].value.data};
        require(mdb_put(db->transaction, db->table, &key, &value, MDB_APPEND) == 0, "add to LMDB");
    }
    end(db);
}

static void *open_handle(const char *path)
{
    return begin(path, MDB_RDONLY | MDB_NORDAHEAD);
}

static void *open_reading_ahead(const char *path)
{
    return begin(path, MDB_RDONLY);
}

/* Reads the whole file, drops it, and reads its branch pages again. A page starts with
 * its number, two spare bytes and its flags. */
static void *open_indexed(const char *path)
{
    enum { PAGE = 4096, FLAGS_AT = sizeof(size_t) + 2, BRANCH = 1 };
    int file = open(path, O_RDONLY);
    off_t size = lseek(file, 0, SEEK_END);
    bool *is_branch = allocate((size_t)(size / PAGE), sizeof *is_branch);
    uint16_t flags = 0;
    for (off_t page = 0; pread(file, &flags, sizeof flags, page * PAGE + FLAGS_AT) > 0; page++) {
        is_branch[page] = (flags & BRANCH) != 0;
    }
    require(posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) == 0 &&
                posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM) == 0,
            "evict");
    for (off_t page = 0; page < size / PAGE; page++) {
        require(!is_branch[page] || pread(file, &flags, sizeof flags, page * PAGE) > 0,
                "read a branch");
    }
    free(is_branch);
    close(file);
    return open_handle(path);
}

static inline uint64_t find(void *handle, fksdb_slice text)
{
    const store *db = handle;
    MDB_val key = {text.size, (void *)text.data};
    MDB_val value;
    return mdb_get(db->transaction, db->table, &key, &value) == 0
               ? touch((fksdb_slice){value.mv_data, value.mv_size})
               : 0;
}

DEFINE_LOOPS(find)

static inline uint64_t find_floor(void *handle, fksdb_slice text)
{
    MDB_cursor *cursor = ((store *)handle)->cursor;
    MDB_val key = {text.size, (void *)text.data};
    MDB_val value;
    int status = mdb_cursor_get(cursor, &key, &value, MDB_SET_RANGE);
    if (status != 0) {
        status = mdb_cursor_get(cursor, &key, &value, MDB_LAST);
    } else if (key.mv_size != text.size || memcmp(key.mv_data, text.data, text.size) != 0) {
        status = mdb_cursor_get(cursor, &key, &value, MDB_PREV);
    }
    return status == 0 ? touch((fksdb_slice){value.mv_data, value.mv_size}) : 0;
}

static inline uint64_t move(void *handle, MDB_val key, MDB_cursor_op operation)
{
    MDB_val value;
    return mdb_cursor_get(((store *)handle)->cursor, &key, &value, operation) == 0
               ? touch((fksdb_slice){value.mv_data, value.mv_size})
               : 0;
}

static inline uint64_t seek(void *handle, fksdb_slice text)
{
    return move(handle, (MDB_val){text.size, (void *)text.data}, MDB_SET_RANGE);
}

DEFINE_LOOP(find_floor)
DEFINE_LOOP(seek)

static uint64_t scan(void *handle, const queries *asked)
{
    uint64_t sum = seek(handle, asked->keys[0]);
    for (size_t i = 1; i < asked->count; i++) {
        sum += move(handle, (MDB_val){0, NULL}, MDB_NEXT);
    }
    return sum;
}

#define ORDERED [FLOOR] = find_floor_independent, [SEEK] = seek_independent, [SCAN] = scan

const engine lmdb_engine = {"lmdb", build, open_handle, end, {EXACT(find), ORDERED}};
const engine lmdb_read_ahead_engine = {
    "lmdb+ahead", build, open_reading_ahead, end, {EXACT(find), ORDERED}};
const engine lmdb_indexed_engine = {"lmdb+index", build, open_indexed, end, {EXACT(find), ORDERED}};
