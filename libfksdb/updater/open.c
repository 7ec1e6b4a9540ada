/* Starting an update: its turn, its base, and all that the writer takes over from that. */
#include "libfksdb/reader/handle.h"
#include "libfksdb/updater/entries.h"
#include "libfksdb/updater/update.h"
#include "libfksdb/writer/settings.h"

#include <stdlib.h>

static fksdb_status open_base(fksdb_update *update, const char *path, fksdb_error *error)
{
    fksdb_options options = FKSDB_OPTIONS_INIT;
    options.error = error;
    options.flags = FKSDB_OPEN_ONE_PASS;
    update->info = (fksdb_info)FKSDB_INFO_INIT;
    fksdb_status status = fksdb_open(path, &options, &update->base);
    if (status != FKSDB_OK) {
        return status;
    }
    (void)fksdb_info_get(update->base, &update->info);
    if (update->info.shard_count > 0 && update->info.is_set == 0) {
        return FKSDB_FAIL(error, FKSDB_INVALID_ARGUMENT, path,
                          "it is one shard of a set; update the directory of the set");
    }
    if (fksdb_metadata_has(update->base, FKSDB_PATCH_NAME, NULL)) {
        return FKSDB_FAIL(error, FKSDB_INVALID_ARGUMENT, path,
                          "it is a patch, which cannot be updated");
    }
    return FKSDB_OK;
}

/* In the fixed layout, the seed decides the order of the records. */
static bool has_order_of(const fksdb_update *update, const fksdb_writer_options *options)
{
    const fksdb_info *info = &update->info;
    bool is_fixed = (options->flags & FKSDB_WRITER_FIXED) != 0;
    bool is_alike = is_fixed == (info->is_fixed != 0) &&
                    options->shard_count == info->shard_count &&
                    (info->is_set == 0 || info->route_seed == FKSDB_ROUTE_SEED);
    for (size_t i = 0; is_alike && is_fixed && i < fksdb_part_count(update->base); i++) {
        is_alike = fksdb_part(update->base, i)->header.seed == FKSDB_ROUTE_SEED;
    }
    return is_alike;
}

static fksdb_status inherit_settings(fksdb_update *update, fksdb_writer_options *options)
{
    const fksdb_info *info = &update->info;
    uint32_t level =
        info->compression_level != 0 ? (uint32_t)info->compression_level : FKSDB_DEFAULT_LEVEL;
    if (info->is_compressed != 0) {
        options->flags |= FKSDB_WRITER_COMPRESS;
        options->compression_level =
            options->compression_level != 0 ? options->compression_level : level;
    }
    options->flags |= info->is_fixed != 0 ? FKSDB_WRITER_FIXED : 0U;
    options->shard_count = options->shard_count != 0 ? options->shard_count : info->shard_count;
    if ((options->flags & FKSDB_WRITER_FIXED) != 0 && info->record_count != info->key_count) {
        return FKSDB_FAIL(options->error, FKSDB_INVALID_ARGUMENT, update->base->path,
                          "it has keys with several values, which the fixed layout cannot hold");
    }
    update->is_in_order = has_order_of(update, options);
    update->keeps_compression =
        options->compression_level == (info->is_compressed != 0 ? level : 0) &&
        (info->is_compressed != 0 || (options->flags & FKSDB_WRITER_COMPRESS) == 0);
    if (!update->is_in_order) {
        options->memory =
            (options->memory != 0 ? options->memory : fksdb_writer_default_memory()) / 2 + 1;
    }
    return FKSDB_OK;
}

/* So that it is a change of another size that is refused, and at once. */
static fksdb_status inherit_shape(fksdb_writer *writer)
{
    fksdb_update *update = writer->update;
    const fksdb_pending_record *first = NULL;
    if (writer->build.layout->admit == NULL) {
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_added_database_open(&update->file, update->base, &writer->error);
    if (status == FKSDB_OK) {
        status = fksdb_added_database_next(&update->file, &first, &writer->error);
    }
    if (status == FKSDB_OK && first != NULL) {
        status = writer->build.layout->admit(&writer->build, &writer->shape, first, 1);
    }
    fksdb_added_database_close(&update->file);
    return status;
}

/* The writer takes over the update. */
static fksdb_status attach_update(fksdb_writer *writer, fksdb_update *update, fksdb_error *error)
{
    writer->update = update;
    writer->steps = fksdb_update_steps_get();
    writer->build.turn = &update->turn;
    writer->is_in_order = false;
    fksdb_status status =
        fksdb_metadata_visit(update->base, fksdb_metadata_take, writer, &writer->error);
    if (status == FKSDB_OK) {
        status = inherit_shape(writer);
    }
    if (status != FKSDB_OK && error != NULL) {
        *error = writer->error;
    }
    return status;
}

static fksdb_status prepare_update(fksdb_update *update, const char *base, const char *path,
                                   fksdb_writer_options *options)
{
    fksdb_context waiting = fksdb_settings_context(options);
    waiting.error = options->error;
    waiting.path = path;
    if ((options->flags & FKSDB_WRITER_ONE_SHARD) != 0) {
        return FKSDB_FAIL(options->error, FKSDB_INVALID_ARGUMENT, path,
                          "an update cannot write only one shard");
    }
    fksdb_status status = fksdb_turn_await(&update->turn, &waiting);
    if (status == FKSDB_OK) {
        status = open_base(update, base, options->error);
    }
    return status == FKSDB_OK ? inherit_settings(update, options) : status;
}

fksdb_status fksdb_writer_open_update(const char *base, const char *path,
                                      const fksdb_writer_options *options, fksdb_writer **writer)
{
    fksdb_writer_options copy;
    *writer = NULL;
    path = path != NULL ? path : base;
    fksdb_status status = fksdb_settings_copy(&copy, options);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_update *update = calloc(1, sizeof *update);
    if (update == NULL) {
        return fksdb_fail_memory(copy.error);
    }
    status = prepare_update(update, base, path, &copy);
    if (status == FKSDB_OK) {
        status = fksdb_writer_open(path, &copy, writer);
    }
    if (status != FKSDB_OK) {
        fksdb_update_free(update);
        return status;
    }
    status = attach_update(*writer, update, copy.error);
    if (status != FKSDB_OK) {
        fksdb_writer_close(*writer);
        *writer = NULL;
    }
    return status;
}

void fksdb_update_free(fksdb_update *update)
{
    fksdb_close(update->base);
    fksdb_turn_end(&update->turn);
    free(update);
}

const fksdb *fksdb_writer_base(const fksdb_writer *writer)
{
    return writer->update != NULL ? writer->update->base : NULL;
}
