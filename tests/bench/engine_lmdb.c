/* LMDB: appended, so its pages are full, and read in one long transaction with no lock file. */
#include "engine.h"
#include "support.h"

#include <lmdb.h>

typedef struct {
    MDB_env *environment;
    MDB_txn *transaction;
    MDB_dbi table;
} store;

static store *begin(const char *path, unsigned read_only)
{
    store *db = allocate(1, sizeof *db);
    unsigned flags = MDB_NOSUBDIR | MDB_NOLOCK | MDB_NORDAHEAD | read_only;
    require(mdb_env_create(&db->environment) == 0 &&
                mdb_env_set_mapsize(db->environment, SIZE_MAX >> 28) == 0 &&
                mdb_env_open(db->environment, path, flags, 0666) == 0 &&
                mdb_txn_begin(db->environment, NULL, read_only, &db->transaction) == 0 &&
                mdb_dbi_open(db->transaction, NULL, 0, &db->table) == 0,
            "open an LMDB file");
    return db;
}

static void end(void *handle)
{
    store *db = handle;
    require(mdb_txn_commit(db->transaction) == 0, "commit to LMDB");
    mdb_env_close(db->environment);
    free(db);
}

static void build(const char *path, const dataset *data)
{
    store *db = begin(path, 0);
    for (size_t i = 0; i < data->count; i++) {
        MDB_val key = {data->records[i].key.size, (void *)data->records[i].key.data};
        MDB_val value = {data->records[i].value.size, (void *)data->records[i].value.data};
        require(mdb_put(db->transaction, db->table, &key, &value, MDB_APPEND) == 0, "add to LMDB");
    }
    end(db);
}

static void *open_handle(const char *path)
{
    return begin(path, MDB_RDONLY);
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

const engine lmdb_engine = {"lmdb",           build,        open_handle, end,
                            find_independent, find_chained, NULL,        false};
