#include "tools/builder/database.h"

#include "tools/common/bus_error.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { RECORDS_A_REPORT = 1024 };

/* The library names the file only if it was given a path. */
static bool report(const char *name, const fksdb_error *error)
{
    return report_library_error(strcmp(name, stream_name("-")) == 0 ? name : NULL, error);
}

bool database_is_at(const char *path)
{
    char start[FKSDB_MAGIC_SIZE];
    struct stat facts = {0};

    if (!stream_stat(path, &facts) || !S_ISREG(facts.st_mode)) {
        return S_ISDIR(facts.st_mode);
    }
    int descriptor = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY);
    if (descriptor < 0) {
        return false;
    }
    ssize_t size = pread(descriptor, start, sizeof start, lseek(descriptor, 0, SEEK_CUR));
    (void)close(descriptor);
    return size == sizeof start && memcmp(start, FKSDB_MAGIC, sizeof start) == 0;
}

static fksdb_status open_with(database *self, const char *path, const fksdb_options *options)
{
    database_close(self);
    *self = (database){.info = FKSDB_INFO_INIT};
    fksdb_status status;
    if (strcmp(path, "-") == 0) {
        status = fksdb_open_descriptor(STDIN_FILENO, options, &self->db);
    } else {
        status = fksdb_open(path, options, &self->db);
    }
    if (status == FKSDB_OK) {
        status = fksdb_info_get(self->db, &self->info);
    }
    return status;
}

bool database_open(database *self, const char *path, const fksdb_writer_options *output,
                   uint64_t open_flags)
{
    fksdb_error error;
    fksdb_options options = FKSDB_OPTIONS_INIT;

    self->db = NULL;
    options.error = &error;
    options.flags = FKSDB_OPEN_ONE_PASS | open_flags;
    bus_error_set_path(stream_name(path));
    if ((output->flags & FKSDB_WRITER_ONE_SHARD) != 0) {
        fksdb_options one_shard = options;
        one_shard.shards = &output->shard_number;
        one_shard.shard_count = 1;
        if (open_with(self, path, &one_shard) == FKSDB_OK &&
            self->info.shard_count == output->shard_count &&
            self->info.route_seed == FKSDB_ROUTE_SEED) {
            return true;
        }
    }
    fksdb_status status = open_with(self, path, &options);
    struct stat facts;
    if (status == FKSDB_NOT_FKSDB && stat(path, &facts) == 0 && S_ISDIR(facts.st_mode)) {
        message("%s; to read the files of a folder, name them, as in %s%s*, or list them with "
                "--inputs-from",
                error.message, path, path[strlen(path) - 1] == '/' ? "" : "/");
        return false;
    }
    return status == FKSDB_OK || report(stream_name(path), &error);
}

bool database_is_patch(const database *self)
{
    fksdb_slice unused;
    return fksdb_metadata_get(self->db, FKSDB_PATCH_NAME, &unused) == FKSDB_OK;
}

void database_close(database *self)
{
    fksdb_close(self->db);
}

static bool copy_records(const database *self, fksdb_cursor *cursor, const parser *reader,
                         void (*on_read)(void *, size_t))
{
    const fksdb_info *info = &self->info;
    fksdb_slice key;
    fksdb_slice value;
    fksdb_status status;
    uint64_t number = 0;

    while ((status = fksdb_cursor_next(cursor, &key, &value)) == FKSDB_OK) {
        if (!parser_emit(reader, key, value, ++number)) {
            return false;
        }
        if (number % RECORDS_A_REPORT == 0 && number <= info->record_count) {
            on_read(reader->context,
                    (size_t)(info->file_bytes * RECORDS_A_REPORT / info->record_count));
        }
    }
    return status == FKSDB_NOT_FOUND || report(reader->name, fksdb_cursor_error(cursor));
}

bool database_read(const database *self, const parser *reader, void (*on_read)(void *, size_t))
{
    fksdb_cursor *cursor = NULL;

    if (fksdb_cursor_open(self->db, FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER, &cursor) !=
        FKSDB_OK) {
        return report_no_memory(reader->name);
    }
    bool is_sound = copy_records(self, cursor, reader, on_read);
    fksdb_cursor_close(cursor);
    return is_sound;
}
