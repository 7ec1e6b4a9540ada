/* The last merge of an update: the base's records, except where a change has their key. */
#include "format/value.h"
#include "libfksdb/reader/cursor.h"
#include "libfksdb/reader/metadata.h"
#include "libfksdb/updater/update.h"

/* A file with no dictionary and fewer bytes of values is compressed afresh, as it may have grown
 * enough to have one. */
enum { FEW_VALUE_BYTES = 1 << 20 };

static fksdb_status sort_base(fksdb_writer *writer)
{
    fksdb_update *update = writer->update;
    const fksdb_writer_layout *layout = writer->build.layout;
    fksdb_meter meter = {&writer->build, "reading", fksdb_added_database_size(&update->file), 0, 0};
    fksdb_status status = fksdb_added_database_next(&update->file, &update->next, &writer->error);
    while (status == FKSDB_OK && update->next != NULL) {
        (void)fksdb_writer_label(writer, &update->file.pending);
        if (layout->admit != NULL) {
            status =
                layout->admit(&writer->build, &writer->shape, update->next, update->file.origin);
        }
        if (status == FKSDB_OK) {
            status = fksdb_sorter_add(&update->sorter, update->next);
        }
        if (status == FKSDB_OK) {
            status = fksdb_meter_count(&meter, update->next);
        }
        if (status == FKSDB_OK) {
            status = fksdb_added_database_next(&update->file, &update->next, &writer->error);
        }
    }
    return status;
}

static fksdb_status start_update(fksdb_resolver *resolver)
{
    fksdb_writer *writer = resolver->writer;
    fksdb_update *update = writer->update;
    const fksdb_info *info = &update->info;
    bool copies_stored = update->is_in_order && update->keeps_compression;
    writer->added += info->record_count;
    resolver->meter.total += info->key_bytes + FKSDB_SMALL_HEAD * info->record_count +
                             (copies_stored ? info->stored_value_bytes : info->value_bytes);
    /* A patch that changes a type also replaces the records that would not fit it. */
    fksdb_status status = update->unreviewed == 0 ? fksdb_update_check_types(writer) : FKSDB_OK;
    if (status != FKSDB_OK || update->is_in_order) {
        return status;
    }
    update->sorting = writer->build;
    update->file = (fksdb_added_database){0};
    status = fksdb_sorter_init(&update->sorter, &update->sorting, fksdb_writer_order(writer));
    if (status == FKSDB_OK) {
        status = fksdb_added_database_open(&update->file, update->base, &writer->error);
    }
    if (status == FKSDB_OK) {
        status = sort_base(writer);
    }
    if (status == FKSDB_OK) {
        status = fksdb_sorter_finish(&update->sorter, fksdb_context_share(&update->sorting));
    }
    return status == FKSDB_OK ? fksdb_ranges_next(&update->sorter.ranges, &update->next) : status;
}

static void stop_update(fksdb_writer *writer)
{
    fksdb_added_database_close(&writer->update->file);
    fksdb_sorter_free(&writer->update->sorter);
}

static void close_update(fksdb_writer *writer)
{
    fksdb_update_free(writer->update);
}

/* A scan verifies the order of keys, but not that of hashes. */
static fksdb_status hash_old_record(fksdb_writer *writer, uint64_t hash_before)
{
    fksdb_pending_record *pending = &writer->update->file.pending;
    (void)fksdb_writer_label(writer, pending);
    if (pending->label.hash < hash_before) {
        return FKSDB_FAIL(&writer->error, FKSDB_CORRUPT, writer->update->base->path,
                          "a record is out of order");
    }
    return FKSDB_OK;
}

FKSDB_INLINE fksdb_status next_old_record(fksdb_writer *writer, uint32_t shard)
{
    fksdb_update *update = writer->update;
    if (!update->is_in_order) {
        return fksdb_ranges_next(&update->sorter.ranges, &update->next);
    }
    uint64_t hash = update->file.pending.label.hash;
    fksdb_status status = fksdb_added_database_next(&update->file, &update->next, &writer->error);
    if (update->next != NULL && (writer->options.flags & FKSDB_WRITER_FIXED) != 0) {
        status = hash_old_record(writer, hash);
    }
    update->file.pending.label.shard = shard;
    return status;
}

static fksdb_status open_old_file(fksdb_writer *writer, uint32_t shard, fksdb_file_builder *builder)
{
    fksdb_update *update = writer->update;
    const fksdb_file *file = fksdb_part(update->base, shard);
    fksdb_slice dictionary = {file->index.sections[FKSDB_DICTIONARY],
                              (size_t)file->header.sections[FKSDB_DICTIONARY].size};
    fksdb_added_database_close(&update->file);
    update->file = (fksdb_added_database){0};
    fksdb_status status = fksdb_added_database_open(&update->file, &file->handle, &writer->error);
    if (status == FKSDB_OK && update->keeps_compression &&
        (dictionary.size > 0 || file->header.value_bytes >= FEW_VALUE_BYTES)) {
        fksdb_cursor_leave_stored(update->file.cursor);
        fksdb_file_builder_inherit(builder, file->header.flags, dictionary);
    }
    return status == FKSDB_OK ? next_old_record(writer, shard) : status;
}

FKSDB_INLINE fksdb_status copy_old_record(fksdb_writer *writer, fksdb_file_builder *builder)
{
    fksdb_update *update = writer->update;
    const fksdb_pending_record *old = update->next;
    fksdb_value value = {.raw_size = old->value_size};
    bool is_new = true;
    if (update->info.record_count != update->info.key_count) {
        is_new = fksdb_last_key_compare(&update->last_key, old) != 0;
        fksdb_last_key_set(&update->last_key, old);
    }
    if ((builder->header.flags & FKSDB_FLAG_TAGGED) != 0 &&
        !fksdb_value_decode(old->value, old->value_size, &value)) {
        return FKSDB_FAIL(&writer->error, FKSDB_CORRUPT, update->base->path,
                          "a compressed value has an invalid tag");
    }
    return fksdb_file_builder_add_stored(builder, old, value.raw_size, is_new);
}

/* Passes the old records of the next change's key, and puts the change in their place. */
static fksdb_status apply_change(fksdb_resolver *resolver, uint32_t shard,
                                 fksdb_file_builder *builder)
{
    fksdb_writer *writer = resolver->writer;
    const fksdb_pending_record *change = resolver->next;
    const fksdb_update *update = writer->update;
    fksdb_status status = FKSDB_OK;
    bool was_there = false;
    while (status == FKSDB_OK && update->next != NULL &&
           fksdb_key_compare(update->next->key, update->next->key_size, change->key,
                             change->key_size) == 0) {
        was_there = true;
        status = next_old_record(writer, shard);
    }
    if (!change->label.is_deletion) {
        writer->counts.keys_replaced += was_there;
        writer->counts.keys_added += !was_there;
    }
    return status == FKSDB_OK ? fksdb_resolver_fill_key(resolver, builder, was_there) : status;
}

static fksdb_status fill_update(fksdb_resolver *resolver, uint32_t shard,
                                fksdb_file_builder *builder)
{
    fksdb_writer *writer = resolver->writer;
    const fksdb_update *update = writer->update;
    const fksdb_order order = fksdb_writer_order(writer);
    fksdb_status status = update->is_in_order ? open_old_file(writer, shard, builder) : FKSDB_OK;
    while (status == FKSDB_OK) {
        const fksdb_pending_record *old = update->next;
        bool has_change = fksdb_is_in_shard(resolver->next, shard);
        if (fksdb_is_in_shard(old, shard) &&
            (!has_change || fksdb_order_precedes(order, old, 1, resolver->next, 0))) {
            status = copy_old_record(writer, builder);
            if (status == FKSDB_OK) {
                status = fksdb_meter_count(&resolver->meter, old);
            }
            if (status == FKSDB_OK) {
                status = next_old_record(writer, shard);
            }
        } else if (has_change) {
            status = apply_change(resolver, shard, builder);
        } else {
            break;
        }
    }
    return status;
}

/* For another directory. A shard that is gone or damaged is left to be read and written anew. */
static fksdb_status link_old_shard(const fksdb_file *file, fksdb_set_publisher *publisher,
                                   bool *is_kept)
{
    fksdb_options options = FKSDB_OPTIONS_INIT;
    fksdb *again = NULL;
    int descriptor = -1;
    options.flags = FKSDB_OPEN_VERIFY | FKSDB_OPEN_ONE_PASS;
    *is_kept =
        fksdb_os_open_to_read(FKSDB_WORKING_DIRECTORY, file->handle.path, &descriptor) == 0 &&
        fksdb_open_descriptor(descriptor, &options, &again) == FKSDB_OK && !again->is_set &&
        fksdb_as_file(again)->header.checksum == file->header.checksum;
    fksdb_status status =
        *is_kept ? fksdb_set_publisher_link(publisher, descriptor, &file->header) : FKSDB_OK;
    fksdb_close(again);
    fksdb_os_close(&descriptor);
    return status;
}

static fksdb_status keep_old_shard(fksdb_resolver *resolver, uint32_t shard,
                                   fksdb_set_publisher *publisher, bool *is_kept)
{
    fksdb_writer *writer = resolver->writer;
    const fksdb_update *update = writer->update;
    *is_kept = false;
    if (!update->is_in_order || !update->keeps_compression ||
        fksdb_is_in_shard(resolver->next, shard)) {
        return FKSDB_OK;
    }
    const fksdb_file *file = fksdb_part(update->base, shard);
    fksdb_slice before = fksdb_metadata_of(file);
    fksdb_slice now = writer->build.metadata;
    if (fksdb_key_compare(before.data, before.size, now.data, now.size) != 0) {
        return FKSDB_OK;
    }
    *is_kept = fksdb_set_publisher_keep(publisher, &file->header, file->handle.inode);
    fksdb_status status = *is_kept ? FKSDB_OK : link_old_shard(file, publisher, is_kept);
    if (status == FKSDB_OK && *is_kept) {
        resolver->meter.done += file->index.records_size;
        status = fksdb_patch_review(writer, &file->handle);
    }
    return status;
}

static fksdb_status review_new_file(fksdb_writer *writer, int descriptor)
{
    fksdb_options options = FKSDB_OPTIONS_INIT;
    fksdb *file = NULL;
    if (writer->update->unreviewed == 0) {
        return FKSDB_OK;
    }
    options.error = &writer->error;
    options.flags = FKSDB_OPEN_ONE_PASS;
    fksdb_status status = fksdb_open_descriptor(descriptor, &options, &file);
    if (status == FKSDB_OK) {
        status = fksdb_patch_review(writer, file);
    }
    fksdb_close(file);
    return status;
}

const fksdb_update_steps *fksdb_update_steps_get(void)
{
    static const fksdb_update_steps steps = {start_update, stop_update,     keep_old_shard,
                                             fill_update,  review_new_file, close_update};
    return &steps;
}
