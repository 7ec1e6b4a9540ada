/* Opening a writer, and taking records in. */
#include "libfksdb/writer/writer.h"

#include "libfksdb/common/options.h"
#include "libfksdb/os/output.h"
#include "libfksdb/writer/settings.h"

#include <inttypes.h>
#include <stdlib.h>

static fksdb_status open_places(fksdb_writer *writer, const char *path, const char *spool_path)
{
    fksdb_context *build = &writer->build;
    fksdb_status status = fksdb_destination_open(&writer->destination, path,
                                                 fksdb_writer_makes_set(writer), build->error);
    if (status != FKSDB_OK) {
        return status;
    }
    writer->spool_path =
        strdup(spool_path != NULL ? spool_path : writer->destination.directory_path);
    if (writer->spool_path == NULL) {
        return fksdb_fail_memory(build->error);
    }
    build->path = writer->destination.path;
    build->spool_path = writer->spool_path;
    build->spools_in_set = spool_path == NULL && strcmp(writer->destination.name, ".") == 0;
    if (spool_path == NULL) {
        return fksdb_context_status(
            build, fksdb_os_duplicate(writer->destination.directory, &build->spool_directory),
            "create");
    }
    int failure =
        fksdb_os_open(AT_FDCWD, spool_path, O_RDONLY | O_DIRECTORY, &build->spool_directory);
    if (failure != 0) {
        return fksdb_fail_system(build->error, failure, spool_path, "open the temporary directory");
    }
    int trial = -1;
    failure = fksdb_temporary_create(build, &trial);
    fksdb_os_close(&trial);
    return fksdb_system_status(build->error, failure, spool_path, "create a temporary file");
}

fksdb_status fksdb_writer_open(const char *path, const fksdb_writer_options *options,
                               fksdb_writer **writer)
{
    fksdb_writer_options copy;
    *writer = NULL;
    fksdb_status status = fksdb_settings_copy(&copy, options);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_context build = fksdb_settings_context(&copy);
    bool hashes = copy.shard_count > 0 || build.layout->sorts_by_hash;
    size_t pad_count = hashes ? fksdb_pad_count(FKSDB_KEY_LIMIT) : 0;
    fksdb_writer *made = calloc(1, sizeof *made + pad_count * sizeof(uint64_t));
    if (made == NULL) {
        return fksdb_fail_memory(copy.error);
    }
    if (hashes) {
        fksdb_hasher_init(&made->router, FKSDB_ROUTE_SEED, made->pads, FKSDB_KEY_LIMIT);
    }
    made->options = copy;
    made->is_in_order = !fksdb_writer_makes_set(made) && !build.layout->sorts_by_hash;
    made->build = build;
    made->build.error = &made->error;
    made->pool.threads = fksdb_pool_size(copy.threads, build.memory);
    made->build.pool = made->pool.threads > 1 ? &made->pool : NULL;
    status = open_places(made, path, copy.temporary_directory);
    if (status == FKSDB_OK) {
        status = fksdb_file_builder_init(&made->builder, &made->build,
                                         fksdb_context_share(&made->build));
    }
    if (status == FKSDB_OK) {
        *writer = made;
        return FKSDB_OK;
    }
    if (copy.error != NULL) {
        *copy.error = made->error;
    }
    fksdb_writer_close(made);
    return status;
}

void fksdb_writer_close(fksdb_writer *writer)
{
    /* A copy that a fork caught in the middle of a call may be half changed, so it is left as it
     * is. */
    if (writer != NULL && !writer->is_in_call) {
        fksdb_added_database_close(&writer->base);
        fksdb_sorter_free(&writer->sorter);
        fksdb_spool_free(&writer->dropped_keys);
        fksdb_file_builder_free(&writer->builder);
        if (writer->steps != NULL) {
            writer->steps->close(writer);
        }
        fksdb_pool_stop(&writer->pool);
        fksdb_os_close(&writer->build.spool_directory);
        fksdb_destination_free(&writer->destination);
        fksdb_metadata_free(&writer->metadata);
        free(writer->spool_path);
        free(writer);
    }
}

fksdb_status fksdb_writer_refuse_call(fksdb_writer *writer)
{
    if (writer->status == FKSDB_OK) {
        writer->status = FKSDB_FAIL(
            &writer->error, FKSDB_INVALID_ARGUMENT, writer->build.path, "%s",
            writer->is_in_call ? "the writer is inside another call, or was when the process forked"
                               : "the writer has finished already");
    }
    return writer->status;
}

static fksdb_status fail_duplicate(fksdb_writer *writer, const fksdb_pending_record *pending)
{
    char key[128];
    fksdb_text_escape(key, sizeof key, pending->key, pending->key_size);
    writer->duplicate_origin = pending->label.origin;
    return FKSDB_FAIL(&writer->error, FKSDB_DUPLICATE_KEY, writer->build.path,
                      "duplicate key \"%s\" at record %" PRIu64, key, pending->label.origin);
}

fksdb_status fksdb_writer_take_repeat(fksdb_writer *writer, fksdb_file_builder *builder,
                                      const fksdb_pending_record *pending,
                                      fksdb_repeat_verdict verdict)
{
    if (verdict == FKSDB_REPEAT_IS_REFUSED) {
        return fail_duplicate(writer, pending);
    }
    if (verdict == FKSDB_REPEAT_IS_KEPT) {
        return fksdb_file_builder_add(builder, pending, false);
    }
    writer->counts.duplicates_dropped += fksdb_max(pending->label.origin, 1);
    return FKSDB_OK;
}

fksdb_order fksdb_writer_order(const fksdb_writer *writer)
{
    return (fksdb_order){fksdb_writer_makes_set(writer), writer->build.layout->sorts_by_hash,
                         false};
}

static fksdb_status sort_later(fksdb_writer *writer, const fksdb_pending_record *pending)
{
    fksdb_status status = FKSDB_OK;
    if (FKSDB_UNLIKELY(writer->sorter.build == NULL)) {
        fksdb_order order = fksdb_writer_order(writer);
        order.latest_first = fksdb_duplicates_sort_latest_first(writer->options.duplicates);
        fksdb_file_builder_yield_memory(&writer->builder);
        status = fksdb_sorter_init(&writer->sorter, &writer->build, order);
    }
    if (status == FKSDB_OK) {
        status = fksdb_sorter_add(&writer->sorter, pending);
    }
    return status;
}

/* The first repeat of a key starts a record in dropped_keys. Its value, the count, follows when the
 * next one starts. */
static fksdb_status drop_in_order(fksdb_writer *writer, const fksdb_pending_record *pending)
{
    fksdb_spool *spool = &writer->dropped_keys;
    uint64_t before = writer->counts.duplicates_dropped++;
    if (writer->dropping_key == writer->builder.header.key_count) {
        writer->repeats++;
        return FKSDB_OK;
    }
    uint8_t head[FKSDB_HEAD_MAX];
    fksdb_status status = before == 0 ? fksdb_spool_init_small(spool, &writer->build)
                                      : fksdb_spool_append_entry(spool, writer->repeats);
    if (status == FKSDB_OK) {
        status = fksdb_spool_append(spool, head,
                                    fksdb_head_encode(head, pending->key_size, FKSDB_ENTRY_SIZE));
    }
    if (status == FKSDB_OK) {
        status = fksdb_spool_append(spool, pending->key, pending->key_size);
    }
    writer->dropping_key = writer->builder.header.key_count;
    writer->repeats = 1;
    return status;
}

FKSDB_INLINE fksdb_status take_in_order(fksdb_writer *writer, const fksdb_pending_record *pending)
{
    int order = fksdb_last_key_compare(&writer->last_key, pending);
    if (FKSDB_LIKELY(order > 0)) {
        fksdb_last_key_set(&writer->last_key, pending);
        return fksdb_file_builder_add(&writer->builder, pending, true);
    }
    fksdb_repeat_verdict verdict = fksdb_duplicates_judge(writer->options.duplicates, false);
    if (order == 0 && verdict == FKSDB_REPEAT_IS_DROPPED) {
        return drop_in_order(writer, pending);
    }
    /* If there are deletions, one may be for this key: only the merge can tell. */
    bool may_be_deleted = verdict == FKSDB_REPEAT_IS_REFUSED && writer->sorter.build != NULL;
    if (order == 0 && verdict != FKSDB_REPEAT_MUST_BE_SORTED && !may_be_deleted) {
        return fksdb_writer_take_repeat(writer, &writer->builder, pending, verdict);
    }
    writer->is_in_order = false;
    return sort_later(writer, pending);
}

static fksdb_status fail_too_large_part(fksdb_writer *writer, const char *part, size_t size,
                                        int limit)
{
    return FKSDB_FAIL(&writer->error, FKSDB_TOO_LARGE, writer->build.path,
                      "a %s of %zu bytes is past the limit of %d", part, size, limit);
}

FKSDB_INLINE bool label_record(const fksdb_writer *writer, fksdb_pending_record *pending)
{
    const fksdb_writer_options *options = &writer->options;
    bool sorts_by_hash = writer->build.layout->sorts_by_hash;
    if (options->shard_count == 0 && !sorts_by_hash) {
        return true;
    }
    uint64_t hash = fksdb_hash_key(&writer->router, pending->key, pending->key_size);
    uint32_t shard = fksdb_hash_route(&writer->router, hash, options->shard_count);
    pending->label.hash = sorts_by_hash ? hash : 0;
    pending->label.shard = fksdb_writer_makes_set(writer) ? shard : 0;
    return fksdb_writer_makes_set(writer) || shard == options->shard_number;
}

bool fksdb_writer_label(const fksdb_writer *writer, fksdb_pending_record *pending)
{
    return label_record(writer, pending);
}

FKSDB_INLINE fksdb_status take(fksdb_writer *writer, fksdb_pending_record *pending)
{
    const fksdb_writer_layout *layout = writer->build.layout;
    if (FKSDB_UNLIKELY(pending->key_size > FKSDB_KEY_LIMIT)) {
        return fail_too_large_part(writer, "key", pending->key_size, FKSDB_KEY_LIMIT);
    }
    if (FKSDB_UNLIKELY(pending->value_size > FKSDB_VALUE_LIMIT)) {
        return fail_too_large_part(writer, "value", pending->value_size, FKSDB_VALUE_LIMIT);
    }
    if (layout->admit != NULL && !pending->label.is_deletion) {
        fksdb_status status = layout->admit(&writer->build, &writer->shape, pending, writer->added);
        if (status != FKSDB_OK) {
            return status;
        }
    }
    if (!label_record(writer, pending)) {
        return FKSDB_OK;
    }
    if (writer->is_in_order && !pending->label.is_deletion) {
        return take_in_order(writer, pending);
    }
    return sort_later(writer, pending);
}

/* An origin takes room in the sorter, so it is kept only where it can be asked for. */
FKSDB_INLINE bool keeps_origins(const fksdb_writer *writer)
{
    return writer->options.duplicates == FKSDB_DUPLICATES_ERROR;
}

fksdb_status fksdb_writer_add_from(fksdb_writer *writer, const void *key, size_t key_size,
                                   const void *value, size_t value_size, uint64_t origin)
{
    bool keep = keeps_origins(writer);
    fksdb_pending_record pending = {
        {0, false, keep ? origin : 0, 0}, key, key_size, value, value_size, value_size, NULL, 0};
    if (!fksdb_writer_enter(writer)) {
        return fksdb_writer_refuse_call(writer);
    }
    writer->added++;
    return fksdb_writer_leave(writer, take(writer, &pending));
}

fksdb_status fksdb_writer_add(fksdb_writer *writer, const void *key, size_t key_size,
                              const void *value, size_t value_size)
{
    return fksdb_writer_add_from(writer, key, key_size, value, value_size, writer->added + 1);
}

/* True if its records are the first, and come in the order that the sorter would give them. */
static bool can_be_base(const fksdb_writer *writer, const fksdb_info *info)
{
    bool reverses_repeats = fksdb_duplicates_sort_latest_first(writer->options.duplicates) &&
                            info->record_count != info->key_count;
    return writer->added == 0 && writer->is_in_order && writer->options.shard_count == 0 &&
           info->is_fixed == 0 && !reverses_repeats;
}

static fksdb_status take_all(fksdb_writer *writer, fksdb_added_database *added)
{
    fksdb_meter meter = {&writer->build, "reading", fksdb_added_database_size(added), 0, 0};
    const fksdb_pending_record *next = NULL;
    fksdb_status status = fksdb_added_database_next(added, &next, &writer->error);
    while (status == FKSDB_OK && next != NULL) {
        writer->added++;
        status = take(writer, &added->pending);
        if (status == FKSDB_OK) {
            status = fksdb_meter_count(&meter, next);
        }
        if (status == FKSDB_OK) {
            status = fksdb_added_database_next(added, &next, &writer->error);
        }
    }
    return status;
}

fksdb_status fksdb_writer_add_all(fksdb_writer *writer, const fksdb *db, uint64_t origin)
{
    if (!fksdb_writer_enter(writer)) {
        return fksdb_writer_refuse_call(writer);
    }
    fksdb_added_database added = {.origin = origin, .keeps_origins = keeps_origins(writer)};
    fksdb_status status = fksdb_added_database_open(&added, db, &writer->error);
    if (status == FKSDB_OK && can_be_base(writer, &added.info)) {
        writer->base = added;
        writer->added = added.info.record_count;
        writer->is_in_order = false;
        return fksdb_writer_leave(writer, FKSDB_OK);
    }
    if (status == FKSDB_OK) {
        writer->build.process = fksdb_os_process(); /* the callback may fork */
        status = take_all(writer, &added);
        writer->build.process = 0;
    }
    fksdb_added_database_close(&added);
    return fksdb_writer_leave(writer, status);
}

/* The value of a deletion is its list's number, or empty for 0. */
fksdb_status fksdb_writer_delete_from(fksdb_writer *writer, const void *key, size_t key_size,
                                      uint32_t list)
{
    const uint8_t number = (uint8_t)list;
    fksdb_pending_record pending = {{0, true, 0, 0}, key,      key_size, &number,
                                    list > 0,        list > 0, NULL,     0};
    if (!fksdb_writer_enter(writer)) {
        return fksdb_writer_refuse_call(writer);
    }
    if (list >= 64) {
        return fksdb_writer_leave(
            writer, FKSDB_FAIL(&writer->error, FKSDB_INVALID_ARGUMENT, writer->build.path,
                               "lists of deletions are numbered from 0 to 63"));
    }
    return fksdb_writer_leave(writer, take(writer, &pending));
}

fksdb_status fksdb_writer_delete(fksdb_writer *writer, const void *key, size_t key_size)
{
    return fksdb_writer_delete_from(writer, key, key_size, 0);
}

fksdb_status fksdb_writer_counts_get(const fksdb_writer *writer, fksdb_writer_counts *counts)
{
    size_t size = counts->struct_size;
    if (!writer->is_finished || writer->status != FKSDB_OK ||
        size < FKSDB_SIZE_THROUGH(fksdb_writer_counts, matched_lists)) {
        return FKSDB_INVALID_ARGUMENT;
    }
    memset(counts, 0, size);
    memcpy(counts, &writer->counts, (size_t)fksdb_min(size, sizeof *counts));
    counts->struct_size = size;
    return FKSDB_OK;
}

fksdb_status fksdb_writer_set_metadata(fksdb_writer *writer, const char *name, const void *value,
                                       size_t value_size)
{
    if (!fksdb_writer_enter(writer)) {
        return fksdb_writer_refuse_call(writer);
    }
    fksdb_slice text = {value, value_size};
    if (!fksdb_metadata_is_allowed(name, text)) {
        return fksdb_writer_leave(
            writer,
            FKSDB_FAIL(&writer->error, FKSDB_INVALID_ARGUMENT, writer->build.path,
                       "a metadata name cannot be empty, and one that starts with \"fksdb.\" "
                       "must name a valid type, or describe the columns"));
    }
    return fksdb_writer_leave(writer,
                              fksdb_metadata_set(&writer->metadata, &writer->build, name, text));
}

fksdb_status fksdb_writer_remove_metadata(fksdb_writer *writer, const char *name)
{
    if (!fksdb_writer_enter(writer)) {
        return fksdb_writer_refuse_call(writer);
    }
    fksdb_metadata_remove(&writer->metadata, name);
    return fksdb_writer_leave(writer, FKSDB_OK);
}

const fksdb_error *fksdb_writer_error(const fksdb_writer *writer)
{
    return &writer->error;
}

fksdb_status fksdb_writer_duplicate(const fksdb_writer *writer, fksdb_slice *key, uint64_t *origin)
{
    if (writer->status != FKSDB_DUPLICATE_KEY) {
        return FKSDB_NOT_FOUND;
    }
    *key = (fksdb_slice){writer->last_key.bytes, writer->last_key.size};
    *origin = writer->duplicate_origin;
    return FKSDB_OK;
}
