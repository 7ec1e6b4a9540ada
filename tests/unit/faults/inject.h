/* Making the allocations and system calls of the library, and of zstd and xxhash, go wrong. The
 * linker sends them through inject.c. */
#ifndef TESTS_INJECT_H
#define TESTS_INJECT_H

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    INJECT_NOTHING,
    INJECT_NO_MEMORY, /* the Nth allocation fails */
    INJECT_ERROR,     /* the Nth system call fails */
    INJECT_OUTAGE,    /* it and all later ones fail, but for removals */
    INJECT_INTERRUPT, /* it gives EINTR, or transfers only half */
    INJECT_KILL,      /* the process is killed just before it */
    INJECT_LOSS       /* it is a write that reports success, but leaves zeroes or one wrong bit */
} inject_kind;

typedef struct {
    inject_kind kind;
    long at;              /* N, from 0 */
    bool no_tmpfile;      /* as on a file system without O_TMPFILE */
    bool no_kernel_copy;  /* as between two file systems */
    bool no_locks;        /* as on Lustre */
    bool no_mapping;      /* as on some FUSE file systems */
    bool close_fails;     /* for every file that was written, as past a quota on NFS */
    unsigned bad_zstd;    /* if not 0, zstd gives this as its version, and spoils large values */
    bool zeroes_as_holes; /* so that a huge file takes no disk */
} inject_plan;

typedef struct {
    bool happened;
    long allocations, system_calls;
    long leaks; /* allocations, mappings and descriptors not given back */
    char
        order[64]; /* a letter for each sync of a file (f) or directory (d), link (l), rename (r) */
} inject_report;

void inject_start(inject_plan plan);
inject_report inject_stop(void);

#endif
