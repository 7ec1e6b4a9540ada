#include "tools/parse/formats.h"

#include "tools/parse/csv/column.h"
#include "tools/parse/csv/value_columns.h"
#include "tools/parse/json/scanner.h"
#include "tools/text/sniff.h"

#include <string.h>
#include <strings.h>

const char *const format_names[] = {"tsv", "keys", "csv", "jsonl", "json", "map", "cdb", NULL};

/* Takes the suffix off the first *size bytes of a path, if they end with it. */
static bool strip(const char *path, size_t *size, const char *suffix)
{
    size_t length = strlen(suffix);

    if (*size < length || strncasecmp(path + *size - length, suffix, length) != 0) {
        return false;
    }
    *size -= length;
    return true;
}

size_t format_unpacked_size(const char *path)
{
    size_t size = strlen(path);

    if (!strip(path, &size, ".gz")) {
        strip(path, &size, ".zst");
    }
    return size;
}

bool format_has_extension(const char *path, const char *extension)
{
    size_t size = format_unpacked_size(path);
    return strip(path, &size, extension) && strip(path, &size, ".");
}

/* Every extension that marks a text input. FORMAT_UNKNOWN says nothing of the format. */
static const struct {
    const char *extension;
    input_format format;
} extensions[] = {{"tsv", FORMAT_TSV},     {"keys", FORMAT_KEYS},    {"csv", FORMAT_CSV},
                  {"jsonl", FORMAT_JSONL}, {"ndjson", FORMAT_JSONL}, {"json", FORMAT_ANY_JSON},
                  {"map", FORMAT_MAP},     {"cdb", FORMAT_CDB},      {"txt", FORMAT_UNKNOWN}};

bool format_by_extension(const char *path, input_format *format)
{
    *format = FORMAT_UNKNOWN;
    for (size_t i = 0; i < sizeof extensions / sizeof *extensions; i++) {
        if (format_has_extension(path, extensions[i].extension)) {
            *format = extensions[i].format;
            return true;
        }
    }
    return false;
}

input_format format_of_path(const char *path, const parser_options *options)
{
    input_format format = FORMAT_UNKNOWN;

    if (options->records != NULL) {
        return FORMAT_JSON;
    }
    if (format_by_extension(path, &format) && format != FORMAT_UNKNOWN) {
        return format;
    }
    return options->separator != '\0' && options->separator != '\t' ? FORMAT_CSV : FORMAT_TSV;
}

static bool lists_a_name(const char *columns)
{
    return columns != NULL && columns[strspn(columns, "0123456789,\"")] != '\0';
}

bool format_expects_header(const parser_options *options)
{
    return options->has_header || options->makes_json || column_is_name(options->key) ||
           column_is_name(options->value) || lists_a_name(options->key_columns) ||
           lists_a_name(options->value_columns);
}

/* A flag that had no effect would leave the user believing in the wrong records. */
static const char *useless_flag(input_format format, const parser_options *options)
{
    bool is_table = format == FORMAT_TSV || format == FORMAT_CSV;
    bool has_fields =
        is_table || format == FORMAT_JSONL || format == FORMAT_JSON || format == FORMAT_ANY_JSON;
    const struct {
        bool is_useless;
        const char *name;
    } flags[] = {{options->has_header && !is_table, "--header"},
                 {options->separator != '\0' && !is_table, "--separator"},
                 {options->key_columns != NULL && !is_table, "--key-columns"},
                 {options->value_columns != NULL && !is_table, "--value-columns"},
                 {options->makes_json && !is_table, "--value-json"},
                 {options->key != NULL && !has_fields, "--key"},
                 {options->value != NULL && !has_fields, "--value"},
                 {options->records != NULL && format != FORMAT_JSON, "--records"}};

    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        if (flags[i].is_useless) {
            return flags[i].name;
        }
    }
    return NULL;
}

/* Looks past blanks and line ends, as far as a sample goes. */
static bool parse_any_json(parser *self)
{
    stream *input = self->input;

    for (size_t at = 0;
         at < STREAM_SAMPLE_SIZE && (at < stream_size(input) || !input->has_ended);) {
        if (at == stream_size(input)) {
            if (!lines_fill(&self->text)) {
                return false;
            }
        } else if (stream_unread(input)[at] == '[') {
            return parse_json(self);
        } else if (!json_is_space(stream_unread(input)[at++])) {
            break;
        }
    }
    return parse_jsonl(self);
}

/* Only the columns of an fksdb file can tell that, with no flag. */
static bool starts_with_header(const parser *self)
{
    const char *comment = self->options->text.comment;
    const char *text = stream_unread(self->input);
    const char *end = text + stream_size(self->input);

    for (size_t size = 0; text < end; text += size + 1) {
        for (size = 0; text + size < end && text[size] != '\n' && text[size] != '\r';) {
            size++;
        }
        if (size > 0 && (comment == NULL || size < strlen(comment) ||
                         memcmp(text, comment, strlen(comment)) != 0)) {
            return guide_sees_header(self->guide, (fksdb_slice){text, size}, '\t');
        }
    }
    return false;
}

bool format_parse(input_format format, parser *self)
{
    const parser_options *options = self->options;
    const char *flag = useless_flag(format, options);
    stream *input = self->input;

    if (flag != NULL) {
        return report_error(self->name, 0, "%s does not apply to the format %s", flag,
                            format_names[format == FORMAT_ANY_JSON ? FORMAT_JSON : format]);
    }
    /* A cdb record may hold any bytes, even those that mark another kind of file. */
    if (format == FORMAT_CDB) {
        return (sniff_is_cdb_text(input) || sniff_refuse_binary(input, NULL)) && parse_cdb(self);
    }
    if (!sniff_refuse_binary(input, options->text.encoding) ||
        !lines_start(&self->text, input, &options->text)) {
        return false;
    }
    if (format == FORMAT_KEYS) {
        return parse_keys(self);
    }
    if (format == FORMAT_JSONL) {
        return parse_jsonl(self);
    }
    if (format == FORMAT_JSON || format == FORMAT_ANY_JSON) {
        return format == FORMAT_JSON ? parse_json(self) : parse_any_json(self);
    }
    if (format == FORMAT_TSV && options->key_columns == NULL && options->value_columns == NULL &&
        !options->makes_json && options->key == NULL && options->value == NULL &&
        !options->has_header && options->separator == '\0' && !starts_with_header(self)) {
        return parse_tsv(self);
    }
    if (sniff_is_json_array(stream_unread(input), stream_size(input))) {
        return report_error(self->name, 0, SNIFF_JSON_ARRAY_ADVICE);
    }
    if (format == FORMAT_MAP) {
        return parse_map(self);
    }
    return parse_table(self, format == FORMAT_CSV ? TABLE_CSV : TABLE_TSV);
}
