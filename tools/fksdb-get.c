#include "fksdb.h"
#include "tools/common/options.h"
#include "tools/common/output.h"
#include "tools/common/standard_streams.h"
#include "tools/query/answers.h"

#include <stdlib.h>

static reader_request request;
static answers result;
static const char *key_file;
static text_options key_text;
static bool is_quiet;

static const char *const match_names[] = {"exact", "prefix", "floor", NULL};

static void read_key_file(const char *path)
{
    if (key_file != NULL) {
        options_fail("give --keys only once");
    }
    key_file = path;
}

/* clang-format off */
static flag_row flags[] = {
    {"raw", NULL, RELEASE_1_0, "print only the values' bytes, with no newline",
        .is_given = &result.is_raw},
    {"keys", "FILE", RELEASE_1_0, "look up one key per line (- is standard input), and print key, "
        "tab, value for those found",
        FLAG_REPEATS, .is_given = &result.prints_keys, .read = read_key_file},
    {"encoding", "ENCODING", RELEASE_1_0, "the encoding of that file, if it is not Unicode",
        .text = &key_text.encoding},
    {"comment", "PREFIX", RELEASE_1_1, "skip its lines that start with this",
        .text = &key_text.comment, COMMENT_RULE},
    {"format", "FORMAT", RELEASE_1_0, ": print whole records", .is_given = &result.prints_keys,
        .choice = &result.printer.format, .choices = record_format_names},
    {"default", "TEXT", RELEASE_1_1, "answer a missing key with TEXT, and count it as found",
        .is_given = &result.printer.allows_empty_rows, .text = &result.fallback},
    {"match", "KIND", RELEASE_1_1, ": KEY itself (the default), the longest key that KEY starts "
        "with, or the greatest key not above KEY", .choice = &result.match, .choices = match_names},
    {"key-type", "TYPE", RELEASE_1_1, " (default: as the file was built)",
        TYPE_OF(result.printer.types, PART_KEY)},
    {"value-type", "TYPE", RELEASE_1_1, ", or a vector such as f32[128]",
        TYPE_OF(result.printer.types, PART_VALUE)},
    {"quiet", NULL, RELEASE_1_0, "do not report a missing KEY", .letter = 'q',
        .is_given = &is_quiet},
    {"only-shards", "LIST", RELEASE_1_0, "of a set, open only these shards, such as 0,3-5",
        .text = &request.only_shards},
    LAST_FLAGS};
/* clang-format on */

static const command_line this_command = {
    "fksdb-get",
    "Usage: fksdb-get [OPTION]... FILE KEY...\n"
    "       fksdb-get [OPTION]... FILE --keys KEYFILE\n"
    "Print each value of each KEY in an fksdb file or shard set, and a newline.\n",
    flags,
    "Put -- before a KEY that starts with a dash and is no whole number.\n"
    "Exit status: 0 if every key is found, 1 if one is missing, 2 on any error.\n"
    "\n"
    "Examples:\n"
    "  fksdb-get users.fksdb ada\n"
    "  cut -f1 users.tsv | fksdb-get users.fksdb --keys -\n"};

static void check_flags(int operand_count)
{
    if (operand_count == 0) {
        options_fail("name a file and a key");
    }
    if ((key_file == NULL) == (operand_count == 1)) {
        options_fail("after the file, give either keys or --keys KEYFILE");
    }
    if (result.is_raw && result.prints_keys) {
        options_fail("--raw prints values alone, so it goes with neither --keys nor --format");
    }
    if ((key_text.encoding != NULL || key_text.comment != NULL) && key_file == NULL) {
        options_fail("--%s applies only to the file of --keys",
                     key_text.encoding != NULL ? "encoding" : "comment");
    }
    if (result.is_raw && type_converts(&result.printer.types.of[PART_VALUE])) {
        options_warn_no_effect("value-type", "with --raw, which prints the stored bytes");
    }
    records_review_value_type(&result.printer);
}

int main(int argc, char **argv)
{
    record_types *types = &result.printer.types;
    scratch room = {0};

    standard_streams_reserve();
    int operand_count = options_read(&this_command, argc, argv);
    check_flags(operand_count);
    request.path = result.printer.path = argv[0];
    result.names_absent_keys = !is_quiet && key_file == NULL && result.fallback == NULL;
    result.prints_found_key = key_file == NULL;
    result.printer.trims_addresses = !result.prints_found_key;

    reader_open(&result.source, &request);
    if (result.match == MATCH_FLOOR) {
        reader_require_order(&result.source, "--match floor");
    }
    if (!reader_find_types(&result.source, types)) {
        exit(EXIT_TROUBLE);
    }
    if (key_file != NULL) {
        answers_listed(&result, key_file, &key_text);
    }
    for (int i = 1; i < operand_count; i++) {
        answers_one(&result, reader_key(&types->of[PART_KEY], argv[i], &room));
    }
    free(room.data);
    reader_close(&result.source);
    records_end(&result.printer);
    output_close();
    return answers_end(&result);
}
