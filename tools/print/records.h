/* Records as text that fksdb-build reads back, on standard output. */
#ifndef TOOLS_PRINT_RECORDS_H
#define TOOLS_PRINT_RECORDS_H

#include "tools/common/scratch.h"
#include "tools/common/types.h"
#include "tools/text/stream.h"

#include <stdbool.h>

typedef enum { RECORDS_TSV, RECORDS_KEYS, RECORDS_JSONL, RECORDS_CDB } record_format;

/* What fksdb-diff says of a record. */
typedef enum { MARK_NONE, MARK_ADDED, MARK_REMOVED, MARK_OLD, MARK_NEW } record_mark;

typedef struct {
    const char *path; /* for messages */
    record_format format;
    record_mark mark; /* leads each record */
    bool allows_empty_rows;
    bool trims_addresses; /* the keys are questions, and not networks of the file */
    record_types types;   /* cdb has none */
    scratch rooms[PART_COUNT];

    /* fksdb-build judges a text by its start. If this is set, the start is collected until it
     * can be judged the same way. */
    bool checks_start;
    size_t start_size;
    char start[STREAM_SAMPLE_SIZE];
} record_printer;

/* By format, and ending with NULL. */
extern const char *const record_format_names[];

/* Warns if a flag has given the values a type that the format has no use for. */
void records_review_value_type(const record_printer *self);

/* A part of a record as the text of its type, which lives until the next call for that part. Exits
 * if it does not fit the type. */
fksdb_slice records_text(record_printer *self, record_part part, fksdb_slice key,
                         fksdb_slice value);

/* Each exits with an error rather than print what would read back differently. */
void records_print(record_printer *self, fksdb_slice key, fksdb_slice value);
void records_end(record_printer *self);

/* Ends a printer whose records went into the text of another. */
void records_free(record_printer *self);

#endif
