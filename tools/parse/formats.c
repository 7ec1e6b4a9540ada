#include "tools/parse/formats.h"

#include "tools/text/sniff.h"

#include <string.h>
#include <strings.h>

const char *const format_names[] = {"tsv", "keys", "csv", "jsonl", "map", "cdb", NULL};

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
                  {"jsonl", FORMAT_JSONL}, {"ndjson", FORMAT_JSONL}, {"json", FORMAT_JSONL},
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

    if (format_by_extension(path, &format) && format != FORMAT_UNKNOWN) {
        return format;
    }
    return options->separator != '\0' && options->separator != '\t' ? FORMAT_CSV : FORMAT_TSV;
}

/* A flag that had no effect would leave the user believing in the wrong records. */
static const char *useless_flag(input_format format, const parser_options *options)
{
    if (format == FORMAT_TSV || format == FORMAT_CSV) {
        return NULL;
    }
    if (options->has_header) {
        return "--header";
    }
    if (options->separator != '\0') {
        return "--separator";
    }
    if (format == FORMAT_JSONL) {
        return NULL;
    }
    if (options->key != NULL) {
        return "--key";
    }
    return options->value != NULL ? "--value" : NULL;
}

bool format_parse(input_format format, parser *self)
{
    const parser_options *options = self->options;
    const char *flag = useless_flag(format, options);
    stream *input = self->input;

    if (flag != NULL) {
        return report_error(self->name, 0, "%s does not apply to the format %s", flag,
                            format_names[format]);
    }
    /* A cdb record may hold any bytes, even those that mark another kind of file. */
    if (format == FORMAT_CDB) {
        return (sniff_is_cdb_text(input) || sniff_refuse_binary(input, NULL)) && parse_cdb(self);
    }
    if (!sniff_refuse_binary(input, options->encoding) ||
        !lines_start(&self->text, input, options->encoding)) {
        return false;
    }
    if (format == FORMAT_KEYS) {
        return parse_keys(self);
    }
    if (format == FORMAT_JSONL) {
        return parse_jsonl(self);
    }
    if (format == FORMAT_TSV && options->key == NULL && options->value == NULL &&
        !options->has_header && options->separator == '\0') {
        return parse_tsv(self);
    }
    if (sniff_is_json_array(stream_unread(input), stream_size(input))) {
        return report_error(self->name, 0, SNIFF_JSON_ARRAY_ADVICE);
    }
    if (format == FORMAT_MAP) {
        return parse_map(self);
    }
    return format == FORMAT_CSV ? parse_csv(self) : parse_tsv_columns(self);
}
