/* Where an update takes part in the finishing of a writer. The steps are those of libfksdb/updater,
 * which may look inside the files that it reads, as the writer may not. */
#ifndef FKSDB_WRITER_UPDATE_STEPS_H
#define FKSDB_WRITER_UPDATE_STEPS_H

#include "libfksdb/writer/file_builder.h"
#include "libfksdb/writer/publish/set_publisher.h"

struct fksdb_resolver;

typedef struct {
    /* Around the last merge. It may be stopped again, and without having started. */
    fksdb_status (*start)(struct fksdb_resolver *resolver);
    void (*stop)(fksdb_writer *writer);

    /* Gives a shard of the base to the publisher as it is, if nothing would change in it. */
    fksdb_status (*keep)(struct fksdb_resolver *resolver, uint32_t shard,
                         fksdb_set_publisher *publisher, bool *is_kept);

    /* In place of fksdb_resolver_fill. */
    fksdb_status (*fill)(struct fksdb_resolver *resolver, uint32_t shard,
                         fksdb_file_builder *builder);

    /* Is shown each file that was written, and may keep it from being published. */
    fksdb_status (*review)(fksdb_writer *writer, int descriptor);

    void (*close)(fksdb_writer *writer);
} fksdb_update_steps;

#endif
