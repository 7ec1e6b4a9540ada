/* The checker's entry points: which files, and which checks in which order. */
#include "format/metadata.h"
#include "libfksdb/checker/findings.h"
#include "libfksdb/common/options.h"
#include "libfksdb/os/input.h"
#include "libfksdb/reader/metadata.h"
#include "libfksdb/reader/open/file.h"
#include "libfksdb/reader/open/open.h"
#include "libfksdb/reader/open/set.h"

#include <stdlib.h>

static fksdb_status check_structure(fksdb_checker *checker)
{
    fksdb_source source = fksdb_source_of(checker->file, FKSDB_VERIFY_ALL);
    fksdb_status status = fksdb_file_load_dictionary(checker->file, &source);
    if (status == FKSDB_CORRUPT) {
        uint64_t size = checker->file->header.sections[FKSDB_DICTIONARY].size;
        return fksdb_checker_report(
            checker, fksdb_finding_at(checker, "dictionary", FKSDB_DICTIONARY, 0, size), "%s",
            source.damage.cause);
    }
    if (status != FKSDB_OK) {
        return fksdb_fail_memory(checker->options.error);
    }
    fksdb_slice metadata = fksdb_metadata_of(checker->file);
    if (!fksdb_metadata_is_sound(metadata.data, metadata.size)) {
        status = fksdb_checker_report(
            checker, fksdb_finding_at(checker, "metadata", FKSDB_METADATA, 0, metadata.size),
            "the entries are malformed or out of order");
    }
    if (status == FKSDB_OK) {
        status = fksdb_checker_verify_buckets(checker);
    }
    if (status == FKSDB_OK) {
        status = fksdb_checker_verify_records(checker);
    }
    return status;
}

/* Checks a file, and closes it. Behind a bad checksum the structure is not looked at: it would only
 * show the same damage again. */
static fksdb_status check_file(fksdb_checker *checker, fksdb_file *file)
{
    uint64_t findings = checker->findings;
    checker->file = file;
    fksdb_mapping_advise_all(&file->mapping, FKSDB_SEQUENTIAL);
    fksdb_status status = fksdb_checker_verify_checksums(checker);
    if (status == FKSDB_OK && checker->findings == findings &&
        (checker->options.flags & FKSDB_CHECK_QUICK) == 0) {
        status = check_structure(checker);
        if (status == FKSDB_OK && checker->findings == findings) {
            status = fksdb_checker_verify_networks(checker);
        }
    }
    fksdb_file_close(file);
    return status;
}

/* Checks a file that was loaded, or reports why it was not. */
static fksdb_status check_loaded(fksdb_checker *checker, fksdb_file *file, const char *path,
                                 const char *rule, const fksdb_error *error)
{
    if (file != NULL) {
        return check_file(checker, file);
    }
    return fksdb_checker_report_refusal(checker, path, rule, error);
}

static fksdb_status check_shard(fksdb_checker *checker, const fksdb_catalog *catalog,
                                uint32_t number)
{
    char *path = fksdb_catalog_shard_path(catalog, number);
    if (path == NULL) {
        return fksdb_fail_memory(checker->options.error);
    }
    fksdb_error error;
    fksdb_file *file = NULL;
    fksdb_catalog_load_shard(catalog, number, path, &(fksdb_options){.error = &error}, &file);
    fksdb_status status = check_loaded(checker, file, path, "shard", &error);
    free(path);
    return status;
}

/* Loads the shards one by one, and so can report on all of a set that does not open. */
static fksdb_status check_broken_set(fksdb_checker *checker, int directory, const char *path)
{
    fksdb_error error;
    fksdb_catalog catalog;
    fksdb_status status = fksdb_catalog_load(&catalog, directory, path, &error);
    if (status != FKSDB_OK) {
        status = fksdb_checker_report_refusal(checker, catalog.manifest_path, "manifest", &error);
    }
    for (uint32_t i = 0; status == FKSDB_OK && i < catalog.file.manifest.shard_count; i++) {
        status = check_shard(checker, &catalog, i);
    }
    fksdb_catalog_free(&catalog);
    return status;
}

/* Each shard is held to the first one that has records, or to one before that. */
static fksdb_status compare_shards(fksdb_checker *checker, const fksdb_set *set)
{
    const fksdb_file *model = set->shards[0];
    fksdb_status status = FKSDB_OK;
    for (size_t i = 1; status == FKSDB_OK && i < set->manifest.shard_count; i++) {
        const char *difference = fksdb_shards_differ(model, set->shards[i]);
        checker->file = set->shards[i];
        if (difference != NULL) {
            fksdb_finding finding = {
                .rule = "shard", .section = "header", .size = checker->file->header.size};
            status = fksdb_checker_report(checker, finding, "%s", difference);
        } else if (model->index.key_count == 0) {
            model = checker->file;
        }
    }
    return status;
}

/* Opening the set first holds all its shards, even if a build replaces it during the check. */
static fksdb_status check_set(fksdb_checker *checker, int directory, const char *path)
{
    fksdb *set = NULL;
    if (fksdb_set_open(directory, path, &(fksdb_options){0}, &set) != FKSDB_OK) {
        fksdb_close(set);
        return check_broken_set(checker, directory, path);
    }
    fksdb_status status = compare_shards(checker, fksdb_as_set(set));
    for (size_t i = 0; status == FKSDB_OK && i < fksdb_part_count(set); i++) {
        fksdb_file **shard = &fksdb_as_set(set)->shards[i];
        status = check_file(checker, *shard);
        *shard = NULL;
    }
    fksdb_close(set);
    return status;
}

static fksdb_status start(fksdb_checker *checker, fksdb_pool *pool,
                          const fksdb_check_options *options)
{
    *checker = (fksdb_checker){0};
    fksdb_check_options *copy = &checker->options;
    fksdb_status status = fksdb_options_copy(
        copy, sizeof *copy, FKSDB_SIZE_THROUGH(fksdb_check_options, flags), options);
    if (status == FKSDB_OK && (copy->flags & ~(uint64_t)FKSDB_CHECK_QUICK) != 0) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, NULL, "unknown check flags");
    }
    *pool = (fksdb_pool){.threads = fksdb_pool_size(copy->threads, 0)};
    checker->pool = pool->threads > 1 ? pool : NULL;
    return status;
}

static fksdb_status conclude(const fksdb_checker *checker, fksdb_status status)
{
    fksdb_pool_stop(checker->pool);
    return status == FKSDB_OK || status == FKSDB_CORRUPT ? checker->verdict : status;
}

fksdb_status fksdb_check(const char *path, const fksdb_check_options *options)
{
    fksdb_checker checker;
    fksdb_pool pool;
    int descriptor = -1;
    bool is_set = false;
    fksdb_status status = start(&checker, &pool, options);
    if (status == FKSDB_OK) {
        status = fksdb_open_path(path, &descriptor, checker.options.error);
    }
    if (status == FKSDB_OK) {
        status = fksdb_is_directory(descriptor, path, &is_set, checker.options.error);
    }
    if (status == FKSDB_OK && is_set) {
        status = check_set(&checker, descriptor, path);
    } else if (status == FKSDB_OK) {
        fksdb_error error;
        fksdb_file *file = NULL;
        fksdb_file_load(descriptor, path, &(fksdb_options){.error = &error}, &file);
        status = check_loaded(&checker, file, path, "header", &error);
    }
    fksdb_os_close(&descriptor);
    return conclude(&checker, status);
}

fksdb_status fksdb_check_memory(const void *data, size_t size, const fksdb_check_options *options)
{
    fksdb_checker checker;
    fksdb_pool pool;
    fksdb_status status = start(&checker, &pool, options);
    if (status == FKSDB_OK) {
        fksdb_error error;
        fksdb_file *file = NULL;
        fksdb_mapping mapping = {.data = data, .size = size};
        fksdb_file_adopt(&mapping, NULL, &(fksdb_options){.error = &error}, &file);
        status = check_loaded(&checker, file, NULL, "header", &error);
    }
    return conclude(&checker, status);
}
