#include "tools/parse/csv/value_columns.h"

#include "tools/common/slices.h"
#include "tools/common/units.h"
#include "tools/parse/csv/column.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void value_columns_free(value_columns *self)
{
    names_free(&self->names);
    names_free(&self->keys);
    *self = (value_columns){0};
}

void guide_free(column_guide *self)
{
    names_free(&self->first_header);
    value_columns_free(&self->wanted);
    value_columns_free(&self->given);
}

bool value_columns_agree(const value_columns *a, const value_columns *b)
{
    bool agree =
        a->form == b->form && a->separator == b->separator && a->names.count == b->names.count;

    for (size_t i = 0; agree && i < a->names.count; i++) {
        fksdb_slice x = a->names.cells[i];
        fksdb_slice y = b->names.cells[i];
        /* The names of members are part of the value. */
        agree = a->form == FORM_JSON ? slices_equal(x, y) : column_matches(x, y);
    }
    return agree;
}

bool value_columns_write(const column_names *names, row *output)
{
    bool has_room = row_append(output, "", 0);

    for (size_t i = 0; has_room && i < names->count; i++) {
        has_room = row_add_field(output, names->cells[i], ',');
    }
    return has_room && row_quote(output);
}

bool value_columns_read(column_names *names, fksdb_slice text)
{
    const char *bytes = text.data;
    char *cells = malloc(text.size + 1);
    bool is_quoted = false;
    size_t size = 0;

    if (cells == NULL) {
        return false;
    }
    for (size_t i = 0; i < text.size; i++) {
        if (bytes[i] != '"') {
            cells[size++] = (char)(bytes[i] == ',' && !is_quoted ? '\0' : bytes[i]);
        } else if (is_quoted && i + 1 < text.size && bytes[i + 1] == '"') {
            cells[size++] = bytes[i++];
        } else {
            is_quoted = !is_quoted;
        }
    }
    cells[size++] = '\0';
    bool has_room = names_read(names, cells, size);
    free(cells);
    return has_room;
}

size_t names_count_in(const column_names *names, fksdb_slice text, char separator)
{
    const char *cell = text.data;
    size_t count = 0;

    for (size_t left = text.size; names->count > 0 && left > 0;) {
        const char *end = memchr(cell, separator, left);
        size_t size = end != NULL ? (size_t)(end - cell) : left;
        count += size > 0 && names_find(names, (fksdb_slice){cell, size}, 0) != NO_COLUMN;
        cell += size + (end != NULL);
        left -= size + (end != NULL);
    }
    return count;
}

bool guide_sees_header(const column_guide *self, fksdb_slice text, char separator)
{
    return self != NULL && self->wanted.keys.count > 0 &&
           names_count_in(&self->wanted.keys, text, separator) >= self->wanted.keys.count &&
           names_count_in(&self->wanted.names, text, separator) > 0;
}

bool guide_report(column_guide *self, const char *name, uint64_t place, const char *format, ...)
{
    static const char *const forms[] = {"", "CSV rows", "rows", "JSON objects"};
    const column_names *names = &self->wanted.names;
    char listed[sizeof(quoted)] = "";
    char cause[2 * sizeof(quoted)];
    char text[sizeof listed + sizeof cause + 64];
    size_t size = 0;
    va_list arguments;

    if (self->has_warned) {
        return true;
    }
    for (size_t i = 0; i < names->count && size < sizeof listed; i++) {
        size += (size_t)snprintf(listed + size, sizeof listed - size, "%s%.*s", i > 0 ? "," : "",
                                 (int)names->cells[i].size, (const char *)names->cells[i].data);
    }
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    (void)snprintf(text, sizeof text, "are %s of the columns %s, but %s", forms[self->wanted.form],
                   quote(listed, strlen(listed)).text, cause);
    if (self->refuses) {
        return report_error(name, place, "the values of %s %s", self->owner, text);
    }
    report_warning(name, place, "the values of %s %s", self->owner, text);
    self->has_warned = self->has_misfits = true;
    return true;
}

static size_t count_fields(const value_columns *columns, fksdb_slice value)
{
    const char *bytes = value.data;
    bool is_quoted = false;
    size_t count = 1;

    for (size_t i = 0; i < value.size; i++) {
        is_quoted ^= bytes[i] == '"' && columns->form == FORM_CSV;
        count += bytes[i] == columns->separator && !is_quoted;
    }
    return count;
}

/* A name that an object may spell with escapes is taken to be there. */
static bool has_member(fksdb_slice object, fksdb_slice name)
{
    const char *bytes = object.data;

    for (size_t i = 0; i < name.size; i++) {
        unsigned char byte = ((const unsigned char *)name.data)[i];
        if (byte < ' ' || byte > '~' || strchr("\"\\/", byte) != NULL) {
            return true;
        }
    }
    for (size_t at = 0; at + name.size + 2 < object.size; at++) {
        if (bytes[at] == '"' && memcmp(bytes + at + 1, name.data, name.size) == 0 &&
            bytes[at + name.size + 1] == '"' && strchr(": \t", bytes[at + name.size + 2]) != NULL) {
            return true;
        }
    }
    return false;
}

static bool check_object(column_guide *self, const char *name, uint64_t place, fksdb_slice value)
{
    const column_names *names = &self->wanted.names;

    if (value.size == 0 || *(const char *)value.data != '{') {
        return guide_report(self, name, place, "this value is no object; give the table a header");
    }
    for (size_t i = 0; i < names->count; i++) {
        if (!has_member(value, names->cells[i])) {
            return guide_report(self, name, place, "this one lacks %s",
                                quote(names->cells[i].data, names->cells[i].size).text);
        }
    }
    return true;
}

bool guide_check_record(column_guide *self, const char *name, uint64_t place, fksdb_slice key,
                        fksdb_slice value)
{
    const value_columns *wanted = &self->wanted;

    if (wanted->form == FORM_JSON) {
        return check_object(self, name, place, value);
    }
    if (wanted->form == FORM_CSV && value.size > 2 && memcmp(value.data, "{\"", 2) == 0) {
        return guide_report(self, name, place, "this value is a JSON object; give a table");
    }
    /* Further down, a key that is a column's name is more likely a word. */
    if (names_count_in(&wanted->names, value, wanted->separator) > 1 ||
        (place == 1 && names_count_in(&wanted->keys, key, ',') > 0)) {
        return guide_report(self, name, place,
                            "this row looks like a header; if it is one, give --key a name in it, "
                            "and otherwise give the table a header");
    }
    size_t count = count_fields(wanted, value);
    return count == wanted->names.count ||
           guide_report(self, name, place,
                        "split at %s, this value has %zu field%s; give the table a header",
                        quote(&wanted->separator, 1).text, count, plural(count));
}
