/* What every stage of a build shares: its means, its threads and its way to report. */
#ifndef FKSDB_WRITER_CONTEXT_H
#define FKSDB_WRITER_CONTEXT_H

#include "libfksdb/common/error.h"

enum { FKSDB_THREAD_LIMIT = 64 };

typedef struct {
    fksdb_error *error; /* for the calling thread alone */
    const char *path;   /* of the destination, for messages */
    int spool_directory;
    const char *spool_path;
    uint64_t memory;
    unsigned threads;
    int compression_level; /* 0: do not compress */
    fksdb_progress_callback *progress;
    void *context;
} fksdb_context;

/* What the one stage that is running may allocate. Spool buffers take the rest of the memory. */
FKSDB_INLINE uint64_t fksdb_context_share(const fksdb_context *build)
{
    return build->memory / 4 * 3;
}

/* How many threads can run with so much memory each: at least one. */
FKSDB_INLINE unsigned fksdb_context_threads(const fksdb_context *build, uint64_t memory,
                                            uint64_t each)
{
    return (unsigned)fksdb_max(fksdb_min(build->threads, memory / each), 1);
}

fksdb_status fksdb_context_report(const fksdb_context *build, const char *stage, uint64_t done,
                                  uint64_t total);

/* Tasks that may run in any order. The worker number is below threads, and is one thread's own. */
typedef struct {
    fksdb_status (*run)(void *context, unsigned worker, size_t task, fksdb_error *error);
    void *context;
    size_t count;
    unsigned threads;
    const char *stage;        /* NULL: report no progress */
    uint64_t from, to, total; /* the progress before and after these tasks, and at the end */
} fksdb_tasks;

/* Stops at the first failure, and returns it. FKSDB_NOT_FOUND stops the tasks too, but is no error,
 * and never hides one. */
fksdb_status fksdb_tasks_run(const fksdb_context *build, const fksdb_tasks *tasks);

#endif
