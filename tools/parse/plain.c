/* The formats with one record a line and no quoting: tsv, keys and map. */
#include "tools/parse/parser.h"
#include "tools/text/sniff.h"

#include <string.h>

/* Where to look for the end of a key: one byte past the longest. */
static size_t key_reach(const parser *self, size_t size)
{
    return size <= self->key_limit ? size : self->key_limit + 1;
}

static bool refuse_without_tab(const parser *self, const line *text, uint64_t number)
{
    const char *advice = "for other text, choose --format keys, csv, jsonl, map or cdb";
    bool is_bracket = text->size == 1 && text->data[0] == '[';

    if (number == 1 && (is_bracket || sniff_is_json_array(text->data, text->size))) {
        advice = SNIFF_JSON_ARRAY_ADVICE;
    }
    if (text->size > self->key_limit) {
        return report_error(self->name, number,
                            "no tab within the limit of %u bytes for a key, in this line: %s; %s",
                            FKSDB_MAX_KEY_SIZE, quote(text->data, 40).text, advice);
    }
    separator_advice other = {""};
    if (strchr("#[{", text->data[0]) == NULL) {
        other = sniff_advise_separator(text->data, text->size, '\t');
    }
    return report_error(self->name, number, "no tab between key and value in the line %s; %s%s",
                        quote(text->data, text->size).text, advice, other.text);
}

static bool is_all_tabs(const line *text)
{
    size_t count = 0;
    while (count < text->size && text->data[count] == '\t') {
        count++;
    }
    return count == text->size;
}

static bool has_quoted_field(const line *text)
{
    const char *end = text->data + text->size;

    for (const char *at = text->data; at < end;) {
        const char *mark = find_byte(at, (size_t)(end - at), '"');
        if (mark == NULL) {
            break;
        }
        const char *tab = find_byte(mark, (size_t)(end - mark), '\t');
        at = tab != NULL ? tab : end;
        if ((mark == text->data || mark[-1] == '\t') &&
            sniff_is_quoted(mark, (size_t)(at - mark))) {
            return true;
        }
    }
    return false;
}

typedef struct {
    bool has_skipped;
    bool has_seen_quotes;
} tsv_remarks;

static bool read_tsv(parser *self, line *text, uint64_t number, void *state)
{
    tsv_remarks *remarks = state;
    const char *tab = find_byte(text->data, text->size, '\t');

    if (tab == NULL) {
        return count_blanks(text->data, text->size) == text->size ||
               refuse_without_tab(self, text, number);
    }
    if (tab == text->data && is_all_tabs(text)) {
        if (!remarks->has_skipped) {
            report_note(self->name, number, "lines of nothing but tabs are skipped as empty rows");
        }
        remarks->has_skipped = true;
        return true;
    }
    size_t key_size = (size_t)(tab - text->data);
    if (!remarks->has_seen_quotes && lines_may_hold_quote(&self->text, text) &&
        has_quoted_field(text)) {
        report_quoted_tsv(self->name, number);
        remarks->has_seen_quotes = true;
    }
    return parser_emit(self, (fksdb_slice){text->data, key_size},
                       (fksdb_slice){tab + 1, text->size - key_size - 1}, number);
}

static bool check_tsv(parser *self, line *text, uint64_t number, void *state)
{
    (void)state;
    if (memchr(text->data, '\t', key_reach(self, text->size)) == NULL) {
        return refuse_without_tab(self, text, number);
    }
    return text->size <= MAX_LINE_SIZE || report_long_value(self->name, number);
}

bool parse_tsv(parser *self)
{
    tsv_remarks remarks = {0};
    return parser_each_line(self, read_tsv, check_tsv, &remarks);
}

static bool read_key(parser *self, line *text, uint64_t number, void *state)
{
    bool *has_noted = state;

    if (!*has_noted && count_blanks(text->data, text->size) == text->size) {
        report_note(self->name, number, "a line of nothing but blanks is kept as a key");
        *has_noted = true;
    }
    return parser_emit(self, (fksdb_slice){text->data, text->size}, (fksdb_slice){"", 0}, number);
}

static bool check_key(parser *self, line *text, uint64_t number, void *state)
{
    (void)text;
    (void)state;
    return report_long_key(self->name, number);
}

bool parse_keys(parser *self)
{
    bool has_noted = false;
    return parser_each_line(self, read_key, check_key, &has_noted);
}

/* The first word of a map line, cut one byte past the limit; empty for a comment. */
static fksdb_slice map_key(const parser *self, const line *text)
{
    size_t indent = count_blanks(text->data, key_reach(self, text->size));
    const char *key = text->data + indent;
    size_t reach = key_reach(self, text->size - indent);
    size_t size = 0;

    if (reach > 0 && key[0] != '#') {
        while (size < reach && !is_blank(key[size])) {
            size++;
        }
    }
    return (fksdb_slice){key, size};
}

static bool read_map(parser *self, line *text, uint64_t number, void *state)
{
    bool *has_warned = state;
    size_t indent = count_blanks(text->data, text->size);
    text->data += indent;
    text->size -= indent;

    fksdb_slice key = map_key(self, text);
    size_t at = key.size + count_blanks(text->data + key.size, text->size - key.size);
    if (key.size > 0 && indent > 0 && !*has_warned) {
        report_warning(self->name, number,
                       "this indented line is read as a record, as cdb -m does, but Postfix would "
                       "join it to the one above; if that is meant, join them first");
        *has_warned = true;
    }
    return key.size == 0 ||
           parser_emit(self, key, (fksdb_slice){text->data + at, text->size - at}, number);
}

static bool check_map(parser *self, line *text, uint64_t number, void *state)
{
    (void)state;
    if (map_key(self, text).size > self->key_limit) {
        return report_long_key(self->name, number);
    }
    return text->size <= MAX_LINE_SIZE || report_long_value(self->name, number);
}

bool parse_map(parser *self)
{
    bool has_warned = false;
    return parser_each_line(self, read_map, check_map, &has_warned);
}
