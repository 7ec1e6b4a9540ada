/* Makes a record of each row of csv, or of tsv with chosen columns. */
#include "tools/common/units.h"
#include "tools/parse/csv/header.h"
#include "tools/parse/csv/joiner.h"
#include "tools/parse/csv/separator.h"
#include "tools/text/sniff.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    rows reader;
    table_layout layout;
    char guess[96];     /* for messages, if the separator was guessed and is no comma */
    size_t last_chosen; /* column */
    bool has_warned_of_width, has_warned_of_joint;
    bool has_seen_names[2];
    row *joined; /* a key and a value; NULL until one is joined */
    char key[2 * FKSDB_MAX_KEY_SIZE];
} table;

static bool require_column(const parser *self, const table *source, size_t column, const char *role)
{
    const row *current = &source->reader.current;
    fksdb_slice text = row_text(current);

    if (column < current->count) {
        return true;
    }
    separator_advice advice = {""};
    if (current->count == 1 && source->guess[0] == '\0') {
        advice = sniff_advise_separator(text.data, text.size, source->reader.separator);
    }
    return report_error(self->name, current->line,
                        "no column %zu for the %s: split at %s, the row %s has %zu column%s%s%s%s",
                        column + 1, role, quote(&source->reader.separator, 1).text,
                        quote(text.data, text.size).text, current->count, plural(current->count),
                        source->guess, rows_advice(&source->reader), advice.text);
}

static bool require_columns(const parser *self, const table *source, const column_list *list,
                            const char *role)
{
    bool are_there = true;

    for (size_t i = 0; are_there && i < list->count; i++) {
        are_there = require_column(self, source, list->items[i].place, role);
    }
    return are_there;
}

/* Drops the empty fields that lie past the header's last name and past the chosen columns. */
static void drop_padding(table *source)
{
    row *current = &source->reader.current;
    size_t count = current->count;

    while (count > source->layout.width && count - 1 > source->last_chosen &&
           row_field(current, count - 1).size == 0) {
        count--;
    }
    row_truncate(current, count);
}

/* With no flag that speaks of columns, a value in tsv is the rest of the line, whatever it holds.
 */
static bool has_columns(const parser_options *options, const table *source)
{
    return source->reader.has_quotes || source->layout.has_header ||
           source->layout.values.count > 0 || options->key != NULL || options->key_columns != NULL;
}

/* A row of another width often means a separator that should have been quoted. */
static bool check_width(const parser *self, table *source)
{
    const table_layout *layout = &source->layout;
    const row *current = &source->reader.current;
    bool takes_rest = layout->values.count == 0;

    if (current->count == layout->width) {
        return true;
    }
    if (takes_rest && !require_column(self, source, layout->keys.count, "value")) {
        return false;
    }
    if (takes_rest && layout->width == 1) {
        return report_error(self->name, layout->width_line,
                            "no column 2 for the value, though line %" PRIu64
                            " has one; to skip titles, give --key a column's name%s",
                            current->line, source->guess);
    }
    if (layout->follows_guide) {
        return guide_report(self->guide, self->name, current->line,
                            "this row has %zu column%s, and its header %zu", current->count,
                            plural(current->count), layout->width);
    }
    if (!source->has_warned_of_width && has_columns(self->options, source)) {
        report_warning(self->name, current->line,
                       "this row has %zu column%s, but line %" PRIu64 " has %zu%s%s",
                       current->count, plural(current->count), layout->width_line, layout->width,
                       source->guess, rows_advice(&source->reader));
        source->has_warned_of_width = true;
    }
    return true;
}

/* A file of key=value lines is no table, and its values should stay as they are. */
static void check_joint(const parser *self, table *source)
{
    const rows *reader = &source->reader;

    if (reader->current.count > source->layout.keys.count + 1 && !source->has_warned_of_joint &&
        reader->has_quotes && !source->layout.has_header &&
        strchr(",;\t", reader->separator) == NULL) {
        report_warning(self->name, reader->current.line,
                       "the value has several columns, which are joined by commas in place of %s; "
                       "--format tsv keeps the separator, and --value-columns chooses columns",
                       quote(&reader->separator, 1).text);
        source->has_warned_of_joint = true;
    }
}

/* Turns the row itself into the value, so that a large one is held once. */
static bool emit_rest(const parser *self, table *source)
{
    row *current = &source->reader.current;
    size_t column = source->layout.keys.items[0].place;
    fksdb_slice key = row_field(current, column);

    if (key.size > self->key_limit) {
        return report_long_key(self->name, current->line);
    }
    key.data = memcpy(source->key, key.data, key.size);
    row_remove(current, column);
    bool is_row = current->count > 1 || source->layout.width > 2;
    if (source->reader.has_quotes && is_row && !row_quote(current)) {
        return report_no_memory(self->name);
    }
    return parser_emit(self, key, row_text(current), current->line);
}

static bool emit_row(const parser *self, table *source)
{
    const table_layout *layout = &source->layout;
    const rows *reader = &source->reader;
    const row *current = &reader->current;
    bool makes_json = layout->form == FORM_JSON;

    if (layout->has_header) {
        drop_padding(source);
    }
    if (header_is_repeated(self, current, layout, source->has_seen_names)) {
        return true;
    }
    if (!require_columns(self, source, &layout->keys, "key") ||
        !require_columns(self, source, &layout->values, "value") || !check_width(self, source)) {
        return false;
    }
    if (layout->values.count == 0) {
        check_joint(self, source);
    }
    if (layout->keys.count == 1 && layout->values.count == 0 && layout->aligned == NULL &&
        !makes_json) {
        return emit_rest(self, source);
    }
    if (source->joined == NULL &&
        (layout->keys.count > 1 || layout->values.count != 1 || makes_json)) {
        source->joined = calloc(2, sizeof *source->joined);
        if (source->joined == NULL) {
            return report_no_memory(self->name);
        }
    }
    fksdb_slice key = row_field(current, layout->keys.items[0].place);
    fksdb_slice value = row_field(current, layout->values.items[0].place);
    return (layout->keys.count == 1 ||
            joiner_make_key(self, reader, layout, &source->joined[0], &key)) &&
           ((layout->values.count == 1 && !makes_json) ||
            joiner_make_value(self, reader, layout, &source->joined[1], &value)) &&
           parser_emit(self, key, value, current->line);
}

/* A field that holds the separator was quoted, which it cannot be after a space. */
static bool has_space_after_separators(const rows *reader)
{
    bool has_space = false;

    for (size_t i = 1; i < reader->current.count; i++) {
        fksdb_slice field = row_field(&reader->current, i);
        if (field.size > 0 && *(const char *)field.data == ' ') {
            has_space = true;
        } else if (memchr(field.data, reader->separator, field.size) == NULL) {
            return false;
        }
    }
    return has_space;
}

/* Warns of a table that reads without an error, but perhaps not as its author meant. */
static void review_first_record(const parser *self, const table *source)
{
    const table_layout *layout = &source->layout;
    const row *first = &source->reader.current;
    fksdb_slice text = row_text(first);

    if (first->count == 1 && layout->width == 1 && source->last_chosen == 0 &&
        layout->values.count == 0 && source->guess[0] == '\0') {
        report_warning(self->name, layout->width_line,
                       "there is only one column, so every value is empty; "
                       "if the columns are separated in another way, give --separator%s",
                       sniff_advise_separator(text.data, text.size, source->reader.separator).text);
    }
    if (!source->reader.has_warned && has_space_after_separators(&source->reader)) {
        report_warning(self->name, first->line,
                       "a space follows each separator, and is kept as part of its field");
    }
}

static size_t last_place(const column_list *list, size_t last)
{
    for (size_t i = 0; i < list->count; i++) {
        last = list->items[i].place > last ? list->items[i].place : last;
    }
    return last;
}

static const char *first_name(const column_list *list, const char *fallback)
{
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i].is_name) {
            return list->items[i].text;
        }
    }
    return fallback;
}

static bool choose_separator(parser *self, table *source)
{
    const table_layout *layout = &source->layout;
    char *separator = &source->reader.separator;
    bool is_guessed = false;

    *separator = self->options->separator;
    if (!source->reader.has_quotes) {
        *separator = (char)(*separator != '\0' ? *separator : '\t');
        return true;
    }
    if (!separator_find(self, first_name(&layout->keys, first_name(&layout->values, NULL)),
                        separator, &is_guessed)) {
        return false;
    }
    if (is_guessed && *separator != ',') {
        (void)snprintf(source->guess, sizeof source->guess,
                       "; the separator %.8s is a guess, which --separator overrides",
                       quote(separator, 1).text);
    }
    return true;
}

bool parse_table(parser *self, table_syntax syntax)
{
    table *source = calloc(1, sizeof *source);
    if (source == NULL) {
        return report_no_memory(self->name);
    }
    rows *reader = &source->reader;
    table_layout *layout = &source->layout;
    reader->text = &self->text;
    reader->has_quotes = syntax == TABLE_CSV;

    bool is_sound = layout_start(layout, self) && choose_separator(self, source);
    layout->form = reader->has_quotes ? FORM_CSV : FORM_TSV;
    layout->joint = (char)(reader->has_quotes ? ',' : reader->separator);
    if (self->options->makes_json) {
        layout->form = FORM_JSON;
        layout->joint = ',';
    }
    is_sound = is_sound && header_read(self, reader, layout) &&
               (!self->options->makes_json || joiner_check_names(self, layout));
    if (is_sound) {
        source->last_chosen = last_place(&layout->keys, last_place(&layout->values, 0));
        review_first_record(self, source);
    }
    while (is_sound && reader->current.count > 0) {
        is_sound = emit_row(self, source) && rows_next(reader);
    }
    layout_free(layout);
    free(reader->current.data);
    for (size_t i = 0; source->joined != NULL && i < 2; i++) {
        free(source->joined[i].data);
    }
    free(source->joined);
    free(source);
    return is_sound;
}
