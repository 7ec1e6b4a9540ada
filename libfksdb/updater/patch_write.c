/* Writing the differences between two databases as a patch. */
#include "format/patch.h"
#include "libfksdb/updater/digest.h"
#include "libfksdb/updater/entries.h"
#include "libfksdb/writer/settings.h"
#include "libfksdb/writer/writer.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    fksdb_writer *writer;
    const fksdb *other; /* than the one whose entries are being visited */
    bool is_removal;
} entry_comparison;

static fksdb_status note_entry(void *context, const char *name, fksdb_slice value)
{
    const entry_comparison *comparison = context;
    fksdb_writer *writer = comparison->writer;
    if (fksdb_metadata_has(comparison->other, name, comparison->is_removal ? NULL : &value)) {
        return FKSDB_OK;
    }
    size_t size = sizeof FKSDB_PATCH_REMOVE_PREFIX + strlen(name);
    char *prefixed = malloc(size);
    if (prefixed == NULL) {
        return fksdb_fail_memory(&writer->error);
    }
    (void)snprintf(prefixed, size, "%s%s",
                   comparison->is_removal ? FKSDB_PATCH_REMOVE_PREFIX : FKSDB_PATCH_SET_PREFIX,
                   name);
    value.size = comparison->is_removal ? 0 : value.size;
    fksdb_status status = fksdb_metadata_set(&writer->metadata, &writer->build, prefixed, value);
    free(prefixed);
    return status;
}

static fksdb_status write_patch_metadata(fksdb_writer *writer, const fksdb *before,
                                         const fksdb *after)
{
    char text[FKSDB_PATCH_TEXT_SIZE + 1] = FKSDB_PATCH_VERSION;
    fksdb_status status = fksdb_digest_describe(text + FKSDB_PATCH_BEFORE, before, &writer->build);
    text[FKSDB_PATCH_AFTER - 1] = ' ';
    if (status == FKSDB_OK) {
        status = fksdb_digest_describe(text + FKSDB_PATCH_AFTER, after, &writer->build);
    }
    if (status == FKSDB_OK) {
        status = fksdb_metadata_set(&writer->metadata, &writer->build, FKSDB_PATCH_NAME,
                                    (fksdb_slice){text, FKSDB_PATCH_TEXT_SIZE});
    }
    if (status == FKSDB_OK) {
        status = fksdb_metadata_visit(after, note_entry, &(entry_comparison){writer, before, false},
                                      &writer->error);
    }
    if (status == FKSDB_OK) {
        status = fksdb_metadata_visit(before, note_entry, &(entry_comparison){writer, after, true},
                                      &writer->error);
    }
    return status;
}

static fksdb_status write_new_values(fksdb_writer *writer, fksdb_cursor *after, fksdb_slice key)
{
    fksdb_slice value;
    fksdb_status status = fksdb_writer_add(writer, key.data, key.size, "+", 1);
    fksdb_status found = fksdb_cursor_find(after, key.data, key.size, &value);
    while (status == FKSDB_OK && found == FKSDB_OK) {
        status = fksdb_writer_add(writer, key.data, key.size, value.data, value.size);
        found = fksdb_cursor_next_value(after, &value);
    }
    if (status == FKSDB_OK && found != FKSDB_NOT_FOUND) {
        writer->error = *fksdb_cursor_error(after);
        return found;
    }
    return status;
}

static fksdb_status write_changes(fksdb_writer *writer, fksdb_diff *diff, fksdb_cursor *after,
                                  uint64_t *counts)
{
    fksdb_meter meter = {&writer->build, "comparing", 0, 0, 0};
    fksdb_status status = FKSDB_OK;
    while (status == FKSDB_OK) {
        fksdb_slice key;
        fksdb_change change;
        status = fksdb_diff_next(diff, &key, &change);
        if (status != FKSDB_OK) {
            writer->error = *fksdb_diff_error(diff);
            return status == FKSDB_NOT_FOUND ? FKSDB_OK : status;
        }
        counts[change]++;
        status = fksdb_meter_count(&meter, &(fksdb_pending_record){.key_size = key.size});
        if (status == FKSDB_OK && change == FKSDB_KEY_REMOVED) {
            status = fksdb_writer_add(writer, key.data, key.size, "-", 1);
        } else if (status == FKSDB_OK && change != FKSDB_KEY_UNCHANGED) {
            status = write_new_values(writer, after, key);
        }
    }
    return status;
}

static fksdb_status write_patch(fksdb_writer *writer, const fksdb *before, const fksdb *after,
                                uint64_t *counts)
{
    fksdb_diff *diff = NULL;
    fksdb_cursor *cursor = NULL;
    fksdb_status status = write_patch_metadata(writer, before, after);
    if (status == FKSDB_OK &&
        (fksdb_diff_open(before, after, &diff) != FKSDB_OK ||
         fksdb_cursor_open(after, FKSDB_CURSOR_VERIFY, &cursor) != FKSDB_OK)) {
        status = fksdb_fail_memory(&writer->error);
    }
    if (status == FKSDB_OK) {
        status = write_changes(writer, diff, cursor, counts);
    }
    fksdb_cursor_close(cursor);
    fksdb_diff_close(diff);
    return status == FKSDB_OK ? fksdb_writer_finish(writer) : status;
}

fksdb_status fksdb_patch_write(const char *path, const fksdb *before, const fksdb *after,
                               const fksdb_writer_options *options, uint64_t *counts)
{
    uint64_t tally[FKSDB_KEY_CHANGED + 1] = {0};
    fksdb_writer_options copy;
    fksdb_writer *writer = NULL;
    fksdb_status status = fksdb_settings_copy(&copy, options);
    copy.flags &= FKSDB_WRITER_NO_SYNC | FKSDB_WRITER_COMPRESS;
    copy.shard_count = copy.shard_number = 0;
    copy.duplicates = FKSDB_DUPLICATES_ALL;
    if (status == FKSDB_OK) {
        status = fksdb_writer_open(path, &copy, &writer);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    status = write_patch(writer, before, after, tally);
    if (status != FKSDB_OK && copy.error != NULL) {
        *copy.error = writer->error;
    }
    if (counts != NULL) {
        memcpy(counts, tally, sizeof tally);
    }
    fksdb_writer_close(writer);
    return status;
}
