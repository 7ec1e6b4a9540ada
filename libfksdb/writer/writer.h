/* The state of a writer. */
#ifndef FKSDB_WRITER_WRITER_H
#define FKSDB_WRITER_WRITER_H

#include "format/hash.h"
#include "libfksdb/writer/file_builder.h"
#include "libfksdb/writer/publish/destination.h"
#include "libfksdb/writer/sort/sorter.h"

/* The seed that nearly every shard takes too, so that a reader need hash a key only once. */
enum { FKSDB_ROUTE_SEED = 1 };

struct fksdb_writer {
    fksdb_status status; /* the first error */
    bool is_finished;
    fksdb_writer_options options; /* its pointers are stale */
    fksdb_error error;
    fksdb_destination destination;
    char *spool_path;
    fksdb_context build;

    /* Records go straight to the builder for as long as they come in order. The first that does
     * not, all after it, and every deletion go to the sorter, and the builder becomes its head
     * start. */
    fksdb_file_builder builder;
    fksdb_sorter sorter; /* its build is NULL until it is needed */
    bool is_in_order;
    uint64_t added;
    uint64_t duplicate_origin;
    fksdb_last_key last_key;

    fksdb_hasher router; /* if there are shards */
    uint64_t pads[];
};

FKSDB_INLINE bool fksdb_writer_makes_set(const fksdb_writer *writer)
{
    return writer->options.shard_count > 0 && (writer->options.flags & FKSDB_WRITER_ONE_SHARD) == 0;
}

/* Reports that the record repeats last_key. */
fksdb_status fksdb_writer_fail_duplicate(fksdb_writer *writer, const fksdb_pending_record *pending);

/* Gives the earlier error, or a new one if the writer has finished. */
fksdb_status fksdb_writer_check_usable(fksdb_writer *writer);

#endif
