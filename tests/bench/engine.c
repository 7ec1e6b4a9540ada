#include "engine.h"

#include "support.h"

const engine *engine_named(const char *name, const char *records, char path[PATH_SIZE])
{
    static const engine *const engines[] = {&fksdb_engine,
                                            &fksdb_set_engine,
                                            &fksdb_zstd_engine,
                                            &fksdb_released_engine,
                                            &fksdb_cursor_engine,
                                            &fksdb_random_engine,
                                            &fksdb_indexed_engine,
                                            &floor_engine,
                                            &tinycdb_engine,
                                            &lmdb_engine,
                                            &lmdb_read_ahead_engine,
                                            &lmdb_indexed_engine,
                                            &mtbl_engine,
                                            &mtbl_zstd_engine,
                                            &fksdb_position_engine,
                                            &fksdb_fixed_engine,
                                            &cuckoo_engine,
                                            &flat_map_engine,
                                            &fksdb_amalgamated_engine,
                                            NULL};
    size_t i = 0;
    while (strcmp(engines[i]->name, name) != 0) {
        require(engines[++i] != NULL, "know an engine");
    }
    /* What follows a plus says how the file is opened. */
    snprintf(path, PATH_SIZE, "%s.%.*s", records, (int)strcspn(name, "+"), name);
    return engines[i];
}
