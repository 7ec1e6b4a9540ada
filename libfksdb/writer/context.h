/* What every stage of a build shares: its means, and its ways to report. */
#ifndef FKSDB_WRITER_CONTEXT_H
#define FKSDB_WRITER_CONTEXT_H

#include "format/bytes.h"
#include "libfksdb/common/tasks.h"

typedef struct {
    fksdb_error *error; /* for the calling thread alone */
    const char *path;   /* of the destination, for messages */
    int spool_directory;
    const char *spool_path;
    bool spools_in_set; /* that directory is the set's own */
    uint64_t memory;
    fksdb_pool *pool;      /* NULL if there is one thread */
    int compression_level; /* 0: do not compress */
    bool syncs;
    const struct fksdb_writer_layout *layout;
    fksdb_slice metadata;  /* the section, once the build is finishing */
    fksdb_process process; /* the one that is finishing; 0 until then */
    fksdb_progress_callback *progress;
    fksdb_warning_callback *warning;
    void *context; /* passed to both */
} fksdb_context;

/* What the one stage that is running may allocate. Spool buffers take the rest of the memory. */
FKSDB_INLINE uint64_t fksdb_context_share(const fksdb_context *build)
{
    return build->memory / 4 * 3;
}

/* True in a child that a callback forked. The threads, locks and named files of the build are then
 * the parent's, and the child must leave them alone. */
bool fksdb_context_is_forked(const fksdb_context *build);

/* Fails if the caller cancels the build, and in a child that the callback forked. */
fksdb_status fksdb_context_report(const fksdb_context *build, const char *stage, uint64_t done,
                                  uint64_t total);

__attribute__((format(printf, 2, 3))) void fksdb_context_warn(const fksdb_context *build,
                                                              const char *format, ...);

/* The status of an errno, or of 0, from an action on the destination. */
FKSDB_INLINE fksdb_status fksdb_context_status(const fksdb_context *build, int failure,
                                               const char *action)
{
    return fksdb_system_status(build->error, failure, build->path, action);
}

#endif
