/* Looks keys up and prints their values. Damage ends the program. */
#ifndef TOOLS_QUERY_ANSWERS_H
#define TOOLS_QUERY_ANSWERS_H

#include "tools/print/records.h"
#include "tools/query/reader.h"
#include "tools/text/lines.h"

#include <stdbool.h>

typedef enum { MATCH_EXACT, MATCH_PREFIX, MATCH_FLOOR } key_match;

typedef struct {
    reader source;
    record_printer printer;
    key_match match;
    bool prints_keys;      /* and not values alone */
    bool prints_found_key; /* in place of the one that was asked */
    bool is_raw;           /* values are bytes, without a newline after each */
    const char *fallback;  /* the answer for an absent key, or NULL */
    bool names_absent_keys;
    bool reads_ahead;
    bool has_doubted; /* that floors are right, for the want of a type */
    size_t undoubted_size;
    uint64_t absent_count;
    uint64_t elsewhere_count; /* of keys whose shard is not open */
} answers;

void answers_one(answers *self, fksdb_slice key);

/* For each line of a key file. Exits if the file cannot be read. */
void answers_listed(answers *self, const char *path, const text_options *options);

/* Sums up the keys that were not answered, and gives the exit status. */
int answers_end(const answers *self);

#endif
