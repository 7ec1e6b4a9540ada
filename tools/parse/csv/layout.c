#include "tools/parse/csv/layout.h"

#include <stdlib.h>
#include <string.h>

bool layout_start(table_layout *self, const parser *source)
{
    const parser_options *options = source->options;
    bool has_key = options->key != NULL || options->key_columns != NULL;

    self->keys.flag = options->key_columns != NULL ? "--key-columns" : "--key";
    self->values.flag = options->value_columns != NULL ? "--value-columns" : "--value";
    return (column_list_read(&self->keys, has_key ? options->key : "1", options->key_columns) &&
            column_list_read(&self->values, options->value, options->value_columns)) ||
           report_no_memory(source->name);
}

void layout_free(table_layout *self)
{
    free(self->keys.items);
    free(self->values.items);
    free(self->aligned);
    names_free(&self->names);
}

bool layout_is_key(const table_layout *self, size_t column)
{
    return column_list_has(&self->keys, column);
}

bool layout_next_column(const table_layout *self, size_t width, size_t *at, size_t *column)
{
    if (self->aligned != NULL && *at < self->aligned_count) {
        *column = self->aligned[(*at)++];
        return true;
    }
    if (self->values.count > 0) {
        *column = *at < self->values.count ? self->values.items[*at].place : NO_COLUMN;
        return (*at)++ < self->values.count;
    }
    do {
        *column = (*at)++ + (self->aligned != NULL ? self->names.count - self->aligned_count : 0);
    } while (layout_is_key(self, *column));
    return *column < width;
}

/* Where one header has the column that another has at this place. */
static size_t counterpart(const column_names *from, size_t column, const column_names *to)
{
    return names_find(to, from->cells[column], names_rank(from, column));
}

/* A number means that place in every table, whatever the headers call it. Gives whether a name at
 * such a place in one header is at another place in the other. */
static bool review_numbers(const table_layout *self, const parser *source, const column_list *list)
{
    const column_names *first = &source->guide->first_header;
    const column_names *own = &self->names;
    bool has_moved = false;

    for (size_t i = 0; i < list->count; i++) {
        size_t place = list->items[i].place;
        if (list->items[i].is_name || place >= first->count) {
            continue;
        }
        size_t found = counterpart(first, place, own);
        fksdb_slice name = first->cells[place];
        if (found == place) {
            continue;
        }
        if (found == NO_COLUMN) {
            report_warning(
                source->name, self->width_line,
                "this row is taken for the header, but lacks %s, which is column %zu of the first "
                "table; the number decides, so check it, or give %s a name",
                quote(name.data, name.size).text, place + 1, list->flag);
        } else {
            report_warning(source->name, self->width_line,
                           "column %zu of the first table, %s, is column %zu here; the number "
                           "decides, so give %s the name if that is meant",
                           place + 1, quote(name.data, name.size).text, found + 1, list->flag);
        }
        has_moved |= found != NO_COLUMN ||
                     (place < own->count && counterpart(own, place, first) != NO_COLUMN);
    }
    return has_moved;
}

/* Lists the first table's other columns, and then those that only this one has. Gives a name that
 * the two do not share, if there is one. */
static const fksdb_slice *list_aligned(table_layout *self, const column_names *first,
                                       bool *has_moved)
{
    const fksdb_slice *odd = NULL;
    size_t own = 0;

    for (size_t i = 0; i < first->count; i++) {
        size_t place = counterpart(first, i, &self->names);
        bool is_renamed_key = place == NO_COLUMN && layout_is_key(self, i) &&
                              i < self->names.count &&
                              counterpart(&self->names, i, first) == NO_COLUMN;
        if (is_renamed_key || layout_is_key(self, place)) {
            continue;
        }
        while (layout_is_key(self, own)) {
            own++;
        }
        *has_moved |= place != NO_COLUMN && place != own;
        odd = place == NO_COLUMN ? &first->cells[i] : odd;
        self->aligned[self->aligned_count++] = place;
        own++;
    }
    for (size_t i = 0; i < self->names.count; i++) {
        if (!layout_is_key(self, i) && counterpart(&self->names, i, first) == NO_COLUMN) {
            odd = &self->names.cells[i];
            self->aligned[self->aligned_count++] = i;
        }
    }
    return odd;
}

static bool align_others(table_layout *self, const parser *source)
{
    const column_names *first = &source->guide->first_header;
    bool has_moved = false;

    self->aligned = calloc(first->count + self->names.count, sizeof *self->aligned);
    if (self->aligned == NULL) {
        return report_no_memory(source->name);
    }
    const fksdb_slice *odd = list_aligned(self, first, &has_moved);
    if (odd != NULL) {
        const char *outcome = "the columns are taken in their order";
        if (source->options->makes_json) {
            outcome = "the values differ in their fields";
        } else if (has_moved) {
            outcome = "missing ones are left empty, and new ones come last";
        }
        report_warning(source->name, self->width_line,
                       "this header and the first table's do not both have the column %s, so %s; "
                       "choose the columns with --value-columns",
                       quote(odd->data, odd->size).text, outcome);
    } else if (has_moved) {
        report_note(source->name, self->width_line,
                    "the columns are put in the order of the first table's header");
    }
    if (!has_moved) {
        free(self->aligned);
        self->aligned = NULL;
    }
    return true;
}

static bool align_with_first(table_layout *self, const parser *source)
{
    if (source->guide->first_header.count == 0) {
        return names_duplicate(&source->guide->first_header, &self->names) ||
               report_no_memory(source->name);
    }
    /* If the key is another table's value, names cannot say where the other columns belong. */
    bool has_key_moved = review_numbers(self, source, &self->keys);
    review_numbers(self, source, &self->values);
    return has_key_moved || self->values.count > 0 || self->follows_guide ||
           align_others(self, source);
}

/* Gives the names of the value's columns, and their places unless that is NULL. A column that has
 * no name here, or whose name holds a zero byte, counts as one with an empty name. */
static bool list_names(const table_layout *self, column_names *names, size_t *places)
{
    size_t size = 0;
    size_t column = 0;

    for (size_t at = 0; layout_next_column(self, self->names.count, &at, &column);) {
        size += 1 + (column < self->names.count ? self->names.cells[column].size : 0);
    }
    char *text = calloc(size + 1, 1);
    size = 0;
    for (size_t at = 0;
         text != NULL && layout_next_column(self, self->names.count, &at, &column);) {
        fksdb_slice name =
            column < self->names.count ? self->names.cells[column] : (fksdb_slice){"", 0};
        if (memchr(name.data, '\0', name.size) == NULL) {
            memcpy(text + size, name.data, name.size);
            size += name.size;
        }
        size++;
        if (places != NULL) {
            *places++ = column;
        }
    }
    bool has_room = text != NULL && names_read(names, text, size);
    free(text);
    return has_room;
}

/* It lists none if one has no name. */
static bool list_keys(const table_layout *self, column_names *names)
{
    table_layout keys_alone = {.names = self->names, .values = self->keys};
    bool has_room = list_names(&keys_alone, names, NULL);

    if (has_room && names_find(names, (fksdb_slice){"", 0}, 0) != NO_COLUMN) {
        names_free(names);
        *names = (column_names){0};
    }
    return has_room;
}

/* The first column of one list that the other lacks, or NULL. */
static const fksdb_slice *find_odd(const column_names *names, const column_names *other)
{
    for (size_t i = 0; i < names->count; i++) {
        if (counterpart(names, i, other) == NO_COLUMN) {
            return &names->cells[i];
        }
    }
    return NULL;
}

static bool adopt_guide(table_layout *self, const parser *source, const size_t *places)
{
    const column_guide *guide = source->guide;
    const column_names *wanted = &guide->wanted.names;
    bool has_moved = false;

    self->aligned = calloc(wanted->count, sizeof *self->aligned);
    if (self->aligned == NULL) {
        return report_no_memory(source->name);
    }
    for (size_t i = 0; i < wanted->count; i++) {
        self->aligned[self->aligned_count++] = places[counterpart(wanted, i, &guide->given.names)];
        has_moved |= self->aligned[i] != places[i];
    }
    if (has_moved) {
        report_note(source->name, self->width_line,
                    "the columns are put in the order of those of %s", guide->owner);
    } else if (self->form == guide->wanted.form && self->joint == guide->wanted.separator &&
               self->form != FORM_JSON) {
        free(self->aligned); /* the row itself can then be the value */
        self->aligned = NULL;
    }
    self->follows_guide = true;
    self->form = guide->wanted.form;
    self->joint = guide->wanted.separator;
    return true;
}

/* Whoever names another column for the key means it, but not the same ones in another order. */
static bool has_other_key(const table_layout *self, const column_guide *guide)
{
    const column_names *wanted = &guide->wanted.keys;
    const column_names *given = &guide->given.keys;
    bool is_same = given->count == wanted->count;

    for (size_t i = 0; is_same && i < wanted->count; i++) {
        is_same = column_matches(wanted->cells[i], given->cells[i]);
    }
    return !is_same && wanted->count > 0 &&
           (!self->keys.items[0].is_name || find_odd(given, wanted) == NULL);
}

static bool align_with_guide(table_layout *self, const parser *source, const size_t *places)
{
    column_guide *guide = source->guide;
    const fksdb_slice *missing = find_odd(&guide->wanted.names, &guide->given.names);
    const fksdb_slice *extra = find_odd(&guide->given.names, &guide->wanted.names);

    if (guide->given.names.count == 1 && extra != NULL && self->form != FORM_JSON &&
        (source->options->value != NULL || column_matches(*extra, (fksdb_slice){"value", 5}))) {
        return true; /* one column may hold whole values, as a dump's does */
    }
    if (missing != NULL) {
        return guide_report(guide, source->name, self->width_line,
                            "those of this table lack %s; check its header, and --key",
                            quote(missing->data, missing->size).text);
    }
    if (extra != NULL) {
        return guide_report(guide, source->name, self->width_line,
                            "this table also has %s; to leave that out, give --value-columns",
                            quote(extra->data, extra->size).text);
    }
    if (has_other_key(self, guide)) {
        return guide_report(
            guide, source->name, self->width_line,
            "this table has other key columns than fksdb-stat shows for that; choose them by name");
    }
    if (self->form == FORM_JSON && guide->wanted.form != FORM_JSON) {
        return guide_report(guide, source->name, self->width_line, "--value-json makes objects");
    }
    return adopt_guide(self, source, places);
}

bool layout_align(table_layout *self, const parser *source)
{
    column_guide *guide = source->guide;

    if (guide == NULL || self->names.count == 0) {
        return true;
    }
    bool is_sound = list_keys(self, &guide->given.keys) || report_no_memory(source->name);
    if (is_sound && guide->wanted.form != FORM_NONE) {
        size_t *places = calloc(self->names.count + self->values.count, sizeof *places);
        is_sound = places != NULL && list_names(self, &guide->given.names, places)
                       ? align_with_guide(self, source, places)
                       : report_no_memory(source->name);
        free(places);
    }
    is_sound = is_sound && align_with_first(self, source) &&
               (list_names(self, &guide->given.names, NULL) || report_no_memory(source->name));
    if (guide->given.names.count > (self->form == FORM_JSON ? 0 : 1)) {
        guide->given.form = self->form;
        guide->given.separator = self->joint;
    }
    return is_sound;
}
