/* The checker's entry points: which files, and which checks in which order. */
#include "libfksdb/checker/findings.h"
#include "libfksdb/common/options.h"
#include "libfksdb/os/files.h"
#include "libfksdb/reader/file.h"
#include "libfksdb/reader/mapping.h"
#include "libfksdb/reader/open.h"
#include "libfksdb/reader/set.h"

#include <stdlib.h>

static fksdb_status check_structure(fksdb_audit *audit)
{
    fksdb_damage damage;
    fksdb_status status = fksdb_file_load_dictionary(audit->file, &damage);
    if (status == FKSDB_CORRUPT) {
        uint64_t size = audit->file->header.sections[FKSDB_DICTIONARY].size;
        return fksdb_audit_report(audit,
                                  fksdb_finding_at(audit, "dictionary", FKSDB_DICTIONARY, 0, size),
                                  "%s", damage.cause);
    }
    status =
        status != FKSDB_OK ? fksdb_fail_memory(audit->options.error) : fksdb_audit_buckets(audit);
    return status != FKSDB_OK ? status : fksdb_audit_records(audit);
}

/* Checks a file, and closes it. Behind a bad checksum the structure is not looked at: it would only
 * show the same damage again. */
static fksdb_status check_file(fksdb_audit *audit, fksdb *file)
{
    uint64_t findings = audit->findings;
    audit->file = file;
    fksdb_image_advise_all(&file->image, FKSDB_SEQUENTIAL);
    fksdb_status status = fksdb_audit_checksums(audit);
    if (status == FKSDB_OK && audit->findings == findings &&
        (audit->options.flags & FKSDB_CHECK_QUICK) == 0) {
        status = check_structure(audit);
    }
    fksdb_close(file);
    return status;
}

/* Checks a file that was loaded, or reports why it was not. */
static fksdb_status check_loaded(fksdb_audit *audit, fksdb *file, const char *path,
                                 const char *rule, const fksdb_error *error)
{
    return file != NULL ? check_file(audit, file)
                        : fksdb_audit_report_refusal(audit, path, rule, error);
}

static fksdb_status check_shard(fksdb_audit *audit, const fksdb_catalog *catalog, uint32_t number)
{
    char *path = fksdb_catalog_shard_path(catalog, number);
    if (path == NULL) {
        return fksdb_fail_memory(audit->options.error);
    }
    fksdb_error error;
    fksdb *file = NULL;
    fksdb_catalog_load_shard(catalog, number, path, &(fksdb_options){.error = &error}, &file);
    fksdb_status status = check_loaded(audit, file, path, "shard", &error);
    free(path);
    return status;
}

/* Loads the shards one by one, and so can report on all of a set that does not open. */
static fksdb_status check_broken_set(fksdb_audit *audit, int directory, const char *path)
{
    fksdb_error error;
    fksdb_catalog catalog;
    fksdb_status status =
        fksdb_catalog_load(&catalog, directory, path, &(fksdb_options){.error = &error});
    if (status != FKSDB_OK) {
        status = fksdb_audit_report_refusal(audit, catalog.manifest_path, "manifest", &error);
        catalog.manifest.shard_count = 0;
    }
    for (uint32_t i = 0; status == FKSDB_OK && i < catalog.manifest.shard_count; i++) {
        status = check_shard(audit, &catalog, i);
    }
    fksdb_catalog_free(&catalog);
    return status;
}

/* Opening the set first holds all its shards, even if a build replaces it during the check. */
static fksdb_status check_set(fksdb_audit *audit, int directory, const char *path)
{
    fksdb *set = NULL;
    if (fksdb_set_open(directory, path, &(fksdb_options){0}, &set) != FKSDB_OK) {
        fksdb_close(set);
        return check_broken_set(audit, directory, path);
    }
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < set->shard_count; i++) {
        status = check_file(audit, set->shards[i]);
        set->shards[i] = NULL;
    }
    fksdb_close(set);
    return status;
}

static fksdb_status start(fksdb_audit *audit, const fksdb_check_options *options)
{
    *audit = (fksdb_audit){0};
    fksdb_check_options *copy = &audit->options;
    fksdb_status status = fksdb_options_copy(
        copy, sizeof *copy, FKSDB_SIZE_THROUGH(fksdb_check_options, flags), options);
    if (status == FKSDB_OK && (copy->flags & ~(uint64_t)FKSDB_CHECK_QUICK) != 0) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, NULL, "unknown check flags");
    }
    return status;
}

static fksdb_status conclude(const fksdb_audit *audit, fksdb_status status)
{
    return status == FKSDB_OK || status == FKSDB_CORRUPT ? audit->verdict : status;
}

fksdb_status fksdb_check(const char *path, const fksdb_check_options *options)
{
    fksdb_audit audit;
    int descriptor = -1;
    bool is_set = false;
    fksdb_status status = start(&audit, options);
    status = status != FKSDB_OK ? status : fksdb_open_path(path, &descriptor, audit.options.error);
    status = status != FKSDB_OK
                 ? status
                 : fksdb_is_directory(descriptor, path, &is_set, audit.options.error);
    if (status == FKSDB_OK && is_set) {
        status = check_set(&audit, descriptor, path);
    } else if (status == FKSDB_OK) {
        fksdb_error error;
        fksdb *file = NULL;
        fksdb_file_load(descriptor, path, &(fksdb_options){.error = &error}, &file);
        status = check_loaded(&audit, file, path, "header", &error);
    }
    fksdb_os_close(&descriptor);
    return conclude(&audit, status);
}

fksdb_status fksdb_check_memory(const void *data, size_t size, const fksdb_check_options *options)
{
    fksdb_audit audit;
    fksdb_status status = start(&audit, options);
    if (status == FKSDB_OK) {
        fksdb_error error;
        fksdb *file = NULL;
        fksdb_image image = {.data = data, .size = size};
        fksdb_file_adopt(&image, NULL, &(fksdb_options){.error = &error}, &file);
        status = check_loaded(&audit, file, NULL, "header", &error);
    }
    return conclude(&audit, status);
}
