#include "tools/builder/database.h"

#include "tools/common/bus_error.h"

#include <string.h>
#include <unistd.h>

enum { RECORDS_A_REPORT = 1024 };

/* The library names the file only if it was given a path. */
static bool report(const parser *self, const fksdb_error *error)
{
    if (strcmp(self->name, stream_name("-")) == 0) {
        return report_error(self->name, 0, "%s", error->message);
    }
    message("%s", error->message);
    return false;
}

static bool copy_records(const parser *self, fksdb_cursor *cursor, const fksdb_info *info,
                         void (*on_read)(void *, size_t))
{
    fksdb_slice key;
    fksdb_slice value;
    fksdb_status status;
    uint64_t number = 0;

    while ((status = fksdb_cursor_next(cursor, &key, &value)) == FKSDB_OK) {
        if (!parser_emit(self, key, value, ++number)) {
            return false;
        }
        if (number % RECORDS_A_REPORT == 0 && number <= info->record_count) {
            on_read(self->context,
                    (size_t)(info->file_bytes * RECORDS_A_REPORT / info->record_count));
        }
    }
    return status == FKSDB_NOT_FOUND || report(self, fksdb_cursor_error(cursor));
}

bool database_read(const parser *self, const char *path, void (*on_read)(void *, size_t),
                   bool *is_compressed)
{
    fksdb_error error;
    fksdb_options options = FKSDB_OPTIONS_INIT;
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb_cursor *cursor = NULL;
    fksdb *db = NULL;

    options.error = &error;
    options.flags = FKSDB_OPEN_VERIFY | FKSDB_OPEN_ONE_PASS;
    bus_error_blame(self->name);
    fksdb_status status = strcmp(path, "-") == 0
                              ? fksdb_open_descriptor(STDIN_FILENO, &options, &db)
                              : fksdb_open(path, &options, &db);
    if (status != FKSDB_OK) {
        return report(self, &error);
    }
    status = fksdb_info_get(db, &info);
    if (status == FKSDB_OK) {
        status = fksdb_cursor_open(db, FKSDB_CURSOR_VERIFY, &cursor);
    }
    *is_compressed = info.is_compressed != 0;
    bool is_sound = status == FKSDB_OK
                        ? copy_records(self, cursor, &info, on_read)
                        : report_error(self->name, 0, "%s", fksdb_status_message(status));
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    return is_sound;
}
