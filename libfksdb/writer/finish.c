/* Finishing a writer: from sorted records to a published file or set. */
#include "libfksdb/writer/publish/set_publisher.h"
#include "libfksdb/writer/writer.h"

/* The sorter's records, one ahead, so that the end of a shard can be seen. */
typedef struct {
    fksdb_writer *writer;
    const fksdb_pending_record *pending;
    fksdb_status status; /* of reading that record */
} sorted_records;

static fksdb_status start_merging(sorted_records *sorted, fksdb_writer *writer, uint64_t memory)
{
    fksdb_spool *head_start = &writer->builder.records.bytes;
    *sorted = (sorted_records){writer, NULL, FKSDB_NOT_FOUND};
    if (writer->sorter.build == NULL) {
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_spool_settle(head_start);
    if (status == FKSDB_OK) {
        status = fksdb_sorter_finish(&writer->sorter, head_start, memory);
    }
    if (status == FKSDB_OK) {
        sorted->status = fksdb_sorter_next(&writer->sorter, &sorted->pending);
    }
    return status;
}

/* Moves one shard's records to a builder, by the rule for duplicates. A deletion comes before the
 * records of its key. */
static fksdb_status fill_builder(sorted_records *sorted, uint32_t shard,
                                 fksdb_file_builder *builder)
{
    fksdb_writer *writer = sorted->writer;
    fksdb_duplicates rule = writer->options.duplicates;
    bool is_deleted = false;
    writer->last_key.is_set = false;
    while (sorted->status == FKSDB_OK && sorted->pending->label.shard == shard) {
        const fksdb_pending_record *pending = sorted->pending;
        bool is_new = fksdb_last_key_compare(&writer->last_key, pending) != 0;
        if (is_new) {
            fksdb_last_key_set(&writer->last_key, pending);
            is_deleted = pending->label.is_deletion;
        }
        fksdb_status status = FKSDB_OK;
        if (!is_deleted && (is_new || rule == FKSDB_DUPLICATES_ALL)) {
            status = fksdb_file_builder_add(builder, pending, is_new);
        } else if (!is_deleted && rule == FKSDB_DUPLICATES_ERROR) {
            status = fksdb_writer_fail_duplicate(writer, pending);
        }
        sorted->status =
            status != FKSDB_OK ? status : fksdb_sorter_next(&writer->sorter, &sorted->pending);
    }
    return fksdb_ended(sorted->status);
}

static fksdb_status write_file(const fksdb_writer *writer, fksdb_file_builder *builder,
                               uint32_t shard, const fksdb_atomic_file *output)
{
    if (writer->options.shard_count > 0) {
        builder->header.route_seed = FKSDB_ROUTE_SEED;
        builder->header.shard_count = writer->options.shard_count;
        builder->header.shard_number = shard;
    }
    return fksdb_file_builder_write(builder, output->descriptor);
}

static bool syncs(const fksdb_writer *writer)
{
    return (writer->options.flags & FKSDB_WRITER_NO_SYNC) == 0;
}

/* The last chance to cancel. */
static fksdb_status report_publishing(const fksdb_context *build)
{
    return fksdb_context_report(build, "publishing", 0, 0);
}

static fksdb_status publish_file(fksdb_writer *writer, fksdb_file_builder *builder)
{
    const fksdb_context *build = &writer->build;
    const fksdb_destination *destination = &writer->destination;
    fksdb_atomic_file output;
    int failure = fksdb_atomic_file_create(&output, destination->directory, destination->name);
    fksdb_status status = failure != 0
                              ? fksdb_fail_system(build->error, failure, build->path, "create")
                              : write_file(writer, builder, writer->options.shard_number, &output);
    fksdb_file_builder_free(
        builder); /* now, so that the sync does not write the spool to disk too */
    if (status == FKSDB_OK) {
        status = report_publishing(build);
    }
    if (status == FKSDB_OK) {
        failure = fksdb_atomic_file_commit(&output, destination->name, syncs(writer));
        status = fksdb_system_status(build->error, failure, build->path, "write");
    }
    fksdb_atomic_file_close(&output);
    if (status == FKSDB_OK && syncs(writer)) {
        status =
            fksdb_system_status(build->error, fksdb_directory_sync(destination->directory),
                                build->path, "sync the directory, though the new file is in place");
    }
    return status;
}

static fksdb_status finish_file(fksdb_writer *writer)
{
    if (writer->sorter.build == NULL) {
        return publish_file(writer, &writer->builder);
    }
    sorted_records sorted;
    fksdb_file_builder merged = {0};
    fksdb_status status = start_merging(&sorted, writer, fksdb_context_share(&writer->build));
    if (status == FKSDB_OK) {
        status = fksdb_file_builder_init(&merged, &writer->build);
    }
    if (status == FKSDB_OK) {
        status = fill_builder(&sorted, 0, &merged);
    }
    fksdb_sorter_free(&writer->sorter);
    fksdb_file_builder_free(&writer->builder);
    if (status == FKSDB_OK) {
        status = publish_file(writer, &merged);
    }
    fksdb_file_builder_free(&merged);
    return status;
}

/* The stages of each shard would flicker by, so a set reports only how far the merge has come. */
static int report_merge_instead(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)stage;
    (void)done;
    (void)total;
    const fksdb_writer *writer = context;
    fksdb_context build = writer->build;
    build.error = NULL;
    return fksdb_merger_report(&writer->sorter.merger, &build) != FKSDB_OK;
}

static fksdb_status add_shard(sorted_records *sorted, const fksdb_context *build, uint32_t shard,
                              fksdb_set_publisher *publisher)
{
    fksdb_file_builder builder;
    fksdb_atomic_file output = {.descriptor = -1};
    fksdb_status status = fksdb_file_builder_init(&builder, build);
    if (status == FKSDB_OK) {
        status = fill_builder(sorted, shard, &builder);
    }
    if (status == FKSDB_OK) {
        status = fksdb_set_publisher_create_file(publisher, &output);
    }
    if (status == FKSDB_OK) {
        status = write_file(sorted->writer, &builder, shard, &output);
    }
    fksdb_file_builder_free(&builder);
    if (status == FKSDB_OK) {
        status = fksdb_set_publisher_add(publisher, &output, &builder.header);
    }
    fksdb_atomic_file_close(&output);
    return status;
}

/* The sorter orders by shard first, so the shards are built one after another from one merge. */
static fksdb_status finish_set(fksdb_writer *writer)
{
    uint32_t count = writer->options.shard_count;
    fksdb_context shard_build = writer->build;
    shard_build.memory = writer->build.memory / 4 * 3;
    shard_build.progress = report_merge_instead;
    shard_build.context = writer;
    sorted_records sorted;
    fksdb_status status = start_merging(&sorted, writer, writer->build.memory / 8);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_set_publisher publisher;
    status = fksdb_set_publisher_begin(&publisher, &writer->destination, count, syncs(writer),
                                       &writer->error);
    for (uint32_t shard = 0; status == FKSDB_OK && shard < count; shard++) {
        status = add_shard(&sorted, &shard_build, shard, &publisher);
    }
    fksdb_sorter_free(&writer->sorter);
    if (status == FKSDB_OK) {
        status = report_publishing(&writer->build);
    }
    if (status == FKSDB_OK) {
        status = fksdb_set_publisher_commit(&publisher);
    }
    fksdb_set_publisher_end(&publisher);
    return status;
}

fksdb_status fksdb_writer_finish(fksdb_writer *writer)
{
    if (fksdb_writer_check_usable(writer) == FKSDB_OK) {
        writer->status = fksdb_writer_makes_set(writer) ? finish_set(writer) : finish_file(writer);
        writer->is_finished = true;
    }
    return writer->status;
}
