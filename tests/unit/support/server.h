/* A read callback over a local path, which counts what it is asked and can go wrong. */
#ifndef TESTS_SERVER_H
#define TESTS_SERVER_H

#include "tests/unit/support/model.h"

#include <stdatomic.h>

typedef enum {
    SERVE_RIGHTLY,
    SERVE_FAILURE,
    SERVE_SHORT,   /* the last read lacks a byte */
    SERVE_GARBLED, /* every byte of the last read is wrong */
    SERVE_REPLACED /* from the last read on, the path is "next" */
} server_fault;

typedef struct {
    const char *path;
    server_fault fault;
    size_t fault_at; /* the number of a call, from 1 */
    atomic_size_t calls, reads, bytes;
} server;

fksdb_status server_try_open(server *site, fksdb_options options, fksdb **db);
fksdb *server_open(server *site, size_t cache_size);

#endif
