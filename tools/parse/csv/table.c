/* Makes a record of each row of csv, or of tsv with chosen columns. */
#include "tools/common/units.h"
#include "tools/parse/csv/header.h"
#include "tools/parse/csv/separator.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    rows reader;
    table_layout layout;
    bool has_warned;
    char key[2 * FKSDB_MAX_KEY_SIZE];
} table;

static bool require_column(const parser *self, const table *source, size_t column, const char *role)
{
    const row *current = &source->reader.current;
    fksdb_slice text = row_text(current);

    if (column < current->count) {
        return true;
    }
    return report_error(self->name, current->line,
                        "no column %zu for the %s: split at %s, the row %s has %zu column%s",
                        column + 1, role, quote(&source->reader.separator, 1).text,
                        quote(text.data, text.size).text, current->count, plural(current->count));
}

/* Drops the empty fields that lie past the header's last name and past the chosen columns. */
static void drop_padding(table *source)
{
    const table_layout *layout = &source->layout;
    row *current = &source->reader.current;
    size_t count = current->count;

    while (count > layout->width && count - 1 != layout->key && count - 1 != layout->value &&
           row_field(current, count - 1).size == 0) {
        count--;
    }
    row_truncate(current, count);
}

/* A row of another width often means a separator that should have been quoted. */
static bool check_width(const parser *self, table *source)
{
    const table_layout *layout = &source->layout;
    const row *current = &source->reader.current;
    bool takes_rest = layout->value == ALL_OTHER_COLUMNS;

    if (current->count == layout->width) {
        return true;
    }
    if (takes_rest && !require_column(self, source, 1, "value")) {
        return false;
    }
    if (takes_rest && layout->width == 1) {
        return report_error(self->name, layout->width_line,
                            "no column 2 for the value, though line %" PRIu64
                            " has one; to skip titles, give --key a column's name",
                            current->line);
    }
    if (!source->has_warned && (source->reader.has_quotes || !takes_rest)) {
        report_warning(self->name, current->line,
                       "this row has %zu column%s, but line %" PRIu64 " has %zu", current->count,
                       plural(current->count), layout->width_line, layout->width);
        source->has_warned = true;
    }
    return true;
}

/* Turns the row itself into the value, so that a large one is held once. */
static bool emit_rest(const parser *self, table *source)
{
    row *current = &source->reader.current;
    fksdb_slice key = row_field(current, source->layout.key);

    if (key.size > self->key_limit) {
        return report_long_key(self->name, current->line);
    }
    key.data = memcpy(source->key, key.data, key.size);
    row_remove(current, source->layout.key);
    bool is_row = current->count > 1 || source->layout.width > 2;
    if (source->reader.has_quotes && is_row && !row_quote(current)) {
        return report_no_memory(self->name);
    }
    return parser_emit(self, key, row_text(current), current->line);
}

static bool emit_row(const parser *self, table *source)
{
    const table_layout *layout = &source->layout;
    const row *current = &source->reader.current;
    bool takes_rest = layout->value == ALL_OTHER_COLUMNS;

    if (!require_column(self, source, layout->key, "key") ||
        (!takes_rest && !require_column(self, source, layout->value, "value"))) {
        return false;
    }
    if (layout->has_header) {
        drop_padding(source);
    }
    if (!check_width(self, source)) {
        return false;
    }
    if (takes_rest) {
        return emit_rest(self, source);
    }
    return parser_emit(self, row_field(current, layout->key), row_field(current, layout->value),
                       current->line);
}

static bool has_space_after_separators(const row *current)
{
    for (size_t i = 1; i < current->count; i++) {
        fksdb_slice field = row_field(current, i);
        if (field.size == 0 || *(const char *)field.data != ' ') {
            return false;
        }
    }
    return current->count > 1;
}

/* Warns of a table that reads without an error, but perhaps not as its author meant. */
static void review_first_record(const parser *self, const table *source)
{
    const table_layout *layout = &source->layout;
    const row *first = &source->reader.current;

    if (first->count == 1 && layout->width == 1 && layout->key == 0 &&
        layout->value == ALL_OTHER_COLUMNS) {
        report_warning(self->name, layout->width_line,
                       "there is only one column, so every value is empty; "
                       "if the columns are divided in another way, give --separator");
    }
    if (!source->reader.has_warned && has_space_after_separators(first)) {
        report_warning(self->name, first->line,
                       "a space follows each separator, and is kept as part of its field");
    }
}

static bool parse_table(parser *self, char separator, bool has_quotes)
{
    table *source = calloc(1, sizeof *source);
    if (source == NULL) {
        return report_no_memory(self->name);
    }
    rows *reader = &source->reader;
    reader->text = &self->text;
    reader->separator = separator;
    reader->has_quotes = has_quotes;

    bool is_sound = header_read(self, reader, &source->layout);
    if (is_sound) {
        review_first_record(self, source);
    }
    while (is_sound && reader->current.count > 0) {
        is_sound = emit_row(self, source) && rows_next(reader);
    }
    free(reader->current.data);
    free(source);
    return is_sound;
}

bool parse_tsv_columns(parser *self)
{
    char separator = self->options->separator;

    if (separator == '\0') {
        separator = '\t';
    }
    return parse_table(self, separator, false);
}

bool parse_csv(parser *self)
{
    char separator = 0;
    return separator_find(self, &separator) && parse_table(self, separator, true);
}
