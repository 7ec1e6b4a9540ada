/* The report of fksdb-check, as text or JSON, on standard output. */
#ifndef TOOLS_PRINT_FINDINGS_H
#define TOOLS_PRINT_FINDINGS_H

#include "fksdb.h"

#include <stdbool.h>

typedef struct {
    bool is_json;
    bool is_quick;
    uint64_t file_count;
    const char *path;       /* of the file being checked */
    uint64_t finding_count; /* in that file, printed or not */
} findings;

void findings_begin_file(findings *self, const char *path);
void findings_add(findings *self, const fksdb_finding *finding);

/* Error is read only if the status means that the check could not be done. */
void findings_end_file(const findings *self, fksdb_status status, const fksdb_error *error);

/* Ends a report of at least one file. */
void findings_end(const findings *self);

/* The exit status that a result of fksdb_check calls for. */
int findings_exit_status(fksdb_status status);

#endif
