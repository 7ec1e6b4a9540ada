/* Passes the deletions and all the inputs of a build to its writer. */
#ifndef TOOLS_BUILDER_LOAD_H
#define TOOLS_BUILDER_LOAD_H

#include "tools/builder/columns.h"
#include "tools/builder/database.h"
#include "tools/builder/deletions.h"
#include "tools/common/progress.h"
#include "tools/common/scratch.h"

/* What a message about a record of an input needs to know. */
typedef enum {
    INPUT_OTHER,
    INPUT_DATABASE, /* its places are record numbers, not lines */
    INPUT_TABLE,    /* whose first row is taken for a record */
    INPUT_LIST      /* lines, of a format that cannot have a header */
} input_kind;

typedef struct {
    const build_settings *settings;
    fksdb_writer *writer;
    progress_bar *bar;

    database first; /* if that is one, it stays open until the writer has read it */
    deletions deleted;
    build_columns columns;
    record_types types;
    scratch rooms[PART_COUNT];
    size_t first_sizes[PART_COUNT]; /* of the first record, for messages */
    bool has_types;                 /* the keys or the values have one that converts */
    bool gives_bytes;               /* the input being read does, and not typed text */
    bool is_tsv;                    /* if it is text */

    size_t current;        /* the input being read */
    input_kind *kinds;     /* by input */
    uint64_t added;        /* of its records, if it is text */
    uint64_t record_count; /* of all inputs */
    uint64_t done_bytes;
    uint64_t total_bytes;   /* 0 if that is not known */
    bool has_text;          /* among the inputs is something other than fksdb files */
    bool has_characters;    /* and other than cdb text, which is bytes */
    bool has_lines;         /* and other than JSON documents */
    bool has_stopped_early; /* a preflight reads each input only to its first record */
    bool has_noted_compression;
    bool has_noted_layout;
    bool already_applied; /* the base has what the patch would give it */
} loader;

/* Set the first three fields and zero the rest. Prints why if it fails. */
bool loader_run(loader *self);

/* Warns of what a finished build shows to have gone wrong. */
void loader_review(const loader *self, const fksdb_writer_counts *counts);

void loader_free(loader *self);

#endif
