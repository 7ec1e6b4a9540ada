/* The command line of fksdb-build. */
#ifndef TOOLS_BUILDER_SETTINGS_H
#define TOOLS_BUILDER_SETTINGS_H

#include "tools/builder/paths.h"
#include "tools/common/types.h"
#include "tools/parse/formats.h"

typedef struct {
    const char *output;
    const char *base;  /* of an update, or NULL */
    const char *patch; /* likewise */
    path_list inputs;
    path_list input_lists; /* their paths are among the inputs */
    path_list deletions;
    path_list metadata;  /* assignments, sorted by name */
    record_types types;  /* as the flags give them */
    input_format format; /* FORMAT_UNKNOWN: each input's path decides */
    parser_options parsing;
    fksdb_writer_options writing; /* its flags follow from the next four */
    bool is_compressed;
    bool is_fixed;
    bool is_one_shard;
    bool skips_sync;
    bool is_assembly;
    bool is_quiet;
    bool is_forced;
    bool is_preflight;
    const char *columns_file; /* holds the header that tables are aligned with, or NULL */
    const char *sample;       /* where a preflight leaves a file with only the metadata, or NULL */
} build_settings;

/* A mistake prints its cause and exits. */
const build_settings *settings_read(int argc, char **argv);

/* Whether a flag sets the metadata, the layout, compression or shards. */
bool settings_change_storage(const build_settings *self);

#endif
