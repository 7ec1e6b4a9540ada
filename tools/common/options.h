/* Command lines. Every mistake prints its cause and exits with EXIT_TROUBLE. */
#ifndef TOOLS_COMMON_OPTIONS_H
#define TOOLS_COMMON_OPTIONS_H

#include "fksdb.h"
#include "tools/common/message.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* An abbreviation means what it meant in the oldest release in which it meant anything. */
typedef enum { RELEASE_1_0, RELEASE_1_1, RELEASE_1_2, RELEASE_COUNT } release;

/* What a flag can be, in the order of trait_names. */
enum {
    FLAG_REPEATS = 1 << 0,        /* every value counts, and not only the last */
    FLAG_OPTIONAL_VALUE = 1 << 1, /* as in --compress[=LEVEL] */
    FLAG_NEEDS_TEXT = 1 << 2,     /* it has no effect if all inputs are fksdb files */
    FLAG_ASSEMBLE_IGNORES = 1 << 3,
    FLAG_ASSEMBLE_REFUSES = 1 << 4,

    /* fksdb-dask takes a flag of fksdb-build that has one of these, and gives it to those steps. */
    DASK_PREFLIGHT = 1 << 5,
    DASK_SPLIT = 1 << 6,  /* reads an input */
    DASK_DELETE = 1 << 7, /* whichever step reads the lists of --delete */
    DASK_MERGE = 1 << 8,  /* writes a shard */
    DASK_ASSEMBLE = 1 << 9
};

/* A row of a command's table, from which come parsing, --help and --list-flags. Shell completion
 * and fksdb-dask read the last. */
typedef struct {
    const char *name;
    const char *value; /* its name in --help, or NULL; FILE and DIR are completed as paths */
    release since;
    const char *help; /* follows the choices, if there are any */
    unsigned traits;
    char letter;
    bool was_seen;             /* set by options_read */
    const char *heading;       /* starts a section of --help */
    const char *repeat_advice; /* ends the warning that it was given twice */

    /* What becomes of it: is_given, at most one of the others, or both. */
    bool *is_given;
    const char **text;
    uint32_t *number32; /* from least to most, or 0 if an optional value is left out */
    uint64_t *number64;
    unsigned *choice; /* an enum: the place among the choices, plus least */
    fksdb_type *type; /* for the role in least; the library has the choices */
    void (*read)(const char *text);

    uint64_t least, most;
    const char *const *choices; /* ending with NULL */
    bool (*is_valid)(const char *text);
    const char *expects; /* what is_valid accepts: "--NAME takes ..." */
} flag_row;

/* Each prints its answer and exits. */
void options_show_help(const char *unused);
void options_show_version(const char *unused);
void options_list_flags(const char *unused);

/* The last rows of every table. */
/* clang-format off */
#define LAST_FLAGS                                                                                 \
    {"help", NULL, RELEASE_1_0, "print this help", .letter = 'h', .read = options_show_help},      \
    {"version", NULL, RELEASE_1_0, "print the version", .read = options_show_version},             \
    {"list-flags", NULL, RELEASE_1_2, "list the flags for programs", .read = options_list_flags},  \
    {0}
/* clang-format on */

typedef struct {
    const char *name;  /* such as "fksdb-get" */
    const char *usage; /* what --help prints above the flags */
    flag_row *flags;
    const char *notes; /* and below them */
} command_line;

/* Names the program for messages, and applies the flags. Moves the operands to argv[0] and on, and
 * returns their number. */
int options_read(const command_line *line, int argc, char **argv);

/* The first flag after `after`, or of all for NULL, that has a trait and was given; or NULL. */
const flag_row *options_next_given(unsigned trait, const flag_row *after);

/* Prints a message and a pointer to --help, and exits. */
_Noreturn void options_fail(const char *format, ...) PRINTF_LIKE(1, 2);

/* Warns that a flag, or each given one with a trait, "has no effect". Where: "with --raw". */
void options_warn_no_effect(const char *name, const char *where);
void options_warn_no_effect_of_all(unsigned trait, const char *where);

/* Reads the value of a flag such as "--memory": bytes, or a whole number of K, M, G or T. These are
 * powers of 1024, in any case, also as MB or MiB. */
uint64_t options_size(const char *name, const char *text, uint64_t least, uint64_t most);

/* For the row of --comment. */
#define COMMENT_RULE                                                                               \
    .is_valid = options_is_comment, .expects = "what a comment's line starts with, such as '#'"
bool options_is_comment(const char *text);

/* Reads the decimal digits at *text and moves past them. False if there are none, or too many. */
bool options_digits(const char **text, uint64_t *number);

#endif
