/* fksdb-diff: compares two databases, and prints their differences or writes them as a patch. */
#include "fksdb.h"
#include "tools/builder/interrupt.h"
#include "tools/common/bus_error.h"
#include "tools/common/options.h"
#include "tools/common/output.h"
#include "tools/common/slices.h"
#include "tools/common/standard_streams.h"
#include "tools/print/records.h"
#include "tools/query/reader.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OLD, NEW };

static record_printer printers[2];
static const char *patch_path;
static bool only_counts;
static bool ignores_metadata;

/* clang-format off */
static flag_row flags[] = {
    {"format", "FORMAT", RELEASE_1_2, " (default: tsv); jsonl and cdb can carry any bytes",
        .choice = &printers[OLD].format, .choices = record_format_names},
    {"count", NULL, RELEASE_1_2, "print only how many keys were added, removed and changed",
        .letter = 'c', .is_given = &only_counts},
    {"output", "FILE", RELEASE_1_2, "write a patch for fksdb-build, and print no records",
        .letter = 'o', .text = &patch_path},
    {"ignore-metadata", NULL, RELEASE_1_2, "let only the records decide the exit status",
        .is_given = &ignores_metadata},
    {"key-type", "TYPE", RELEASE_1_2, " (default: as each file was built)",
        TYPE_OF(printers[OLD].types, PART_KEY)},
    {"value-type", "TYPE", RELEASE_1_2, ", or a vector such as f32[128]",
        TYPE_OF(printers[OLD].types, PART_VALUE)},
    LAST_FLAGS};
/* clang-format on */

static const command_line this_command = {
    "fksdb-diff",
    "Usage: fksdb-diff [OPTION]... OLD NEW\n"
    "Print the records of the keys that differ between two fksdb files or shard sets,\n"
    "marked + if added, - if removed, and < before and > after a change.\n",
    flags,
    "Exit status: 0 if they are the same, 1 if they differ, 2 on any error.\n"
    "\n"
    "Examples:\n"
    "  fksdb-diff yesterday.fksdb today.fksdb\n"
    "  fksdb-diff -o today.patch yesterday.fksdb today.fksdb\n"};

static void print_key(const reader *source, record_printer *printer, record_mark mark,
                      fksdb_slice key)
{
    bool has_values = printer->format != RECORDS_KEYS;
    fksdb_slice value = {"", 0};
    fksdb_status status =
        has_values ? fksdb_cursor_find(source->cursor, key.data, key.size, &value) : FKSDB_OK;

    printer->mark = mark;
    while (status == FKSDB_OK) {
        records_print(printer, key, value);
        status = has_values ? fksdb_cursor_next_value(source->cursor, &value) : FKSDB_NOT_FOUND;
    }
    if (status != FKSDB_NOT_FOUND) {
        reader_fail(source);
    }
}

static void print_change(const reader sides[2], fksdb_change change, fksdb_slice key)
{
    bool is_changed = change == FKSDB_KEY_CHANGED;

    if (change == FKSDB_KEY_REMOVED || (is_changed && printers[OLD].format != RECORDS_KEYS)) {
        print_key(&sides[OLD], &printers[OLD], is_changed ? MARK_OLD : MARK_REMOVED, key);
    }
    if (change == FKSDB_KEY_ADDED || is_changed) {
        print_key(&sides[NEW], &printers[NEW], is_changed ? MARK_NEW : MARK_ADDED, key);
    }
}

static void compare(const reader sides[2], uint64_t *counts)
{
    fksdb_diff *diff = NULL;
    fksdb_slice key;
    fksdb_change change;
    fksdb_status status;

    if (!only_counts && printers[OLD].format != RECORDS_CDB &&
        (!reader_find_types(&sides[OLD], &printers[OLD].types) ||
         !reader_find_types(&sides[NEW], &printers[NEW].types))) {
        exit(EXIT_TROUBLE);
    }
    if (fksdb_diff_open(sides[OLD].db, sides[NEW].db, &diff) != FKSDB_OK) {
        message_fatal("out of memory");
    }
    while ((status = fksdb_diff_next(diff, &key, &change)) == FKSDB_OK) {
        counts[change]++;
        if (!only_counts) {
            print_change(sides, change, key);
        }
    }
    if (status != FKSDB_NOT_FOUND) {
        output_flush();
        message_fatal("%s", fksdb_diff_error(diff)->message);
    }
    fksdb_diff_close(diff);
    if (!only_counts) {
        records_end(&printers[OLD]);
        records_free(&printers[NEW]);
    }
}

/* As in "fksdb-diff -o a.fksdb b.fksdb c.fksdb" with the patch's name left out. */
static void refuse_other_output(void)
{
    struct stat facts;
    fksdb_slice unused;
    fksdb *old = NULL;

    if (*patch_path == '\0' || strcmp(patch_path, "-") == 0) {
        options_fail("a patch cannot go to standard output; give -o a path");
    }
    if (stat(patch_path, &facts) == 0 && facts.st_size > 0 &&
        (fksdb_open(patch_path, NULL, &old) != FKSDB_OK ||
         fksdb_metadata_get(old, FKSDB_PATCH_NAME, &unused) != FKSDB_OK)) {
        message_fatal(
            "%s: this is not a patch, and would be lost; remove it, or give -o another path",
            patch_path);
    }
    fksdb_close(old);
}

/* Until then nothing on disk has a name, so a signal can simply end the process. */
static int defer_at_end(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)context, (void)done, (void)total;
    if (strcmp(stage, "publishing") == 0) {
        interrupt_defer();
    }
    return 0;
}

static void show_warning(void *context, const char *text)
{
    (void)context;
    message("warning: %s", text);
}

static void write_patch(const reader sides[2], uint64_t *counts)
{
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    fksdb_error error;

    options.error = &error;
    options.flags = FKSDB_WRITER_COMPRESS;
    options.progress = defer_at_end;
    options.warning = show_warning;
    (void)signal(SIGXFSZ, SIG_IGN);
    fksdb_status status =
        fksdb_patch_write(patch_path, sides[OLD].db, sides[NEW].db, &options, counts);
    interrupt_deliver();
    if (status != FKSDB_OK) {
        message_fatal("%s", error.message);
    }
}

static bool read_entry(const reader *source, size_t number, fksdb_slice *name, fksdb_slice *value)
{
    fksdb_status status = fksdb_metadata_at(source->db, number, name, value);

    if (status != FKSDB_OK && status != FKSDB_NOT_FOUND) {
        message_fatal("%s: the metadata is damaged; fksdb-check says where", source->path);
    }
    return status == FKSDB_OK;
}

/* Names the first entry that differs, since no record shows it. */
static bool metadata_differs(const reader sides[2])
{
    for (size_t i = 0;; i++) {
        fksdb_slice names[2];
        fksdb_slice values[2];
        bool has_old = read_entry(&sides[OLD], i, &names[OLD], &values[OLD]);
        bool has_new = read_entry(&sides[NEW], i, &names[NEW], &values[NEW]);
        if (!has_old && !has_new) {
            return false;
        }
        int order = has_old && has_new ? slices_compare(names[OLD], names[NEW]) : has_new - has_old;
        if (order != 0 || !slices_equal(values[OLD], values[NEW])) {
            fksdb_slice name = names[order > 0 ? NEW : OLD];
            if (patch_path == NULL) {
                message("the metadata differs, first in %s; fksdb-stat shows it",
                        quote(name.data, name.size).text);
            }
            return true;
        }
    }
}

/* The fixed layout is compared by lookups, which would otherwise wait for each page. */
static void open_sides(reader sides[2], char **paths)
{
    static char both[2 * 1024];

    for (size_t i = 0; i < 2; i++) {
        reader_open(&sides[i], &(reader_request){.path = paths[i], .flags = FKSDB_OPEN_ONE_PASS});
        printers[i].path = paths[i];
    }
    for (size_t i = 0; i < 2 && (sides[OLD].info.is_fixed | sides[NEW].info.is_fixed) != 0; i++) {
        sides[i].options.flags = 0;
        reader_read_ahead(&sides[i]);
    }
    (void)snprintf(both, sizeof both, "%s or %s", paths[OLD], paths[NEW]);
    bus_error_set_path(both);
}

int main(int argc, char **argv)
{
    uint64_t counts[FKSDB_KEY_CHANGED + 1] = {0};
    reader sides[2];

    standard_streams_reserve();
    if (options_read(&this_command, argc, argv) != 2) {
        options_fail("name exactly two files or sets, the old one first");
    }
    if (patch_path != NULL) {
        refuse_other_output();
    }
    printers[OLD].allows_empty_rows = true;
    printers[NEW] = printers[OLD];
    records_review_value_type(&printers[OLD]);
    open_sides(sides, argv);
    bool differs = !ignores_metadata && metadata_differs(sides);
    if (patch_path != NULL) {
        write_patch(sides, counts);
    } else {
        compare(sides, counts);
    }
    reader_close(&sides[OLD]);
    reader_close(&sides[NEW]);
    if (only_counts) {
        output_format("added\t%" PRIu64 "\nremoved\t%" PRIu64 "\nchanged\t%" PRIu64 "\n",
                      counts[FKSDB_KEY_ADDED], counts[FKSDB_KEY_REMOVED],
                      counts[FKSDB_KEY_CHANGED]);
    }
    output_close();
    differs |= counts[FKSDB_KEY_ADDED] + counts[FKSDB_KEY_REMOVED] + counts[FKSDB_KEY_CHANGED] > 0;
    return differs ? EXIT_NO : EXIT_SUCCESS;
}
