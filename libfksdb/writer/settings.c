#include "libfksdb/writer/settings.h"

#include "libfksdb/common/options.h"
#include "libfksdb/os/limits.h"
#include "libfksdb/writer/layout/layout.h"

enum {
    KNOWN_FLAGS =
        FKSDB_WRITER_NO_SYNC | FKSDB_WRITER_COMPRESS | FKSDB_WRITER_ONE_SHARD | FKSDB_WRITER_FIXED,
    FIXED_BYTES = 1 << 20, /* copies of keys, hash parameters, stacks and one reader */
    LEAST_MEMORY = 256 * 1024
};

/* Returns what is wrong, or NULL. */
static const char *find_fault(const fksdb_writer_options *options)
{
    bool one_shard = (options->flags & FKSDB_WRITER_ONE_SHARD) != 0;
    if ((options->flags & ~(uint64_t)KNOWN_FLAGS) != 0) {
        return "unknown writer flags";
    }
    if ((unsigned)options->duplicates > FKSDB_DUPLICATES_ALL) {
        return "unknown rule for duplicates";
    }
    if (options->compression_level > FKSDB_HIGHEST_LEVEL) {
        return "the compression level is not between 1 and 22";
    }
    if (options->compression_level != 0 && (options->flags & FKSDB_WRITER_COMPRESS) == 0) {
        return "a compression level needs FKSDB_WRITER_COMPRESS";
    }
    if ((options->flags & FKSDB_WRITER_FIXED) != 0 &&
        ((options->flags & FKSDB_WRITER_COMPRESS) != 0 ||
         options->duplicates == FKSDB_DUPLICATES_ALL)) {
        return "the fixed layout has one value of one size for each key, so it cannot be combined "
               "with compression or with keeping all duplicates";
    }
    if (options->shard_count > FKSDB_SHARD_LIMIT) {
        return "a set has at most 16384 shards";
    }
    if (options->shard_number >= (one_shard ? options->shard_count : 1)) {
        return "a shard number needs FKSDB_WRITER_ONE_SHARD, and must be below the shard count";
    }
    return NULL;
}

fksdb_status fksdb_settings_copy(fksdb_writer_options *copy, const fksdb_writer_options *options)
{
    fksdb_status status = fksdb_options_copy(
        copy, sizeof *copy, FKSDB_SIZE_THROUGH(fksdb_writer_options, flags), options);
    const char *fault = find_fault(copy);
#ifdef FKSDB_NO_ZSTD
    if ((copy->flags & FKSDB_WRITER_COMPRESS) != 0) {
        return FKSDB_FAIL(
            copy->error, FKSDB_UNSUPPORTED, NULL,
            "cannot compress, as this program was built without zstd (FKSDB_NO_ZSTD)");
    }
#endif
    if (fault != NULL) {
        return FKSDB_FAIL(copy->error, FKSDB_INVALID_ARGUMENT, NULL, "%s", fault);
    }
    return status;
}

size_t fksdb_writer_default_memory(void)
{
    return (size_t)fksdb_min(FKSDB_DEFAULT_MEMORY, fksdb_os_private_memory() / 2 + 1);
}

fksdb_context fksdb_settings_context(const fksdb_writer_options *options)
{
    uint64_t budget = options->memory != 0 ? options->memory : fksdb_writer_default_memory();
    int level =
        options->compression_level != 0 ? (int)options->compression_level : FKSDB_DEFAULT_LEVEL;
    bool compresses = (options->flags & FKSDB_WRITER_COMPRESS) != 0;
    bool is_fixed = (options->flags & FKSDB_WRITER_FIXED) != 0;
    /* The sorter reserves its share in one piece, which must fit the address space. */
    budget = fksdb_min(budget, fksdb_min(SIZE_MAX / 4, (uint64_t)1 << 40));
    return (fksdb_context){.spool_directory = -1,
                           .memory = fksdb_max(budget, FIXED_BYTES + LEAST_MEMORY) - FIXED_BYTES,
                           .compression_level = compresses ? level : 0,
                           .syncs = (options->flags & FKSDB_WRITER_NO_SYNC) == 0,
                           .layout = is_fixed ? fksdb_fixed_writer() : fksdb_sorted_writer(),
                           .warning = options->warning,
                           .progress = options->progress,
                           .context = options->context};
}
