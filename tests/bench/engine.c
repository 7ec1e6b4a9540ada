#include "engine.h"

#include "cache.h"
#include "support.h"

#include <sys/stat.h>

static const engine *find_engine(const char *name)
{
    static const engine *const peers[] = {
        &floor_engine,           &tinycdb_engine,      &lmdb_engine,
        &lmdb_read_ahead_engine, &lmdb_indexed_engine, &mtbl_engine,
        &mtbl_zstd_engine,       &cuckoo_engine,       &flat_map_engine};
    static const engine *const ours[] = {fksdb_engines, fksdb_released_engines,
                                         fksdb_amalgamated_engines};
    const engine *found = NULL;
    for (size_t i = 0; i < sizeof peers / sizeof(engine *); i++) {
        found = strcmp(peers[i]->name, name) == 0 ? peers[i] : found;
    }
    for (size_t i = 0; i < sizeof ours / sizeof(engine *); i++) {
        for (const engine *each = ours[i]; each->name != NULL; each++) {
            found = strcmp(each->name, name) == 0 ? each : found;
        }
    }
    require(found != NULL, "know an engine");
    return found;
}

const engine *engine_named(const char *name, const char *records, char path[PATH_SIZE])
{
    /* What follows a plus says how the file is opened. */
    snprintf(path, PATH_SIZE, "%s.%.*s", records, (int)strcspn(name, "+"), name);
    return find_engine(name);
}

static bool is_current(const engine *kind, const char *path)
{
    struct stat file;
    struct stat program;
    require(stat("/proc/self/exe", &program) == 0, "find this program");
    return stat(path, &file) == 0 &&
           (strstr(kind->name, "fksdb") == NULL || file.st_mtime >= program.st_mtime);
}

void engine_build(const engine *kind, const char *path, const dataset *data)
{
    if (is_current(kind, path)) {
        return;
    }
    char unfinished[PATH_SIZE + 8];
    snprintf(unfinished, sizeof unfinished, "%s.new", path);
    cache_remove(unfinished);
    cache_remove(path);
    find_engine(strrchr(path, '.') + 1)->build(unfinished, data);
    require(rename(unfinished, path) == 0, "rename a file");
}
