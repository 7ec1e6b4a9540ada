/* Fuzzes the parser of the format FUZZ_FORMAT. Beyond not crashing, it must give the same records
 * whether the input comes at once or a few bytes at a time. */
#include "tools/parse/formats.h"
#include "tests/fuzz/input/harness.h"
#include "tools/parse/csv/value_columns.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

#ifndef FUZZ_FORMAT
#define FUZZ_FORMAT FORMAT_TSV
#endif

typedef struct {
    input_format format;
    value_form form; /* of a file whose columns the input is aligned with */
    parser_options options;
} trial;

static const trial trials[] = {
    {FUZZ_FORMAT, FORM_NONE, {.key = NULL}},
    {FUZZ_FORMAT, FORM_NONE, {.text.encoding = "windows-1252"}},
    {FUZZ_FORMAT, FORM_NONE, {.text = {.encoding = "shift_jis", .comment = "#"}}},
    {FORMAT_TSV, FORM_NONE, {.key_columns = "2,1", .value_columns = "3,3"}},
    {FORMAT_CSV, FORM_NONE, {.key_columns = "id,2", .makes_json = true}},
    {FORMAT_CSV, FORM_NONE, {.has_header = true}},
    {FORMAT_JSON, FORM_NONE, {.key = "id"}},
    {FORMAT_JSON, FORM_NONE, {.records = "/data/0", .value = "/a~1b/1"}},
    {FORMAT_JSON, FORM_NONE, {.key = ""}},
    {FORMAT_JSONL, FORM_NONE, {.key = "/0", .value = "/1/name"}},
    {FORMAT_TSV, FORM_NONE, {.key = "2"}},
    {FORMAT_TSV, FORM_NONE, {.key = "id", .value = "name"}},
    {FORMAT_CSV, FORM_NONE, {.key = "2", .has_header = true, .separator = ';'}},
    {FORMAT_CSV, FORM_NONE, {.key = "id"}},
    {FORMAT_CSV, FORM_NONE, {.key = "1", .value = "Größe"}},
    {FORMAT_JSONL, FORM_NONE, {.key = "id"}},
    {FORMAT_JSONL, FORM_NONE, {.key = "id", .value = "name"}},
    {FORMAT_JSONL, FORM_NONE, {.key = "id", .value = "id"}},
    {FORMAT_TSV, FORM_CSV, {.key = NULL}},
    {FORMAT_CSV, FORM_TSV, {.key = NULL}},
    {FORMAT_CSV, FORM_JSON, {.key = "id"}},
};

static bool digest_record(void *context, fksdb_slice key, fksdb_slice value, uint64_t place)
{
    uint64_t *digest = context;

    *digest = XXH64(value.data, value.size, XXH64(key.data, key.size, *digest + place));
    return true;
}

/* A digest of the records and their lines, or 0 if the input is refused. */
static uint64_t parse(const trial *chosen, feed source, bool takes_sample)
{
    stream input;
    column_guide guide = {.wanted = {.form = chosen->form, .separator = ','}, .owner = "base"};
    uint64_t digest = 1;
    parser reader = {.name = "input",
                     .options = &chosen->options,
                     .sink = digest_record,
                     .context = &digest,
                     .key_limit = FKSDB_MAX_KEY_SIZE,
                     .guide = &guide,
                     .input = &input};

    if (!names_read(&guide.first_header, "name\0id\0id\0", sizeof "name id id") ||
        (chosen->form != FORM_NONE &&
         !(value_columns_read(&guide.wanted.keys, (fksdb_slice){"id", 2}) &&
           value_columns_read(&guide.wanted.names,
                              (fksdb_slice){"name,\"a,b\"", sizeof "name,'a,b'" - 1})))) {
        abort();
    }
    feed_open(&source, &input);
    bool is_sound =
        (!takes_sample || stream_sample(&input)) && format_parse(chosen->format, &reader);
    stream_close(&input);
    guide_free(&guide);
    return is_sound ? digest : 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    feed at_once = {data, size, SIZE_MAX};
    feed trickle = {data, size, 1 + size % 5};
    /* A sample would take in all of a small input, so the comparison goes without one. Only the
     * refusal of a JSON array then rests on the size of the first read. */
    bool is_comparable = FUZZ_FORMAT == FORMAT_JSONL || FUZZ_FORMAT == FORMAT_JSON ||
                         memchr(data, '{', size) == NULL;

    for (const trial *each = trials; each < trials + sizeof trials / sizeof *trials; each++) {
        /* Each trial costs more to start than to run, so an input gets only every other one. */
        if (each->format != FUZZ_FORMAT || ((size_t)(each - trials) + size) % 2 != 0) {
            continue;
        }
        parse(each, at_once, true);
        if (is_comparable && parse(each, at_once, false) != parse(each, trickle, false)) {
            abort();
        }
    }
    return 0;
}
