/* The report of fksdb-stat, as text or JSON, on standard output. */
#ifndef TOOLS_PRINT_STATISTICS_H
#define TOOLS_PRINT_STATISTICS_H

#include "fksdb.h"

enum { BUCKET_SIZES = 16 };

typedef struct {
    const char *path;
    const char *only_shards; /* the shards that were counted, or NULL for all */
    const fksdb *db;
    fksdb_info info;
    uint64_t buckets[BUCKET_SIZES]; /* how many hold 0 keys, 1 key, and so on */
} statistics;

void statistics_print_text(const statistics *self);
void statistics_print_json(const statistics *self);

#endif
