/* The state of a writer. */
#ifndef FKSDB_WRITER_WRITER_H
#define FKSDB_WRITER_WRITER_H

#include "format/hash.h"
#include "libfksdb/writer/database.h"
#include "libfksdb/writer/duplicates.h"
#include "libfksdb/writer/file_builder.h"
#include "libfksdb/writer/layout/layout.h"
#include "libfksdb/writer/publish/destination.h"
#include "libfksdb/writer/sections/metadata.h"
#include "libfksdb/writer/sort/sorter.h"
#include "libfksdb/writer/update_steps.h"

#include <stdatomic.h>

struct fksdb_writer {
    fksdb_status status; /* the first error */
    bool is_finished;
    bool is_in_call; /* if a call finds this set, it is on a copy that a fork tore from another
                        thread */
    fksdb_writer_options options; /* its pointers are stale */
    fksdb_error error;
    fksdb_destination destination;
    char *spool_path;
    fksdb_context build;
    fksdb_pool pool;
    struct fksdb_update *update; /* these two are NULL unless it is one */
    const fksdb_update_steps *steps;

    /* Records go straight to the builder for as long as they come in order. The first that does
     * not, all after it, and every deletion go to the sorter, and the builder becomes its head
     * start. */
    fksdb_file_builder builder;
    fksdb_sorter sorter; /* its build is NULL until it is needed */
    bool is_in_order;
    fksdb_added_database base; /* one that came first, and is left for the last merge to read */
    /* The keys of repeats that were dropped on the way to the builder. A deletion may yet come, so
     * if there is a merge, that counts them instead. */
    fksdb_spool dropped_keys;
    uint64_t dropping_key,
        repeats;       /* the number of the last of those, from 1, and how often it came */
    fksdb_shape shape; /* the layout's own */
    fksdb_metadata metadata;
    fksdb_writer_counts counts;
    uint64_t added;
    uint64_t duplicate_origin;
    fksdb_last_key last_key;

    fksdb_hasher router; /* if there are shards, or the layout sorts by hash */
    uint64_t pads[];
};

FKSDB_INLINE bool fksdb_writer_makes_set(const fksdb_writer *writer)
{
    return writer->options.shard_count > 0 && (writer->options.flags & FKSDB_WRITER_ONE_SHARD) == 0;
}

FKSDB_INLINE void fksdb_writer_set_routing(const fksdb_writer *writer, uint32_t shard,
                                           fksdb_header *header)
{
    if (writer->options.shard_count > 0) {
        header->route_seed = FKSDB_ROUTE_SEED;
        header->shard_count = writer->options.shard_count;
        header->shard_number = shard;
    }
}

/* Sets the hash and the shard that a record is sorted by. False if it is for a shard that is not
 * being written. */
bool fksdb_writer_label(const fksdb_writer *writer, fksdb_pending_record *pending);

/* The order of those labels, with equal keys as they came. */
fksdb_order fksdb_writer_order(const fksdb_writer *writer);

/* Keeps, drops or refuses a record that repeats last_key. */
fksdb_status fksdb_writer_take_repeat(fksdb_writer *writer, fksdb_file_builder *builder,
                                      const fksdb_pending_record *pending,
                                      fksdb_repeat_verdict verdict);

/* Each call that changes the writer enters and leaves, or else is refused: with the earlier error,
 * if there is one. The fences keep the compiler from moving the call's work past the flag. */
FKSDB_INLINE bool fksdb_writer_enter(fksdb_writer *writer)
{
    if (FKSDB_UNLIKELY(writer->status != FKSDB_OK || writer->is_finished || writer->is_in_call)) {
        return false;
    }
    writer->is_in_call = true;
    atomic_signal_fence(memory_order_seq_cst);
    return true;
}

FKSDB_INLINE fksdb_status fksdb_writer_leave(fksdb_writer *writer, fksdb_status status)
{
    writer->status = status;
    atomic_signal_fence(memory_order_seq_cst);
    writer->is_in_call = false;
    return status;
}

fksdb_status fksdb_writer_refuse_call(fksdb_writer *writer);

#endif
