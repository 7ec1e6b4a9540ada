/* The records that every engine is given, and the queries that every engine is asked. */
#ifndef BENCH_DATASET_H
#define BENCH_DATASET_H

#include "fksdb.h"

#include <stdbool.h>
#include <string.h>

typedef struct {
    fksdb_slice key, value;
} record;

typedef struct {
    record *records; /* in key order; they point into a mapping of the file */
    size_t count;
} dataset;

/* The first five look up keys exactly. FLOOR, SEEK (and then read a record) and PREFIX (the
 * longest, which does not exist) are given absent keys. SCAN reads so many records from its one key
 * on. */
typedef enum { HIT, CHAINED, BATCH, THREADS, ABSENT, FLOOR, SEEK, PREFIX, SCAN, WORKS } workload;
extern const char *const workload_names[WORKS];

typedef struct {
    fksdb_slice *keys; /* copies that lie side by side, as a request's keys would */
    char *text;
    record *truth;     /* for each key, its record; NULL if the keys are absent */
    size_t *positions; /* of those records */
    size_t count;
    uint64_t expected; /* the sum of touch() over the right answers */
} queries;

/* Reads sorted cdb text if the name ends in .txt, bare records for an ending like .8+4, and else
 * sorted tsv. */
dataset dataset_load(const char *path);

/* PREFIX needs records in which no key starts with another, as generated ones are. */
queries queries_draw(const dataset *data, size_t count, workload work, uint64_t *state);
void queries_free(queries *drawn);

/* Reads every cache line of a value of 4 bytes or more, and sums it up. */
static inline uint64_t touch(fksdb_slice value)
{
    const char *bytes = value.data;
    uint64_t first = 0;
    uint64_t last = 0;
    if (value.size < sizeof first) {
        memcpy(&first, bytes, 4);
        return first + value.size;
    }
    memcpy(&first, bytes, sizeof first);
    memcpy(&last, bytes + value.size - sizeof last, sizeof last);
    for (size_t i = 64; i < value.size; i += 64) {
        first += (unsigned char)bytes[i];
    }
    return first + last + value.size;
}

#endif
