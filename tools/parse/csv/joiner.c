#include "tools/parse/csv/joiner.h"

#include "tools/common/slices.h"
#include "tools/common/utf8.h"

#include <stdio.h>
#include <string.h>

static fksdb_slice field_or_none(const row *current, size_t column)
{
    return column < current->count ? row_field(current, column) : (fksdb_slice){"", 0};
}

bool joiner_make_key(const parser *source, const rows *table, const table_layout *layout,
                     row *output, fksdb_slice *key)
{
    bool has_room = true;

    row_truncate(output, 0);
    for (size_t i = 0; has_room && i < layout->keys.count; i++) {
        fksdb_slice field = row_field(&table->current, layout->keys.items[i].place);
        if (output->size + field.size > source->key_limit) {
            return report_long_key(source->name, table->current.line);
        }
        has_room = row_add_field(output, field, ',');
    }
    has_room = has_room && row_quote(output);
    *key = row_text(output);
    return has_room || report_no_memory(source->name);
}

static bool append_string(row *output, char before, fksdb_slice text)
{
    static const char special[] = "\"\\\b\f\n\r\t";
    static const char letters[] = "\"\\bfnrt";
    const char *bytes = text.data;
    bool has_room = row_append(output, (char[]){before, '"'}, 2);
    size_t start = 0;

    for (size_t at = 0; has_room && at < text.size; at++) {
        if ((unsigned char)bytes[at] >= ' ' && bytes[at] != '"' && bytes[at] != '\\') {
            continue;
        }
        const char *found = memchr(special, bytes[at], sizeof special - 1);
        char escape[8];
        int size;
        if (found != NULL) {
            size = snprintf(escape, sizeof escape, "\\%c", letters[found - special]);
        } else {
            size = snprintf(escape, sizeof escape, "\\u%04x", (unsigned char)bytes[at]);
        }
        has_room = row_append(output, bytes + start, at - start) &&
                   row_append(output, escape, (size_t)size);
        start = at + 1;
    }
    return has_room && row_append(output, bytes + start, text.size - start) &&
           row_append(output, "\"", 1);
}

static bool append_member(const parser *source, const row *current, const table_layout *layout,
                          size_t number, size_t column, row *output)
{
    if (column >= layout->names.count) {
        return report_error(source->name, current->line,
                            "column %zu has no name in the header, which --value-json needs",
                            column + 1);
    }
    fksdb_slice name = layout->follows_guide ? source->guide->wanted.names.cells[number]
                                             : layout->names.cells[column];
    fksdb_slice field = row_field(current, column);
    if (!utf8_is_valid(name.data, name.size) || !utf8_is_valid(field.data, field.size)) {
        return report_error(
            source->name, current->line,
            "column %zu or its name is not UTF-8, which --value-json needs; give --encoding",
            column + 1);
    }
    if (output->size + field.size > FKSDB_MAX_VALUE_SIZE) {
        return report_long_value(source->name, current->line);
    }
    return (append_string(output, output->size == 0 ? '{' : ',', name) &&
            append_string(output, ':', field)) ||
           report_no_memory(source->name);
}

/* Whether a column of the value is spelled like one before it in the list, or in the index. */
static bool repeats_name(const table_layout *layout, size_t at, size_t column)
{
    const column_names *names = &layout->names;
    fksdb_slice name = names->cells[column];
    bool is_listed = layout->values.count > 0;

    for (size_t i = is_listed ? at : names_rank(names, column); i-- > 0;) {
        size_t other = is_listed ? layout->values.items[i].place : names_find(names, name, i);
        if (other < names->count && (is_listed || !layout_is_key(layout, other)) &&
            slices_equal(names->cells[other], name)) {
            return true;
        }
    }
    return false;
}

/* Two members of one name would be one to whoever reads the object. */
bool joiner_check_names(const parser *source, const table_layout *layout)
{
    const column_list *chosen = &layout->values;

    for (size_t at = 0; at < (chosen->count > 0 ? chosen->count : layout->names.count); at++) {
        size_t column = chosen->count > 0 ? chosen->items[at].place : at;
        if (column < layout->names.count && (chosen->count > 0 || !layout_is_key(layout, at)) &&
            repeats_name(layout, at, column)) {
            fksdb_slice name = layout->names.cells[column];
            return report_error(source->name, layout->width_line,
                                "several columns are named %s, which --value-json cannot tell "
                                "apart; choose one with --value-columns",
                                quote(name.data, name.size).text);
        }
    }
    return true;
}

static bool make_object(const parser *source, const row *current, const table_layout *layout,
                        row *output, fksdb_slice *value)
{
    size_t column = 0;

    for (size_t at = 0; layout_next_column(layout, current->count, &at, &column);) {
        if (column < current->count &&
            !append_member(source, current, layout, at - 1, column, output)) {
            return false;
        }
    }
    bool has_room = output->size == 0 ? row_append(output, "{}", 2) : row_append(output, "}", 1);
    *value = (fksdb_slice){output->data, output->size};
    return has_room || report_no_memory(source->name);
}

bool joiner_make_value(const parser *source, const rows *table, const table_layout *layout,
                       row *output, fksdb_slice *value)
{
    const row *current = &table->current;
    size_t column = 0;
    bool has_room = row_append(output, "", 0);

    row_truncate(output, 0);
    if (layout->form == FORM_JSON) {
        return make_object(source, current, layout, output, value);
    }
    for (size_t at = 0; has_room && layout_next_column(layout, current->count, &at, &column);) {
        fksdb_slice field = field_or_none(current, column);
        if (output->size + field.size > FKSDB_MAX_VALUE_SIZE) {
            return report_long_value(source->name, current->line);
        }
        if (layout->follows_guide && layout->form == FORM_TSV &&
            memchr(field.data, layout->joint, field.size) != NULL &&
            !guide_report(source->guide, source->name, current->line,
                          "column %zu holds their separator %s", column + 1,
                          quote(&layout->joint, 1).text)) {
            return false;
        }
        has_room = row_add_field(output, field, layout->joint);
    }
    bool is_row =
        output->count > 1 || (layout->values.count == 0 && layout->width > layout->keys.count + 1);
    has_room = has_room && (layout->form != FORM_CSV || !is_row || row_quote(output));
    *value = row_text(output);
    return has_room || report_no_memory(source->name);
}
