#include "libfksdb/reader/order/descent.h"

enum { ABOVE_THE_ROOT = 256 };

fksdb_status fksdb_descent_start(fksdb_source *source, fksdb_descent *descent)
{
    *descent = (fksdb_descent){.above = ABOVE_THE_ROOT};
    return fksdb_read_root(source, &descent->node);
}

fksdb_status fksdb_descent_step(fksdb_source *source, fksdb_slice key, fksdb_descent *descent)
{
    fksdb_node node;
    size_t found = 0;
    fksdb_source_prefetch_all(source,
                              (fksdb_extent){FKSDB_PAGE_INDEX, descent->node, FKSDB_USUAL_NODE});
    fksdb_status status = fksdb_read_node(source, descent->node, &node);
    if (status != FKSDB_OK) {
        return status;
    }
    if ((descent->above != ABOVE_THE_ROOT && node.level + 1 != descent->above) ||
        !fksdb_node_search(&node, key.data, key.size, &descent->matched, &found)) {
        return fksdb_fail_node(source, descent->node);
    }
    uint64_t target = fksdb_node_entry_load(node.entries, found).target;
    descent->above = node.level;
    if (node.level > 0) {
        descent->node = target;
        return FKSDB_OK;
    }
    descent->before =
        found > 0 ? fksdb_node_entry_load(node.entries, found - 1).target : node.before;
    descent->start = target;
    descent->end =
        found + 1 < node.count ? fksdb_node_entry_load(node.entries, found + 1).target : node.end;
    if (descent->before > target || target >= descent->end ||
        descent->end > source->file->index.records_size) {
        return fksdb_fail_node(source, descent->node);
    }
    return FKSDB_OK;
}
