/* RocksDB's CuckooTable and Boost's flat map, for records of one size. */
#include "cxx_peers.h"
#include "engine.h"
#include "support.h"

static void build_cuckoo(const char *path, const dataset *data)
{
    cuckoo_build(path, &data->records->key, data->count);
}

static inline uint64_t in_cuckoo(void *handle, fksdb_slice key)
{
    fksdb_slice value = cuckoo_get(handle, key);
    return value.data != NULL ? touch(value) : 0;
}

DEFINE_LOOPS(in_cuckoo)

/* It has no file, so it reads the records, whose path is this one without its ending. */
static void *open_flat_map(const char *path)
{
    char records[PATH_SIZE];
    snprintf(records, sizeof records, "%.*s", (int)(strrchr(path, '.') - path), path);
    dataset data = dataset_load(records);
    void *map = flat_map_build(&data.records->key, data.count);
    free(data.records);
    return map;
}

static inline uint64_t in_flat_map(void *handle, fksdb_slice key)
{
    fksdb_slice value = flat_map_get(handle, key);
    return value.data != NULL ? touch(value) : 0;
}

DEFINE_LOOPS(in_flat_map)

const engine cuckoo_engine = {
    "cuckoo", build_cuckoo, cuckoo_open, cuckoo_close, {EXACT(in_cuckoo)}};
const engine flat_map_engine = {
    "flat-map", NULL, open_flat_map, flat_map_close, {EXACT(in_flat_map)}};
