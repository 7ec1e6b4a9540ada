/* Feeding an update from a patch, and holding its result to what the patch promises. */
#include "format/patch.h"
#include "libfksdb/reader/handle.h"
#include "libfksdb/updater/entries.h"
#include "libfksdb/updater/update.h"

typedef struct {
    fksdb_writer *writer;
    bool changes_nothing;
} entry_application;

static const char *behind_prefix(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0 ? name + strlen(prefix) : NULL;
}

static fksdb_status apply_entry(void *context, const char *name, fksdb_slice value)
{
    entry_application *application = context;
    fksdb_writer *writer = application->writer;
    const char *set = behind_prefix(name, FKSDB_PATCH_SET_PREFIX);
    const char *removed = behind_prefix(name, FKSDB_PATCH_REMOVE_PREFIX);
    if (removed != NULL) {
        application->changes_nothing &= !fksdb_metadata_has(writer->update->base, removed, NULL);
        fksdb_metadata_remove(&writer->metadata, removed);
    } else if (set != NULL) {
        application->changes_nothing &= fksdb_metadata_has(writer->update->base, set, &value);
        return fksdb_metadata_take(writer, set, value);
    }
    return FKSDB_OK;
}

static bool is_mark(const fksdb_pending_record *record, char mark)
{
    return record->value_size == 1 && record->value[0] == (uint8_t)mark;
}

/* What the marks do not catch of a malformed patch, the digest of the result does. */
static fksdb_status apply_records(fksdb_writer *writer, const fksdb *patch)
{
    fksdb_added_database records = {0};
    const fksdb_pending_record *record = NULL;
    fksdb_status status = fksdb_added_database_open(&records, patch, &writer->error);
    for (fksdb_slice before = {NULL, 0}; status == FKSDB_OK;) {
        status = fksdb_added_database_next(&records, &record, &writer->error);
        if (record == NULL) {
            break;
        }
        if (fksdb_repeats_key(&before, record)) {
            status = fksdb_writer_add(writer, record->key, record->key_size, record->value,
                                      record->value_size);
        } else if (is_mark(record, '-')) {
            status = fksdb_writer_delete(writer, record->key, record->key_size);
        } else if (!is_mark(record, '+')) {
            status = FKSDB_FAIL(&writer->error, FKSDB_CORRUPT, patch->path,
                                "a key of the patch is marked neither + nor -");
        }
    }
    fksdb_added_database_close(&records);
    return status;
}

static fksdb_status read_patch_text(fksdb_writer *writer, const fksdb *patch, const char **text)
{
    fksdb_slice entry = {NULL, 0};
    fksdb_status status = fksdb_metadata_get(patch, FKSDB_PATCH_NAME, &entry);
    *text = entry.data;
    if (status == FKSDB_NOT_FOUND) {
        return FKSDB_FAIL(&writer->error, FKSDB_INVALID_ARGUMENT, patch->path,
                          "it is not a patch; fksdb-diff -o makes one");
    }
    if (status != FKSDB_OK) {
        return FKSDB_FAIL(&writer->error, status, patch->path, "the metadata is damaged");
    }
    if (entry.size != FKSDB_PATCH_TEXT_SIZE ||
        memcmp(entry.data, FKSDB_PATCH_VERSION, FKSDB_PATCH_BEFORE) != 0) {
        return FKSDB_FAIL(&writer->error, FKSDB_UNSUPPORTED, patch->path,
                          "it is a patch of a later release; upgrade fksdb");
    }
    return FKSDB_OK;
}

static fksdb_status apply_patch(fksdb_writer *writer, const fksdb *patch, int *already_applied)
{
    fksdb_update *update = writer->update;
    const char *text = NULL;
    char own[FKSDB_DIGEST_DIGITS + 1];
    fksdb_status status = read_patch_text(writer, patch, &text);
    if (status == FKSDB_OK) {
        status = fksdb_digest_describe(own, update->base, &writer->build);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    bool has_result = memcmp(own, text + FKSDB_PATCH_AFTER, FKSDB_DIGEST_DIGITS) == 0;
    if (!has_result && memcmp(own, text + FKSDB_PATCH_BEFORE, FKSDB_DIGEST_DIGITS) != 0) {
        return FKSDB_FAIL(&writer->error, FKSDB_CONFLICT, update->base->path,
                          "the patch was made for other records than it has; apply any earlier "
                          "patches first, or copy the whole database");
    }
    memcpy(update->promised, text + FKSDB_PATCH_AFTER, FKSDB_DIGEST_DIGITS);
    update->unreviewed = fksdb_max(writer->options.shard_count, 1);
    writer->options.duplicates = (writer->options.flags & FKSDB_WRITER_FIXED) != 0
                                     ? FKSDB_DUPLICATES_ERROR
                                     : FKSDB_DUPLICATES_ALL;
    entry_application application = {writer, has_result};
    status = fksdb_metadata_visit(patch, apply_entry, &application, &writer->error);
    *already_applied = status == FKSDB_OK && application.changes_nothing;
    return status != FKSDB_OK || has_result ? status : apply_records(writer, patch);
}

fksdb_status fksdb_writer_add_patch(fksdb_writer *writer, const fksdb *patch, int *already_applied)
{
    *already_applied = 0;
    if (!fksdb_writer_enter(writer)) {
        return fksdb_writer_refuse_call(writer);
    }
    if (writer->update == NULL || writer->update->unreviewed > 0 || writer->sorter.build != NULL) {
        return fksdb_writer_leave(
            writer, FKSDB_FAIL(&writer->error, FKSDB_INVALID_ARGUMENT, writer->build.path,
                               "a patch must be the only change of an update"));
    }
    (void)fksdb_writer_leave(writer, FKSDB_OK); /* what follows makes calls of its own */
    return fksdb_writer_leave(writer, apply_patch(writer, patch, already_applied));
}

fksdb_status fksdb_patch_review(fksdb_writer *writer, const fksdb *file)
{
    fksdb_update *update = writer->update;
    char own[FKSDB_DIGEST_DIGITS + 1];
    if (update->unreviewed == 0) {
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_digest_add(&update->reviewed, file, &writer->build);
    fksdb_digest_print(own, update->reviewed);
    if (status == FKSDB_OK && --update->unreviewed == 0 &&
        memcmp(own, update->promised, FKSDB_DIGEST_DIGITS) != 0) {
        return FKSDB_FAIL(&writer->error, FKSDB_CONFLICT, writer->build.path,
                          "the patched records are not those that the patch was made from, so "
                          "nothing was changed");
    }
    return status;
}
