#include "libfksdb/reader/open.h"

#include "libfksdb/common/options.h"
#include "libfksdb/os/files.h"
#include "libfksdb/reader/file.h"
#include "libfksdb/reader/mapping.h"
#include "libfksdb/reader/set.h"

enum {
    KNOWN_FLAGS = FKSDB_OPEN_VERIFY | FKSDB_OPEN_COPY | FKSDB_OPEN_PREFAULT_INDEX |
                  FKSDB_OPEN_PREFAULT_ALL | FKSDB_OPEN_LOCK_INDEX | FKSDB_OPEN_LOCK_ALL |
                  FKSDB_OPEN_ONE_PASS
};

fksdb_status fksdb_open_options(fksdb_options *copy, const fksdb_options *options)
{
    fksdb_status status =
        fksdb_options_copy(copy, sizeof *copy, FKSDB_SIZE_THROUGH(fksdb_options, flags), options);
    if (status == FKSDB_OK && (copy->flags & ~(uint64_t)KNOWN_FLAGS) != 0) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, NULL, "unknown open flags");
    }
    if (copy->shards == NULL && copy->shard_count != 0) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, NULL,
                          "there is a shard_count, but no shards");
    }
    return status;
}

fksdb_status fksdb_open_path(const char *path, int *descriptor, fksdb_error *error)
{
    int failure = fksdb_os_open_to_read(AT_FDCWD, path, descriptor);
    return fksdb_system_status(error, failure, path, "open");
}

fksdb_status fksdb_is_directory(int descriptor, const char *path, bool *is_directory,
                                fksdb_error *error)
{
    struct stat status;
    int failure = fksdb_os_stat(descriptor, NULL, 0, &status);
    *is_directory = failure == 0 && S_ISDIR(status.st_mode);
    return fksdb_system_status(error, failure, path, "stat");
}

/* The end of every open: prepares what was loaded, or lets go of it. */
static fksdb_status finish(fksdb_status status, const fksdb_options *options, fksdb **db)
{
    if (status == FKSDB_OK && !(*db)->is_set && options->shards != NULL) {
        status = FKSDB_FAIL(options->error, FKSDB_INVALID_ARGUMENT, (*db)->path,
                            "shards were chosen, but this is a single file, not a set");
    }
    for (size_t i = 0; status == FKSDB_OK && i < fksdb_part_count(*db); i++) {
        if (fksdb_part(*db, i) != NULL) {
            status = fksdb_file_prepare((fksdb_file *)fksdb_part(*db, i), options);
        }
    }
    if (status != FKSDB_OK) {
        fksdb_close(*db);
        *db = NULL;
    }
    return status;
}

static fksdb_status load(int descriptor, const char *path, const fksdb_options *options, fksdb **db)
{
    bool is_set = false;
    fksdb_status status = fksdb_is_directory(descriptor, path, &is_set, options->error);
    if (status != FKSDB_OK) {
        return status;
    }
    if (is_set) {
        return fksdb_set_open(descriptor, path, options, db);
    }
    fksdb_file *file = NULL;
    status = fksdb_file_load(descriptor, path, options, &file);
    *db = file != NULL ? &file->handle : NULL;
    return status;
}

fksdb_status fksdb_open(const char *path, const fksdb_options *options, fksdb **db)
{
    fksdb_options copy;
    int descriptor = -1;
    *db = NULL;
    fksdb_status status = fksdb_open_options(&copy, options);
    if (status == FKSDB_OK) {
        status = fksdb_open_path(path, &descriptor, copy.error);
    }
    if (status == FKSDB_OK) {
        status = load(descriptor, path, &copy, db);
    }
    fksdb_os_close(&descriptor);
    return finish(status, &copy, db);
}

fksdb_status fksdb_open_descriptor(int descriptor, const fksdb_options *options, fksdb **db)
{
    fksdb_options copy;
    *db = NULL;
    fksdb_status status = fksdb_open_options(&copy, options);
    if (status == FKSDB_OK) {
        status = load(descriptor, NULL, &copy, db);
    }
    return finish(status, &copy, db);
}

fksdb_status fksdb_open_memory(const void *data, size_t size, const fksdb_options *options,
                               fksdb **db)
{
    fksdb_options copy;
    fksdb_mapping mapping;
    *db = NULL;
    fksdb_status status = fksdb_open_options(&copy, options);
    if (status == FKSDB_OK) {
        status = fksdb_mapping_wrap(&mapping, data, size, (copy.flags & FKSDB_OPEN_COPY) != 0,
                                    copy.error);
    }
    if (status == FKSDB_OK) {
        fksdb_file *file = NULL;
        status = fksdb_file_adopt(&mapping, NULL, &copy, &file);
        *db = file != NULL ? &file->handle : NULL;
    }
    return finish(status, &copy, db);
}
