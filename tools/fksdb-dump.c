#include "fksdb.h"
#include "tools/common/options.h"
#include "tools/common/output.h"
#include "tools/common/standard_streams.h"
#include "tools/print/records.h"
#include "tools/query/reader.h"
#include "tools/query/scan.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The value of --prefix, --from or --to, and its bytes. */
typedef struct {
    const char *text;
    scratch room;
} bound;

static reader_request request;
static record_printer printer;
static bound prefix, from, to;
static key_range range = {.limit = UINT64_MAX};
static bool is_partial;
static bool is_salvage;

/* clang-format off */
static flag_row flags[] = {
    {"format", "FORMAT", RELEASE_1_0, " (default: tsv); jsonl and cdb can carry any bytes",
        .choice = &printer.format, .choices = record_format_names},
    {"prefix", "PREFIX", RELEASE_1_0, "only keys that start with PREFIX",
        .is_given = &is_partial, .text = &prefix.text},
    {"from", "KEY", RELEASE_1_0, "only KEY and the keys after it",
        .is_given = &is_partial, .text = &from.text},
    {"to", "KEY", RELEASE_1_0, "only the keys before KEY",
        .is_given = &is_partial, .text = &to.text},
    {"skip", "N", RELEASE_1_1, "leave out the first N of those keys",
        .is_given = &is_partial, .number64 = &range.skip, .most = UINT64_MAX},
    {"limit", "N", RELEASE_1_1, "print at most N keys, each with all its values",
        .is_given = &is_partial, .number64 = &range.limit, .most = UINT64_MAX},
    {"key-type", "TYPE", RELEASE_1_1, " (default: as the file was built)",
        TYPE_OF(printer.types, PART_KEY)},
    {"value-type", "TYPE", RELEASE_1_1, ", or a vector such as f32[128]",
        TYPE_OF(printer.types, PART_VALUE)},
    {"salvage", NULL, RELEASE_1_0, "skip damaged parts, and report what was lost",
        .is_given = &is_salvage},
    {"only-shards", "LIST", RELEASE_1_0, "of a set, read only these shards, such as 0,3-5",
        .text = &request.only_shards},
    LAST_FLAGS};
/* clang-format on */

static const command_line this_command = {
    "fksdb-dump",
    "Usage: fksdb-dump [OPTION]... FILE\n"
    "Print the records of an fksdb file or shard set, in bytewise key order, or in\n"
    "file order if it has the fixed layout.\n",
    flags,
    "Exit status: 0 on success, 2 on any error or if --salvage lost records.\n"
    "\n"
    "Examples:\n"
    "  fksdb-dump users.fksdb\n"
    "  fksdb-dump --prefix a --format jsonl users.fksdb\n"};

static fksdb_slice read_bound(bound *self, const char *name, const reader *source)
{
    const fksdb_type *type = &printer.types.of[PART_KEY];

    if (self->text == NULL) {
        return (fksdb_slice){0};
    }
    reader_require_order(source, name);
    fksdb_slice key = reader_key(type, self->text, &self->room);
    if (type->kind == FKSDB_KIND_IP && strchr(self->text, '/') == NULL) {
        self->room.data[FKSDB_NETWORK_SIZE - 1] = 0; /* before all networks that start there */
    }
    return key;
}

/* An odd hex digit is half a byte, and a network is a prefix of those inside it. */
static void read_prefix(const reader *source)
{
    const fksdb_type *type = &printer.types.of[PART_KEY];
    size_t size = strlen(prefix.text);

    reader_require_order(source, "--prefix");
    range.prefix = (fksdb_slice){prefix.text, size};
    range.prefix_bits = 8 * size;
    if (type->width != 0) {
        options_fail("--prefix does not apply to keys that are numbers; use --from and --to");
    } else if (type->kind == FKSDB_KIND_IP) {
        range.prefix = reader_key(type, prefix.text, &prefix.room);
        range.prefix_bits = 8U + ((const uint8_t *)range.prefix.data)[FKSDB_NETWORK_SIZE - 1];
    } else if (type->kind == FKSDB_KIND_HEX) {
        bool is_odd = size % 2 != 0 && strspn(prefix.text, "0123456789abcdefABCDEF") == size;
        char *digits = malloc(size + 2);
        if (digits == NULL) {
            message_fatal("out of memory");
        }
        (void)snprintf(digits, size + 2, "%s%s", prefix.text, is_odd ? "0" : "");
        range.prefix = reader_key(type, digits, &prefix.room);
        range.prefix_bits = 4 * size;
        free(digits);
    }
}

int main(int argc, char **argv)
{
    reader source;

    standard_streams_reserve();
    if (options_read(&this_command, argc, argv) != 1) {
        options_fail("name exactly one file");
    }
    request.path = printer.path = argv[0];
    printer.checks_start = true;

    bool has_bound = prefix.text != NULL || from.text != NULL || to.text != NULL;
    bool needs_types = printer.format != RECORDS_CDB || has_bound;
    if (!needs_types && type_converts(&printer.types.of[PART_KEY])) {
        options_warn_no_effect("key-type", "with --format cdb, which prints the stored bytes");
    }
    records_review_value_type(&printer);
    if (is_salvage) {
        request.damage_advice =
            "nothing can be salvaged from a file that is cut short or has a damaged header or "
            "dictionary; in a set, leave such a shard out with --only-shards";
    } else if (!is_partial) {
        /* Refuse a damaged file before any of it has gone down a pipe. */
        request.flags = FKSDB_OPEN_VERIFY;
        request.damage_advice = "nothing was printed; --salvage may recover some records";
    }

    reader_open(&source, &request);
    bool is_complete = !needs_types || reader_find_types(&source, &printer.types);
    if (!is_complete && (!is_salvage || has_bound)) {
        exit(EXIT_TROUBLE);
    }
    if (prefix.text != NULL) {
        read_prefix(&source);
    }
    range.from = read_bound(&from, "--from", &source);
    range.to = read_bound(&to, "--to", &source);
    if (is_salvage) {
        is_complete &= scan_salvage(&source, &range, &printer);
    } else {
        scan_print(&source, &range, &printer);
    }
    reader_close(&source);
    records_end(&printer);
    output_close();
    return is_complete ? EXIT_SUCCESS : EXIT_TROUBLE;
}
