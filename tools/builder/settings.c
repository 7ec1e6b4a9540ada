#include "tools/builder/settings.h"

#include "tools/builder/assignments.h"
#include "tools/common/options.h"
#include "tools/common/units.h"
#include "tools/parse/csv/column.h"
#include "tools/parse/json/pointer.h"
#include "tools/text/recode.h"

#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

/* What the command needs beside the writer: its code, its libraries and the input's buffers. */
enum { OWN_MEMORY = 4 * 1024 * 1024 };

static build_settings settings = {.format = FORMAT_UNKNOWN, .writing = FKSDB_WRITER_OPTIONS_INIT};

static const char *const duplicate_rules[] = {"error", "first", "last", "all", NULL};

static void read_separator(const char *text)
{
    if (strcmp(text, "\\t") == 0 || strcasecmp(text, "tab") == 0) {
        text = "\t";
    }
    if (strlen(text) != 1 || strchr("\"\r\n", text[0]) != NULL || (unsigned char)text[0] >= 0x80) {
        options_fail("--separator takes \"tab\" or one ASCII character that is not a quote or a "
                     "line end, not %s",
                     quote(text, strlen(text)).text);
    }
    settings.parsing.separator = text[0];
}

static void read_memory(const char *text)
{
    settings.writing.memory = (size_t)options_size("--memory", text, 1, SIZE_MAX);
}

static void add_deletions(const char *path)
{
    paths_add(&settings.deletions, path);
}

static void add_input_list(const char *path)
{
    paths_add(&settings.input_lists, path);
}

static void add_metadata(const char *text)
{
    assignments_add(&settings.metadata, text);
}

/* The usual sets of traits, by what a flag concerns. */
enum {
    TYPING = FLAG_ASSEMBLE_REFUSES | DASK_PREFLIGHT | DASK_SPLIT,
    PARSING = TYPING | FLAG_NEEDS_TEXT,
    WRITING = FLAG_ASSEMBLE_REFUSES | DASK_PREFLIGHT | DASK_SPLIT | DASK_MERGE,
    RESOURCE = FLAG_ASSEMBLE_IGNORES | DASK_SPLIT | DASK_MERGE
};

#define COLUMNS_RULE                                                                               \
    .is_valid = column_list_is_valid, .expects = "names or numbers as a CSV row, such as id,3"

/* clang-format off */
static flag_row flags[] = {
    {"format", "FORMAT", RELEASE_1_0, " (default: by extension, or else tsv); may be "
        "in gzip or zstd",
        PARSING, .heading = "Input", .choice = &settings.format, .choices = format_names},
    {"key", "COLUMN", RELEASE_1_0, "the key's column (a name, or a number from 1) or field",
        PARSING, .text = &settings.parsing.key,
        .repeat_advice = "; for several columns, use --key-columns"},
    {"value", "COLUMN", RELEASE_1_0, "the value's (default: the other columns, or the record)",
        PARSING, .text = &settings.parsing.value,
        .repeat_advice = "; for several columns, use --value-columns"},
    {"key-columns", "LIST", RELEASE_1_1, "join these columns to make the key",
        PARSING, .text = &settings.parsing.key_columns, COLUMNS_RULE},
    {"value-columns", "LIST", RELEASE_1_1, "join these columns to make the value",
        PARSING, .text = &settings.parsing.value_columns, COLUMNS_RULE},
    {"value-json", NULL, RELEASE_1_1, "store the value's columns as a JSON object",
        PARSING, .is_given = &settings.parsing.makes_json},
    {"records", "POINTER", RELEASE_1_1, "where the records are in a JSON document",
        PARSING, .text = &settings.parsing.records,
        .is_valid = pointer_is_valid, .expects = "a JSON Pointer, such as /data/items"},
    {"header", NULL, RELEASE_1_0, "the first row is a header; naming a column implies this",
        PARSING, .is_given = &settings.parsing.has_header},
    {"separator", "CHAR", RELEASE_1_0, "what separates columns (default for csv: detect it)",
        PARSING, .read = read_separator},
    {"comment", "PREFIX", RELEASE_1_1, "skip the lines that start with this",
        TYPING | DASK_DELETE, .text = &settings.parsing.text.comment, COMMENT_RULE},
    {"encoding", "ENCODING", RELEASE_1_0, "the text's encoding, such as windows-1252",
        TYPING | DASK_DELETE, .text = &settings.parsing.text.encoding,
        .is_valid = recode_is_known, .expects = "\"bytes\" or a name that iconv -l lists"},
    {"key-type", "TYPE", RELEASE_1_1, ": how keys are written; numbers are stored in binary",
        TYPING, TYPE_OF(settings.types, PART_KEY)},
    {"value-type", "TYPE", RELEASE_1_1, ", or a vector such as f32[128]",
        TYPING, TYPE_OF(settings.types, PART_VALUE)},
    {"duplicates", "RULE", RELEASE_1_0, ": what to do with a repeated key (default: error)",
        WRITING, .choice = &settings.writing.duplicates, .choices = duplicate_rules},
    {"delete", "FILE", RELEASE_1_0, "leave out the keys in this file, one per line",
        FLAG_REPEATS | FLAG_ASSEMBLE_REFUSES | DASK_PREFLIGHT | DASK_DELETE, .read = add_deletions},
    {"inputs-from", "FILE", RELEASE_1_0, "more inputs: paths separated by NUL bytes",
        FLAG_REPEATS, .read = add_input_list},

    {"update", "FILE", RELEASE_1_2, "change this file or set, and keep all that is not given anew",
        FLAG_ASSEMBLE_REFUSES, .heading = "Updating", .text = &settings.base},
    {"patch", "FILE", RELEASE_1_2, "take the changes from a patch that fksdb-diff -o wrote",
        FLAG_ASSEMBLE_REFUSES, .text = &settings.patch},

    {"output", "FILE", RELEASE_1_0, "the file to write, or the directory of a shard set",
        .heading = "Output", .letter = 'o', .text = &settings.output},
    {"compress", "LEVEL", RELEASE_1_0, "compress the values with zstd, level 1 to 22 (default 3)",
        FLAG_OPTIONAL_VALUE | FLAG_ASSEMBLE_REFUSES | DASK_PREFLIGHT | DASK_MERGE,
        .is_given = &settings.is_compressed, .number32 = &settings.writing.compression_level,
        .least = 1, .most = 22},
    {"fixed", NULL, RELEASE_1_1, "for records of one size: smaller, faster and unordered",
        WRITING, .is_given = &settings.is_fixed},
    {"meta", "NAME=VALUE", RELEASE_1_1, "store this in the file's metadata; may be repeated",
        FLAG_REPEATS | FLAG_ASSEMBLE_REFUSES | DASK_PREFLIGHT, .read = add_metadata},
    {"shards", "N", RELEASE_1_0, "write a set of N shards",
        WRITING, .number32 = &settings.writing.shard_count, .least = 1, .most = FKSDB_MAX_SHARDS},
    {"no-sync", NULL, RELEASE_1_0, "do not wait for the output to reach the disk",
        DASK_MERGE | DASK_ASSEMBLE, .is_given = &settings.skips_sync},

    {"memory", "SIZE", RELEASE_1_0, "the most to use (default 256M, or less under a limit)",
        RESOURCE | DASK_PREFLIGHT, .heading = "Running", .read = read_memory},
    {"threads", "N", RELEASE_1_0, "the most to use (default: one per processor)",
        RESOURCE | DASK_PREFLIGHT, .number32 = &settings.writing.threads, .least = 1, .most = 1024},
    {"tmpdir", "DIR", RELEASE_1_0, "where to put temporary files",
        RESOURCE, .text = &settings.writing.temporary_directory},
    {"force", NULL, RELEASE_1_1, "replace the output even if it is not an fksdb file",
        FLAG_ASSEMBLE_IGNORES, .is_given = &settings.is_forced},
    {"quiet", NULL, RELEASE_1_0, "print no progress, summary or notes",
        DASK_PREFLIGHT | DASK_SPLIT, .letter = 'q', .is_given = &settings.is_quiet},

    {"shard", "N", RELEASE_1_0, "write only shard N of --shards, counting from 0",
        FLAG_ASSEMBLE_REFUSES, .heading = "For batch systems and other programs",
        .is_given = &settings.is_one_shard, .number32 = &settings.writing.shard_number,
        .most = FKSDB_MAX_SHARDS - 1},
    {"assemble", NULL, RELEASE_1_0, "make a set of the shard files that are the inputs",
        .is_given = &settings.is_assembly},
    {"preflight", "FILE", RELEASE_1_1, "only check the flags and each input's first record; FILE "
        "gets the metadata", FLAG_OPTIONAL_VALUE | FLAG_ASSEMBLE_REFUSES,
        .is_given = &settings.is_preflight, .text = &settings.sample},
    {"columns-file", "FILE", RELEASE_1_1, "align tables with the header that --preflight saved",
        FLAG_ASSEMBLE_REFUSES, .text = &settings.columns_file},
    {"tempfail", NULL, RELEASE_1_1, "exit with 75 if a system call fails or memory runs out",
        .is_given = &message_uses_tempfail},
    {"message-tags", NULL, RELEASE_1_2, "put a stable tag before some messages",
        .is_given = &message_shows_tags},
    LAST_FLAGS};
/* clang-format on */

static const command_line this_command = {
    "fksdb-build",
    "Usage: fksdb-build -o OUT [OPTION...] [INPUT...]\n"
    "       fksdb-build --update DB [--delete LIST] [OPTION...] [INPUT...]\n"
    "Build an fksdb file from text in any order, and from other fksdb files. With no\n"
    "INPUT, or for -, read standard input. OUT or DB is replaced atomically.\n",
    flags,
    "Exit status: 0 on success, 2 on any error, or 75 under --tempfail.\n"
    "\n"
    "Examples:\n"
    "  printf 'ada\\t1815\\nalan\\t1912\\n' | fksdb-build -o born.fksdb\n"
    "  fksdb-build -o users.fksdb --key id --value email users.csv\n"
    "  fksdb-build --update users.fksdb --delete gone.txt changes.csv\n"};

static void check_output(const build_settings *self)
{
    const fksdb_writer_options *writing = &self->writing;

    if (self->output == NULL || *self->output == '\0') {
        options_fail("name the file to write with -o");
    }
    if (strcmp(self->output, "-") == 0) {
        options_fail("an fksdb file cannot go to standard output; give -o a path");
    }
    struct stat facts;
    bool makes_set = self->is_assembly || self->base != NULL ||
                     (writing->shard_count != 0 && !self->is_one_shard);
    if (!makes_set && stat(self->output, &facts) == 0 && S_ISDIR(facts.st_mode)) {
        options_fail("%s: cannot write a file there: Is a directory; for a set, give --shards N",
                     self->output);
    }
    const flag_row *refused = options_next_given(FLAG_ASSEMBLE_REFUSES, NULL);
    if (self->is_assembly && refused != NULL) {
        options_fail("--%s does not apply to --assemble", refused->name);
    }
    if (self->is_one_shard && writing->shard_number >= writing->shard_count) {
        options_fail("--shard %u needs a larger number of --shards", writing->shard_number);
    }
}

static void check_update(const build_settings *self, int operand_count)
{
    bool has_types =
        type_is_chosen(&self->types.of[PART_KEY]) || type_is_chosen(&self->types.of[PART_VALUE]);

    if (self->base != NULL && (*self->base == '\0' || strcmp(self->base, "-") == 0)) {
        options_fail("--update takes the path of a file or set");
    }
    if (self->base != NULL && (self->is_one_shard || self->is_preflight)) {
        options_fail("--%s does not apply to --update", self->is_one_shard ? "shard" : "preflight");
    }
    if (self->patch != NULL && self->base == NULL) {
        options_fail("--patch needs --update, with the file or set to apply it to");
    }
    if (self->patch != NULL &&
        (operand_count > 0 || self->input_lists.count > 0 || self->deletions.count > 0 ||
         self->metadata.count > 0 || has_types)) {
        options_fail("--patch takes no other input, and no --delete, --meta or type");
    }
}

static void check_conflicts(const build_settings *self)
{
    if (self->parsing.key != NULL && self->parsing.key_columns != NULL) {
        options_fail("give either --key or --key-columns");
    }
    if (self->parsing.value != NULL && self->parsing.value_columns != NULL) {
        options_fail("give either --value or --value-columns");
    }
    if (self->is_fixed && self->is_compressed) {
        options_fail("--fixed does not go with --compress, which makes values differ in size");
    }
    if (self->is_fixed && self->writing.duplicates == FKSDB_DUPLICATES_ALL) {
        options_fail("--fixed does not go with --duplicates all, as it has one record for a key");
    }
}

bool settings_change_storage(const build_settings *self)
{
    return self->metadata.count > 0 || self->is_compressed || self->is_fixed ||
           self->writing.shard_count > 0;
}

/* What comes down a pipe is never ignored, but nobody is kept typing for an update that has other
 * things to do. */
static bool needs_no_input(const build_settings *self)
{
    bool has_work = self->deletions.count > 0 || settings_change_storage(self);

    return self->patch != NULL ||
           (self->base != NULL && (paths_count_standard_input(&self->deletions) > 0 ||
                                   (has_work && isatty(STDIN_FILENO) != 0)));
}

static void read_inputs(build_settings *self, int count, char **operands)
{
    const path_list *lists = &self->input_lists;

    for (int i = 0; i < count; i++) {
        paths_add(&self->inputs, operands[i]);
    }
    for (size_t i = 0; i < lists->count; i++) {
        paths_add_from(&self->inputs, lists->items[i]);
    }
    /* A search that found nothing must not empty the database. */
    if (self->inputs.count == 0 && lists->count > 0) {
        options_fail("--inputs-from lists no input");
    }
    if (self->inputs.count == 0 && self->is_assembly) {
        options_fail("--assemble needs the shard files as inputs");
    }
    if (self->inputs.count == 0 && !needs_no_input(self)) {
        paths_add(&self->inputs, "-");
    }
    size_t uses = paths_count_standard_input(&self->inputs) + paths_count_standard_input(lists) +
                  paths_count_standard_input(&self->deletions);
    if (uses > 1) {
        options_fail("standard input can be read only once; name the other inputs as files");
    }
}

static void divide_memory(fksdb_writer_options *writing)
{
    bool compresses = (writing->flags & FKSDB_WRITER_COMPRESS) != 0;
    size_t least = OWN_MEMORY + (compresses ? FKSDB_MEMORY_FLOOR_COMPRESSED : FKSDB_MEMORY_FLOOR);
    size_t memory = writing->memory != 0 ? writing->memory : fksdb_writer_default_memory();

    if (memory < least) {
        message("warning: --memory is %s, but a build%s may use up to %s",
                readable_size(memory).text, compresses ? " with --compress" : "",
                readable_size(least).text);
    }
    /* Never zero, which would mean the default, and still as small as was asked. */
    writing->memory = memory >= 2 * (size_t)OWN_MEMORY ? memory - OWN_MEMORY : (memory + 1) / 2;
}

/* As in "--compress 19". */
static void refuse_stray_level(const build_settings *self)
{
    bool lacks_level = self->is_compressed && self->writing.compression_level == 0;

    for (size_t i = 0; lacks_level && i < self->inputs.count; i++) {
        const char *word = self->inputs.items[i];
        struct stat facts;
        if (*word != '\0' && word[strspn(word, "0123456789")] == '\0' && stat(word, &facts) != 0) {
            options_fail("to choose a level, write --compress=%s", word);
        }
    }
}

const build_settings *settings_read(int argc, char **argv)
{
    build_settings *self = &settings;
    int operand_count = options_read(&this_command, argc, argv);

    self->writing.flags = (self->is_compressed ? FKSDB_WRITER_COMPRESS : 0U) |
                          (self->is_fixed ? FKSDB_WRITER_FIXED : 0U) |
                          (self->is_one_shard ? FKSDB_WRITER_ONE_SHARD : 0U) |
                          (self->skips_sync ? FKSDB_WRITER_NO_SYNC : 0U);
    assignments_sort_unique(&self->metadata);
    check_update(self, operand_count);
    self->output = self->output != NULL ? self->output : self->base;
    check_output(self);
    check_conflicts(self);
    if (self->is_preflight) { /* it reads no --delete list, so it cannot tell a duplicate */
        self->writing.duplicates = FKSDB_DUPLICATES_FIRST;
    }
    read_inputs(self, operand_count, argv);
    refuse_stray_level(self);
    if (!self->is_assembly) {
        divide_memory(&self->writing);
        self->parsing.text.window_limit = (self->writing.memory + OWN_MEMORY) / 2;
    }
    return self;
}
