#include "tools/query/reader.h"

#include "tools/common/bus_error.h"
#include "tools/common/options.h"
#include "tools/common/output.h"
#include "tools/common/system.h"

#include <stdlib.h>
#include <string.h>

enum { CURSOR_FLAGS = FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER };

/* Reads "7" or "3-5" at *text, and marks those shards. */
static bool mark_range(const char **text, bool *is_chosen)
{
    uint64_t first = 0;
    if (!options_digits(text, &first)) {
        return false;
    }

    uint64_t last = first;
    if (**text == '-') {
        ++*text;
        if (!options_digits(text, &last)) {
            return false;
        }
    }
    if (first > last || last >= FKSDB_MAX_SHARDS) {
        return false;
    }
    while (first <= last) {
        is_chosen[first++] = true;
    }
    return true;
}

static void choose_shards(const char *list, fksdb_options *options)
{
    static bool is_chosen[FKSDB_MAX_SHARDS];
    static uint32_t shards[FKSDB_MAX_SHARDS];
    const char *rest = list;

    do {
        if (!mark_range(&rest, is_chosen) || (*rest != '\0' && *rest != ',')) {
            options_fail("--only-shards takes numbers from 0 to %u, such as 0,3-5, not %s",
                         FKSDB_MAX_SHARDS - 1, quote(list, strlen(list)).text);
        }
    } while (*rest++ != '\0');

    options->shards = shards;
    for (uint32_t shard = 0; shard < FKSDB_MAX_SHARDS; shard++) {
        if (is_chosen[shard]) {
            shards[options->shard_count++] = shard;
        }
    }
}

void reader_open(reader *self, const reader_request *request)
{
    fksdb_error error;
    fksdb_options options = FKSDB_OPTIONS_INIT;

    *self = (reader){.path = request->path, .info = FKSDB_INFO_INIT};
    options.error = &error;
    options.flags = request->flags | FKSDB_OPEN_RANDOM;
    if (request->only_shards != NULL) {
        choose_shards(request->only_shards, &options);
    }
    /* If this fails, so does the open, with the better message. */
    if (stat(self->path, &self->at_open) == 0 && options.shards != NULL &&
        !S_ISDIR(self->at_open.st_mode)) {
        options_fail("%s: --only-shards needs a shard set, and this is one file", self->path);
    }

    bus_error_set_path(self->path);
    fksdb_status status = fksdb_open(self->path, &options, &self->db);
    if (status != FKSDB_OK) {
        message("%s", error.message);
        if (status == FKSDB_CORRUPT && request->damage_advice != NULL) {
            message("%s", request->damage_advice);
        }
        exit(EXIT_TROUBLE);
    }
    self->options = options;
    self->options.error = NULL;
    self->options.flags = request->flags;
    status = fksdb_info_get(self->db, &self->info);
    if (status == FKSDB_OK) {
        status = fksdb_cursor_open(self->db, CURSOR_FLAGS, &self->cursor);
    }
    if (status != FKSDB_OK) {
        message_fatal("%s: %s", self->path, fksdb_status_message(status));
    }
}

bool reader_find_types(const reader *self, record_types *types)
{
    for (record_part part = 0; part < PART_COUNT; part++) {
        if (type_is_chosen(&types->of[part])) {
            continue;
        }
        fksdb_status status = fksdb_type_of(self->db, (fksdb_role)part, &types->of[part], NULL);
        if (status == FKSDB_CORRUPT) {
            message("%s: the metadata is damaged, so the types of keys and values are not known; "
                    "--key-type and --value-type can give them",
                    self->path);
            return false;
        }
        if (status != FKSDB_OK) {
            message_fatal("%s: its %s type is from a later release; choose one with --%s-type",
                          self->path, part_names[part], part_names[part]);
        }
    }
    return true;
}

fksdb_slice reader_key(const fksdb_type *type, const char *argument, scratch *room)
{
    fksdb_slice key = {argument, strlen(argument)};
    fksdb_error error;

    if (!type_read(type, &key, room, &error)) {
        output_flush();
        message_fatal("%s", error.message);
    }
    return key;
}

void reader_require_order(const reader *self, const char *flag)
{
    if (self->info.is_fixed != 0) {
        message_fatal("%s: %s needs key order, which the fixed layout does not have; rebuild the "
                      "file without --fixed",
                      self->path, flag);
    }
}

/* If the path holds something else by now, the answers go on coming from the old content. */
void reader_read_ahead(reader *self)
{
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb_cursor *cursor = NULL;
    fksdb *db = NULL;

    if (fksdb_open(self->path, &self->options, &db) != FKSDB_OK ||
        fksdb_info_get(db, &info) != FKSDB_OK || info.checksum != self->info.checksum ||
        fksdb_cursor_open(db, CURSOR_FLAGS, &cursor) != FKSDB_OK) {
        fksdb_close(db);
        return;
    }
    fksdb_cursor_close(self->cursor);
    fksdb_close(self->db);
    self->db = db;
    self->cursor = cursor;
}

/* A chunk is verified once, and an overwrite raises SIGBUS only while the file is short. So bytes
 * can change unseen, and only the file's size and time tell. */
void reader_require_unchanged(const reader *self)
{
    const struct stat *then = &self->at_open;
    struct stat now;

    if (!S_ISREG(then->st_mode) || stat(self->path, &now) != 0 || now.st_dev != then->st_dev ||
        now.st_ino != then->st_ino) {
        return;
    }
    if (now.st_size != then->st_size || !system_same_mtime(&now, then)) {
        message_fatal("%s: the file was changed while it was being read, so do not trust the "
                      "output; " BUS_ERROR_ADVICE,
                      self->path);
    }
}

void reader_fail(const reader *self)
{
    reader_require_unchanged(self);
    output_flush();
    message_fatal("%s", fksdb_cursor_error(self->cursor)->message);
}

void reader_close(reader *self)
{
    reader_require_unchanged(self);
    fksdb_cursor_close(self->cursor);
    fksdb_close(self->db);
}
