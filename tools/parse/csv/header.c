#include "tools/parse/csv/header.h"

#include "tools/common/options.h"
#include "tools/common/units.h"
#include "tools/parse/csv/column.h"

#include <inttypes.h>
#include <string.h>

enum { MAX_TITLE_ROWS = 100 };

/* What to say if no row has all the names: the row that came closest, and what it lacks. */
typedef struct {
    size_t merit;
    uint64_t line;
    const char *missing;
    quoted text;
} near_miss;

static bool read_number(const parser *self, const char *flag, const char *argument, size_t *column)
{
    const char *digits = argument;
    uint64_t number = 0;

    if (argument == NULL || column_is_name(argument)) {
        return true;
    }
    if (!options_digits(&digits, &number) || number == 0 || number > MAX_COLUMNS) {
        return report_error(self->name, 0, "%s %s: columns are numbered from 1 to %d", flag,
                            argument, MAX_COLUMNS);
    }
    *column = (size_t)number - 1;
    return true;
}

/* Returns how many columns have the name. An exact spelling outranks the others. */
static size_t find_name(const row *current, const char *name, size_t *column)
{
    size_t exact_count = 0;
    size_t count = 0;

    for (size_t i = 0; i < current->count; i++) {
        fksdb_slice cell = row_field(current, i);
        if (!column_matches(name, cell)) {
            continue;
        }
        bool is_exact = cell.size == strlen(name) && memcmp(cell.data, name, cell.size) == 0;
        if (is_exact || exact_count == 0) {
            *column = i;
        }
        exact_count += is_exact;
        count++;
    }
    return exact_count > 0 ? exact_count : count;
}

static bool lacks(const row *current, const char *argument)
{
    size_t column = 0;
    return column_is_name(argument) && find_name(current, argument, &column) == 0;
}

static bool is_header(const parser_options *options, const row *current)
{
    return current->count > 0 && !lacks(current, options->key) && !lacks(current, options->value);
}

static void consider(near_miss *best, const parser_options *options, const row *current)
{
    bool lacks_key = lacks(current, options->key);
    bool has_one = (column_is_name(options->key) && !lacks_key) ||
                   (column_is_name(options->value) && !lacks(current, options->value));
    size_t merit = row_used_count(current) + (has_one ? MAX_COLUMNS : 0);
    fksdb_slice text = row_text(current);

    if (merit > best->merit) {
        *best = (near_miss){merit, current->line, lacks_key ? options->key : options->value,
                            quote(text.data, text.size)};
    }
}

/* Moves to the first row with all the names, if there is any row, and counts the titles above. */
static bool find_header(const parser *self, rows *table, uint64_t *title_count)
{
    const row *current = &table->current;
    near_miss best = {0};

    for (; !is_header(self->options, current); ++*title_count) {
        if (current->count == 0 || *title_count == MAX_TITLE_ROWS) {
            return best.missing == NULL ||
                   report_error(self->name, best.line,
                                "no column is named %s; the likeliest header is %s%s",
                                quote(best.missing, strlen(best.missing)).text, best.text.text,
                                best.merit == 1 ? ", a single column: check --format and "
                                                  "--separator"
                                                : "; if it is not, check --format");
        }
        consider(&best, self->options, current);
        if (!rows_next(table)) {
            return false;
        }
    }
    return true;
}

static bool place_name(const parser *self, const row *current, const char *name, size_t *column)
{
    if (!column_is_name(name) || find_name(current, name, column) == 1) {
        return true;
    }
    return report_error(self->name, current->line,
                        "several columns are named %s; choose one by its number, with --header",
                        quote(name, strlen(name)).text);
}

static bool adopt_header(const parser *self, rows *table, table_layout *layout)
{
    const row *current = &table->current;

    /* Unnamed columns at the end are a spreadsheet's padding, but a value needs one. */
    layout->width = row_used_count(current);
    if (layout->width == 1 && current->count > 1) {
        layout->width = 2;
    }
    layout->width_line = current->line;
    if (!place_name(self, current, self->options->key, &layout->key) ||
        !place_name(self, current, self->options->value, &layout->value)) {
        return false;
    }
    table->key_column = layout->key;
    return rows_next(table);
}

static bool read_named(const parser *self, rows *table, table_layout *layout)
{
    const row *current = &table->current;
    uint64_t title_count = 0;

    if (!find_header(self, table, &title_count)) {
        return false;
    }
    if (current->count == 0) {
        return true;
    }
    bool is_lone = row_used_count(current) == 1;
    if (!adopt_header(self, table, layout)) {
        return false;
    }
    /* A title may be the very word that names a column in the row below it. */
    if (is_lone && row_used_count(current) > 1 && is_header(self->options, current)) {
        title_count++;
        if (!adopt_header(self, table, layout)) {
            return false;
        }
    }
    if (title_count > 0) {
        report_note(self->name, layout->width_line, "skipped %" PRIu64 " row%s above this header",
                    title_count, plural(title_count));
    }
    return true;
}

bool header_read(const parser *self, rows *table, table_layout *layout)
{
    const parser_options *options = self->options;
    bool has_names = column_is_name(options->key) || column_is_name(options->value);

    *layout =
        (table_layout){.value = ALL_OTHER_COLUMNS, .has_header = has_names || options->has_header};
    if (!read_number(self, "--key", options->key, &layout->key) ||
        !read_number(self, "--value", options->value, &layout->value)) {
        return false;
    }
    table->key_limit = self->key_limit;
    table->key_column = layout->has_header ? SIZE_MAX : layout->key;
    if (!rows_next(table)) {
        return false;
    }
    if (has_names) {
        return read_named(self, table, layout);
    }
    if (layout->has_header) {
        return adopt_header(self, table, layout);
    }
    layout->width = table->current.count;
    layout->width_line = table->current.line;
    return true;
}
