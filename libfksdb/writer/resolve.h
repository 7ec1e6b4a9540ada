/* The last merge, which resolves duplicates and deletions on the way to a file's builder.
 *
 * It merges the sorter's records with the base: records that came before those, and in order. They
 * are a database that was added whole, or else the head start, which went straight to the writer's
 * builder. */
#ifndef FKSDB_WRITER_RESOLVE_H
#define FKSDB_WRITER_RESOLVE_H

#include "libfksdb/writer/writer.h"

/* It must not move while it is in use. */
typedef struct fksdb_resolver {
    fksdb_writer *writer;
    fksdb_meter meter;
    fksdb_spool_reader head_start;
    const fksdb_pending_record *from_base, *from_sorter, *next; /* each NULL at its end */
} fksdb_resolver;

/* The memory is that of fksdb_sorter_finish. Free it whatever this returns. */
fksdb_status fksdb_resolver_start(fksdb_resolver *resolver, fksdb_writer *writer, uint64_t memory);

/* Frees the writer's sorter and base too. It may be called again. */
void fksdb_resolver_free(fksdb_resolver *resolver);

/* Moves the records of the next shard, or of the one file, to a builder. */
fksdb_status fksdb_resolver_fill(fksdb_resolver *resolver, uint32_t shard,
                                 fksdb_file_builder *builder);

/* Does that for the next key alone. It may have been there already, in the base of an update. */
fksdb_status fksdb_resolver_fill_key(fksdb_resolver *resolver, fksdb_file_builder *builder,
                                     bool was_there);

/* The record may be NULL. */
FKSDB_INLINE bool fksdb_is_in_shard(const fksdb_pending_record *pending, uint32_t shard)
{
    return pending != NULL && pending->label.shard == shard;
}

#endif
