#include "tools/parse/csv/header.h"

#include "tools/common/options.h"
#include "tools/common/slices.h"
#include "tools/common/units.h"
#include "tools/text/recode.h"
#include "tools/text/sniff.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_TITLE_ROWS = 100, YEARS = 1000 };

/* The rows above the header. If none has all the names, the one that came closest is shown. */
typedef struct {
    uint64_t count;
    size_t widest;
    uint64_t widest_line;

    size_t score;
    uint64_t line;
    const char *missing;
    quoted text;
    separator_advice advice;
} titles;

/* Returns how many columns have the name. An exact spelling outranks the others. */
static size_t find_name(const row *current, const char *name, size_t *column)
{
    size_t exact_count = 0;
    size_t count = 0;

    for (size_t i = 0; i < current->count; i++) {
        fksdb_slice cell = row_field(current, i);
        if (!column_matches(slice_of(name), cell)) {
            continue;
        }
        bool is_exact = slices_equal(cell, slice_of(name));
        if (is_exact || exact_count == 0) {
            *column = i;
        }
        exact_count += is_exact;
        count++;
    }
    return exact_count > 0 ? exact_count : count;
}

/* Gives the first name that the row lacks, or NULL, and counts those that it has. */
static const char *find_missing(const table_layout *layout, const row *current, size_t *found)
{
    const column_list *lists[] = {&layout->keys, &layout->values};
    const char *missing = NULL;
    size_t column = 0;

    *found = 0;
    for (size_t list = 0; list < 2; list++) {
        for (size_t i = 0; i < lists[list]->count; i++) {
            const char *name = lists[list]->items[i].text;
            bool is_name = lists[list]->items[i].is_name;
            bool is_there = is_name && find_name(current, name, &column) > 0;
            *found += is_there;
            missing = missing == NULL && is_name && !is_there ? name : missing;
        }
    }
    return missing;
}

static bool is_header(const table_layout *layout, const row *current)
{
    size_t found = 0;
    return current->count > 0 && find_missing(layout, current, &found) == NULL;
}

static void pass_title(titles *above, const table_layout *layout, const rows *table)
{
    const row *current = &table->current;
    size_t found = 0;
    const char *missing = find_missing(layout, current, &found);
    size_t width = row_used_count(current);
    size_t score = width + (found > 0 ? MAX_COLUMNS : 0);
    fksdb_slice text = row_text(current);

    above->count++;
    if (width > above->widest) {
        above->widest = width;
        above->widest_line = current->line;
    }
    if (score > above->score) {
        above->score = score;
        above->line = current->line;
        above->missing = missing;
        above->text = quote(text.data, text.size);
        above->advice = sniff_advise_separator(
            text.data, text.size, (char)(width > 1 && table->has_quotes ? ',' : table->separator));
    }
}

static bool report_no_header(const parser *self, const titles *above)
{
    const char *advice = "; if it is not, check --format";

    if (above->score == 1) {
        advice = ", a single column: check --format and --separator";
    }
    return report_error(self->name, above->line,
                        "no column is named %s; the likeliest header is %s%s%s",
                        quote(above->missing, strlen(above->missing)).text, above->text.text,
                        advice, above->advice.text);
}

/* Moves to the first row with all the names, if there is any row. */
static bool find_header(const parser *self, rows *table, const table_layout *layout, titles *above)
{
    while (!is_header(layout, &table->current)) {
        if (table->current.count == 0 || above->count == MAX_TITLE_ROWS) {
            return above->missing == NULL || report_no_header(self, above);
        }
        pass_title(above, layout, table);
        if (!rows_next(table)) {
            return false;
        }
    }
    return true;
}

typedef enum { THIS_ROW, THIS_ROW_OR_BELOW } header_place;

/* Digits are a name only where they cannot be a number: if the row has no such column but has that
 * name, or if they may be a year in a header further down. Gives whether any are. */
static bool find_names(column_list *list, const row *current, header_place where)
{
    bool has_name = false;

    for (size_t i = 0; i < list->count; i++) {
        const char *digits = list->items[i].text;
        uint64_t number = 0;
        size_t column = 0;
        if (!list->items[i].is_name) {
            bool is_number =
                options_digits(&digits, &number) && number > 0 && number <= MAX_COLUMNS;
            list->items[i].place = is_number ? (size_t)number - 1 : NO_COLUMN;
            list->items[i].is_name = (!is_number || number > current->count) &&
                                     current->count > 0 &&
                                     (find_name(current, list->items[i].text, &column) > 0 ||
                                      (where == THIS_ROW_OR_BELOW && is_number && number >= YEARS));
        }
        has_name |= list->items[i].is_name;
    }
    return has_name;
}

static bool place_columns(const parser *self, const row *current, column_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        const char *text = list->items[i].text;
        if (!list->items[i].is_name && list->items[i].place == NO_COLUMN) {
            return report_error(self->name, 0, "%s %s: columns are numbered from 1 to %d",
                                list->flag, text, MAX_COLUMNS);
        }
        if (list->items[i].is_name && current->count > 0 &&
            find_name(current, text, &list->items[i].place) != 1) {
            return report_error(
                self->name, current->line,
                "several columns are named %s; choose one by its number, with --header",
                quote(text, strlen(text)).text);
        }
    }
    return true;
}

static bool place_all(const parser *self, const row *current, table_layout *layout)
{
    return place_columns(self, current, &layout->keys) &&
           place_columns(self, current, &layout->values);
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
    find_names(&layout->keys, current, THIS_ROW);
    find_names(&layout->values, current, THIS_ROW);
    if (!place_all(self, current, layout)) {
        return false;
    }
    if (current->count > 0 && !names_copy(&layout->names, current, layout->width)) {
        return report_no_memory(self->name);
    }
    table->keys = &layout->keys;
    return rows_next(table);
}

static void report_titles(const parser *self, const table_layout *layout, const titles *above)
{
    if (above->count > 0 && above->widest >= layout->width) {
        report_warning(
            self->name, layout->width_line,
            "skipped %" PRIu64 " row%s above this header, though line %" PRIu64
            " has as many columns as a record; if the header is there, check the names, or use "
            "--header and numbers",
            above->count, plural(above->count), above->widest_line);
    } else if (above->count > 0) {
        report_note(self->name, layout->width_line, "skipped %" PRIu64 " row%s above this header",
                    above->count, plural(above->count));
    }
}

static bool read_named(const parser *self, rows *table, table_layout *layout)
{
    const row *current = &table->current;
    titles above = {0};

    if (!find_header(self, table, layout, &above)) {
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
    if (is_lone && row_used_count(current) > 1 && is_header(layout, current)) {
        above.count++;
        if (!adopt_header(self, table, layout)) {
            return false;
        }
    }
    report_titles(self, layout, &above);
    return true;
}

static bool read_first_row(const parser *self, rows *table, table_layout *layout)
{
    bool is_lone = row_used_count(&table->current) == 1;

    if (table->current.count > 1 && table->comment_line + 1 == table->current.line &&
        table->comment_width == table->current.count) {
        report_warning(self->name, table->current.line,
                       "this row is taken for the header, though the comment above it has as many "
                       "columns; if that is the header, give --comment a prefix that it lacks");
    }

    if (!adopt_header(self, table, layout)) {
        return false;
    }
    if (is_lone && row_used_count(&table->current) > 1) {
        report_warning(self->name, layout->width_line,
                       "this header has only one name, so it may be a title, and the row below it "
                       "the header; if so, give --key a column's name");
    }
    return true;
}

static bool has_names(const column_list *list)
{
    bool has_name = false;

    for (size_t i = 0; i < list->count; i++) {
        has_name |= list->items[i].is_name;
    }
    return has_name;
}

/* With no flag for it, the key is in the columns that it was in when the guide's file was built. */
static bool follow_recorded_key(const parser *self, table_layout *layout)
{
    row *names = calloc(1, sizeof *names);
    bool has_room = names != NULL && value_columns_write(&self->guide->wanted.keys, names);

    free(layout->keys.items);
    layout->keys = (column_list){.flag = layout->keys.flag};
    if (has_room) {
        names->data[row_text(names).size] = '\0';
        has_room = column_list_read(&layout->keys, NULL, names->data);
    }
    for (size_t i = 0; i < layout->keys.count; i++) {
        layout->keys.items[i].is_name = true;
    }
    free(names != NULL ? names->data : NULL);
    free(names);
    return has_room || report_no_memory(self->name);
}

bool header_read(const parser *self, rows *table, table_layout *layout)
{
    const row *current = &table->current;
    bool is_named = has_names(&layout->keys) || has_names(&layout->values);

    layout->has_header = is_named || self->options->has_header || self->options->makes_json;
    find_names(&layout->keys, current, THIS_ROW);
    table->key_limit = self->key_limit;
    table->keys = layout->has_header ? NULL : &layout->keys;
    if (!rows_next(table)) {
        return false;
    }
    if (!is_named) {
        is_named = find_names(&layout->keys, current, THIS_ROW_OR_BELOW);
        is_named |= find_names(&layout->values, current, THIS_ROW_OR_BELOW);
    }
    if (guide_sees_header(self->guide, row_text(current),
                          (char)(table->has_quotes ? ',' : table->separator))) {
        bool has_key = self->options->key != NULL || self->options->key_columns != NULL;
        if (!has_key && !follow_recorded_key(self, layout)) {
            return false;
        }
        layout->has_header = true;
    }
    layout->has_header |= is_named;
    if (!layout->has_header) {
        layout->width = current->count;
        layout->width_line = current->line;
        return place_all(self, current, layout);
    }
    return (is_named ? read_named(self, table, layout) : read_first_row(self, table, layout)) &&
           layout_align(layout, self);
}

/* Whether all cells are names of the header, and whether they are spelled and ordered as there. */
static bool is_all_names(const row *current, const column_names *names, bool *is_in_order)
{
    *is_in_order = true;
    for (size_t i = 0; i < names->count; i++) {
        fksdb_slice cell = row_field(current, i);
        if (i == 0 && cell.size >= UTF8_MARK_SIZE &&
            memcmp(cell.data, UTF8_MARK, UTF8_MARK_SIZE) == 0) {
            cell =
                (fksdb_slice){(const char *)cell.data + UTF8_MARK_SIZE, cell.size - UTF8_MARK_SIZE};
        }
        if ((names->sizes >> cell.size % 64 & 1) == 0 || names_find(names, cell, 0) == NO_COLUMN) {
            return false;
        }
        *is_in_order &= slices_equal(cell, names->cells[i]);
    }
    return true;
}

bool header_is_repeated(const parser *self, const row *current, const table_layout *layout,
                        bool has_said[2])
{
    const column_names *names = &layout->names;
    bool is_in_order = false;

    if (names->count > 1 && row_used_count(current) == 1 &&
        column_matches(slice_of("sep="), row_field(current, 0))) {
        return true; /* a spreadsheet puts it above the header */
    }
    if (names->count == 0 || current->count != names->count ||
        !is_all_names(current, names, &is_in_order)) {
        return false;
    }
    /* In a list of words, the column's name may well be one of them. */
    bool is_repeat = is_in_order && names->count > 1;
    if (is_repeat && !has_said[0]) {
        report_note(self->name, current->line, "skipped a repeat of the header");
    } else if (!is_repeat && !has_said[1]) {
        report_warning(self->name, current->line,
                       "this row has only names from the header, but is kept as a record; if files "
                       "were joined, give each as an input of its own");
    }
    has_said[is_repeat ? 0 : 1] = true;
    return is_repeat;
}
