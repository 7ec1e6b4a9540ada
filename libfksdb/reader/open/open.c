#include "libfksdb/reader/open/open.h"

#include "libfksdb/common/assert.h"
#include "libfksdb/common/options.h"
#include "libfksdb/os/input.h"
#include "libfksdb/os/limits.h"
#include "libfksdb/reader/open/file.h"
#include "libfksdb/reader/open/set.h"

enum {
    KNOWN_OPEN_FLAGS = FKSDB_OPEN_VERIFY | FKSDB_OPEN_COPY | FKSDB_OPEN_PREFAULT_INDEX |
                       FKSDB_OPEN_PREFAULT_ALL | FKSDB_OPEN_LOCK_INDEX | FKSDB_OPEN_LOCK_ALL |
                       FKSDB_OPEN_ONE_PASS | FKSDB_OPEN_RANDOM | FKSDB_OPEN_READ_AHEAD |
                       FKSDB_OPEN_SET,
    SMALL_ENOUGH = 4 << 20 /* for any process, which saves asking */
};

fksdb_status fksdb_open_options(fksdb_options *copy, const fksdb_options *options)
{
    fksdb_status status =
        fksdb_options_copy(copy, sizeof *copy, FKSDB_SIZE_THROUGH(fksdb_options, flags), options);
    if (status == FKSDB_OK && (copy->flags & ~(uint64_t)KNOWN_OPEN_FLAGS) != 0) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, NULL, "unknown open flags");
    }
    if ((copy->flags & FKSDB_OPEN_RANDOM) != 0 && (copy->flags & FKSDB_OPEN_READ_AHEAD) != 0) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, NULL,
                          "FKSDB_OPEN_RANDOM and FKSDB_OPEN_READ_AHEAD exclude each other");
    }
    if (copy->shards == NULL && copy->shard_count != 0) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, NULL,
                          "there is a shard_count, but no shards");
    }
    return status;
}

fksdb_status fksdb_fail_not_set(const char *path, fksdb_error *error)
{
    return FKSDB_FAIL(error, FKSDB_INVALID_ARGUMENT, path,
                      "shards were chosen, but this is a single file, not a set");
}

fksdb_status fksdb_open_path(const char *path, int *descriptor, fksdb_error *error)
{
    int failure = fksdb_os_open_to_read(FKSDB_WORKING_DIRECTORY, path, descriptor);
    return fksdb_system_status(error, failure, path, "open");
}

fksdb_status fksdb_is_directory(int descriptor, const char *path, bool *is_directory,
                                fksdb_error *error)
{
    fksdb_file_facts facts;
    int failure = fksdb_os_describe(descriptor, NULL, &facts);
    *is_directory = failure == 0 && facts.kind == FKSDB_DIRECTORY;
    return fksdb_system_status(error, failure, path, "stat");
}

/* Reading ahead in a file that does not fit would push out pages that are in use for ones that are
 * not. */
static bool should_read_on_demand(const fksdb *db, uint64_t flags)
{
    uint64_t mapped = 0;
    for (size_t i = 0; i < fksdb_part_count(db); i++) {
        const fksdb_file *file = fksdb_part(db, i);
        mapped += file != NULL && file->mapping.is_mapped ? file->mapping.size : 0;
    }
    if (mapped == 0 || (flags & FKSDB_OPEN_READ_AHEAD) != 0) {
        return false;
    }
    return (flags & (FKSDB_OPEN_RANDOM | FKSDB_OPEN_ONE_PASS)) != 0 ||
           (mapped > SMALL_ENOUGH && mapped > fksdb_os_memory() / 4 * 3);
}

/* zstd keeps a copy of each shard's. */
static fksdb_status require_room_for_dictionaries(const fksdb *db, fksdb_error *error)
{
    uint64_t total = 0;
    for (size_t i = 0; i < fksdb_part_count(db); i++) {
        const fksdb_file *file = fksdb_part(db, i);
        total += file != NULL ? file->header.sections[FKSDB_DICTIONARY].size : 0;
    }
    return fksdb_memory_require(total, "a copy of its dictionaries", db->path, error);
}

/* The end of every open: prepares what was loaded, or lets go of it. */
static fksdb_status finish(fksdb_status status, const fksdb_options *options, fksdb **db)
{
    FKSDB_ASSERT(status != FKSDB_OK || *db != NULL);
    if (status == FKSDB_OK && !(*db)->is_set && options->shards != NULL) {
        status = fksdb_fail_not_set((*db)->path, options->error);
    }
    if (status == FKSDB_OK) {
        status = require_room_for_dictionaries(*db, options->error);
    }
    bool on_demand = status == FKSDB_OK && should_read_on_demand(*db, options->flags);
    for (size_t i = 0; status == FKSDB_OK && i < fksdb_part_count(*db); i++) {
        fksdb_file *file = (fksdb_file *)fksdb_part(*db, i);
        (*db)->reads_on_demand = on_demand;
        if (file != NULL) {
            file->handle.reads_on_demand = on_demand;
            status = fksdb_file_prepare(file, options);
            (*db)->finds_by_page |= file->handle.finds_by_page;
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
