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
    struct fksdb_turn *turn; /* NULL unless this is an update */
    fksdb_slice metadata;    /* the section, once the build is finishing */
    bool has_networks;       /* for keys; likewise */
    fksdb_process process;   /* the one whose call may report; 0 otherwise */
    fksdb_progress_callback *progress;
    fksdb_warning_callback *warning;
    void *context; /* passed to both */
} fksdb_context;

/* What the one stage that is running may allocate. Spool buffers and a merge take the rest. */
FKSDB_INLINE uint64_t fksdb_context_share(const fksdb_context *build)
{
    return build->memory / 4 * 3;
}

/* What a merge may take beside the stage that it feeds. */
FKSDB_INLINE uint64_t fksdb_context_spare(const fksdb_context *build)
{
    return build->memory / 8;
}

/* What compression needs at the least, or 0 if there is none. */
FKSDB_INLINE uint64_t fksdb_context_compression_memory(const fksdb_context *build)
{
    return build->compression_level > 0 ? FKSDB_MEMORY_FLOOR_COMPRESSED : 0;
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
