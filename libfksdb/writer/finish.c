/* Finishing a writer: from sorted items to a published file or set. */
#include "libfksdb/writer/publish/set_publisher.h"
#include "libfksdb/writer/writer.h"

/* The sorter's items, one ahead, so that the end of a shard can be seen. */
typedef struct {
    fksdb_writer *writer;
    const fksdb_item *item;
    fksdb_status status; /* of reading that item */
} sorted_items;

static fksdb_status start_merging(sorted_items *items, fksdb_writer *writer, uint64_t memory)
{
    fksdb_spool *head_start = &writer->table.records.bytes;
    *items = (sorted_items){writer, NULL, FKSDB_NOT_FOUND};
    if (writer->sorter.job == NULL) {
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_spool_settle(head_start);
    if (status == FKSDB_OK) {
        status = fksdb_sorter_finish(&writer->sorter, head_start, memory);
    }
    if (status == FKSDB_OK) {
        items->status = fksdb_sorter_next(&writer->sorter, &items->item);
    }
    return status;
}

/* Moves one shard's items to a table, by the rule for duplicates. A deletion comes before the
 * records of its key. */
static fksdb_status fill_table(sorted_items *items, uint32_t shard, fksdb_table *table)
{
    fksdb_writer *writer = items->writer;
    fksdb_duplicates rule = writer->options.duplicates;
    bool is_deleted = false;
    writer->last_key.is_set = false;
    while (items->status == FKSDB_OK && items->item->label.shard == shard) {
        const fksdb_item *item = items->item;
        bool is_new = fksdb_last_key_compare(&writer->last_key, item) != 0;
        if (is_new) {
            fksdb_last_key_set(&writer->last_key, item);
            is_deleted = item->label.is_deletion;
        }
        fksdb_status status = FKSDB_OK;
        if (!is_deleted && (is_new || rule == FKSDB_DUPLICATES_ALL)) {
            status = fksdb_table_add(table, item, is_new);
        } else if (!is_deleted && rule == FKSDB_DUPLICATES_ERROR) {
            status = fksdb_writer_fail_duplicate(writer, item);
        }
        items->status =
            status != FKSDB_OK ? status : fksdb_sorter_next(&writer->sorter, &items->item);
    }
    return fksdb_ended(items->status);
}

static fksdb_status write_table(const fksdb_writer *writer, fksdb_table *table, uint32_t shard,
                                const fksdb_draft *draft)
{
    if (writer->options.shard_count > 0) {
        table->header.route_seed = FKSDB_ROUTE_SEED;
        table->header.shard_count = writer->options.shard_count;
        table->header.shard_number = shard;
    }
    return fksdb_table_write(table, draft->descriptor);
}

static bool syncs(const fksdb_writer *writer)
{
    return (writer->options.flags & FKSDB_WRITER_NO_SYNC) == 0;
}

/* The last chance to cancel. */
static fksdb_status report_publishing(const fksdb_job *job)
{
    return fksdb_job_report(job, "publishing", 0, 0);
}

static fksdb_status publish_file(fksdb_writer *writer, fksdb_table *table)
{
    const fksdb_job *job = &writer->job;
    const fksdb_destination *destination = &writer->destination;
    fksdb_draft draft;
    int failure = fksdb_draft_create(&draft, destination->directory, destination->name);
    fksdb_status status = failure != 0
                              ? fksdb_fail_system(job->error, failure, job->path, "create")
                              : write_table(writer, table, writer->options.shard_number, &draft);
    fksdb_table_free(table); /* now, so that the sync does not write the spool to disk too */
    if (status == FKSDB_OK) {
        status = report_publishing(job);
    }
    if (status == FKSDB_OK) {
        failure = fksdb_draft_commit(&draft, destination->name, syncs(writer));
        status = fksdb_system_status(job->error, failure, job->path, "write");
    }
    fksdb_draft_close(&draft);
    if (status == FKSDB_OK && syncs(writer)) {
        status =
            fksdb_system_status(job->error, fksdb_directory_sync(destination->directory), job->path,
                                "sync the directory, though the new file is in place");
    }
    return status;
}

static fksdb_status finish_file(fksdb_writer *writer)
{
    if (writer->sorter.job == NULL) {
        return publish_file(writer, &writer->table);
    }
    sorted_items items;
    fksdb_table merged = {0};
    fksdb_status status = start_merging(&items, writer, fksdb_job_share(&writer->job));
    status = status != FKSDB_OK ? status : fksdb_table_init(&merged, &writer->job);
    status = status != FKSDB_OK ? status : fill_table(&items, 0, &merged);
    fksdb_sorter_free(&writer->sorter);
    fksdb_table_free(&writer->table);
    status = status != FKSDB_OK ? status : publish_file(writer, &merged);
    fksdb_table_free(&merged);
    return status;
}

/* The stages of each shard would flicker by, so a set reports only how far the merge has come. */
static int report_merge_instead(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)stage;
    (void)done;
    (void)total;
    const fksdb_writer *writer = context;
    fksdb_job job = writer->job;
    job.error = NULL;
    return fksdb_merger_report(&writer->sorter.merger, &job) != FKSDB_OK;
}

static fksdb_status add_shard(sorted_items *items, const fksdb_job *job, uint32_t shard,
                              fksdb_publication *publication)
{
    fksdb_table table;
    fksdb_draft draft = {.descriptor = -1};
    fksdb_status status = fksdb_table_init(&table, job);
    status = status != FKSDB_OK ? status : fill_table(items, shard, &table);
    status = status != FKSDB_OK ? status : fksdb_publication_draft(publication, &draft);
    status = status != FKSDB_OK ? status : write_table(items->writer, &table, shard, &draft);
    fksdb_table_free(&table);
    status =
        status != FKSDB_OK ? status : fksdb_publication_add(publication, &draft, &table.header);
    fksdb_draft_close(&draft);
    return status;
}

/* The sorter orders by shard first, so the shards are built one after another from one merge. */
static fksdb_status finish_set(fksdb_writer *writer)
{
    uint32_t count = writer->options.shard_count;
    fksdb_job shard_job = writer->job;
    shard_job.memory = writer->job.memory / 4 * 3;
    shard_job.progress = report_merge_instead;
    shard_job.context = writer;
    sorted_items items;
    fksdb_status status = start_merging(&items, writer, writer->job.memory / 8);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_publication publication;
    status = fksdb_publication_begin(&publication, &writer->destination, count, syncs(writer),
                                     &writer->error);
    for (uint32_t shard = 0; status == FKSDB_OK && shard < count; shard++) {
        status = add_shard(&items, &shard_job, shard, &publication);
    }
    fksdb_sorter_free(&writer->sorter);
    status = status != FKSDB_OK ? status : report_publishing(&writer->job);
    status = status != FKSDB_OK ? status : fksdb_publication_commit(&publication);
    fksdb_publication_end(&publication);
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
