#include "tools/builder/columns.h"

#include "tools/common/slices.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A separator other than a tab follows "tsv". */
static const char *const form_names[] = {
    [FORM_CSV] = "csv", [FORM_TSV] = "tsv", [FORM_JSON] = "json"};

static void read_form(value_columns *self, fksdb_slice text)
{
    for (value_form form = FORM_CSV; form <= FORM_JSON; form++) {
        size_t size = strlen(form_names[form]);
        bool has_separator = form == FORM_TSV && text.size == size + 1;
        if ((text.size == size || has_separator) &&
            memcmp(text.data, form_names[form], size) == 0) {
            self->form = form;
            self->separator = (char)(form == FORM_TSV ? '\t' : ',');
            self->separator =
                (char)(has_separator ? ((const char *)text.data)[size] : self->separator);
        }
    }
}

static bool read_columns(value_columns *self, const fksdb *db, const char *name)
{
    fksdb_slice names;
    fksdb_slice form;
    fksdb_slice keys;

    if (fksdb_metadata_get(db, FKSDB_COLUMNS_NAME, &names) != FKSDB_OK ||
        fksdb_metadata_get(db, FKSDB_VALUE_FORM_NAME, &form) != FKSDB_OK) {
        return true;
    }
    read_form(self, form);
    if (self->form == FORM_NONE) {
        report_warning(name, 0,
                       "its values have the unknown form %s, so no input is aligned with them",
                       quote(form.data, form.size).text);
        return true;
    }
    return (value_columns_read(&self->names, names) &&
            (fksdb_metadata_get(db, FKSDB_KEY_COLUMNS_NAME, &keys) != FKSDB_OK ||
             value_columns_read(&self->keys, keys))) ||
           report_no_memory(name);
}

bool columns_inherit(build_columns *self, const fksdb *db, const char *name)
{
    self->guide.owner = name;
    return read_columns(&self->guide.wanted, db, name);
}

bool columns_review_database(build_columns *self, const fksdb *db, const char *name)
{
    column_guide *guide = &self->guide;
    value_columns own = {0};

    self->is_mixed = true;
    guide->has_warned = false;
    bool is_sound = guide->wanted.form == FORM_NONE || read_columns(&own, db, name);
    if (is_sound && own.form != FORM_NONE && !value_columns_agree(&own, &guide->wanted)) {
        is_sound = guide_report(guide, name, 0,
                                "those of this file are not, as fksdb-stat shows; build it again "
                                "with --value-columns");
    }
    self->lacks_names = guide->wanted.form != FORM_NONE && own.form == FORM_NONE;
    value_columns_free(&own);
    guide->has_warned = false;
    return is_sound;
}

void columns_review_text(build_columns *self, bool has_records)
{
    value_columns *given = &self->guide.given;

    if (given->form == FORM_NONE) {
        self->is_mixed |= has_records;
    } else if (self->common.form == FORM_NONE) {
        self->common = *given;
        *given = (value_columns){0};
    } else {
        self->is_mixed |= !value_columns_agree(&self->common, given);
    }
    value_columns_free(given);
    self->guide.has_warned = false;
}

static const char *const entry_names[] = {FKSDB_COLUMNS_NAME, FKSDB_VALUE_FORM_NAME,
                                          FKSDB_KEY_COLUMNS_NAME};

enum { ENTRY_COUNT = sizeof entry_names / sizeof *entry_names, ENTRY_NAMES_SIZE = 64 };

bool columns_have_entry(fksdb_slice name)
{
    for (size_t i = 0; i < ENTRY_COUNT; i++) {
        if (slices_equal(name, slice_of(entry_names[i]))) {
            return true;
        }
    }
    return false;
}

void columns_forget(fksdb_writer *writer)
{
    for (size_t i = 0; i < ENTRY_COUNT; i++) {
        (void)fksdb_writer_remove_metadata(writer, entry_names[i]);
    }
}

static bool set_entries(const value_columns *common, row lists[2], fksdb_writer *writer,
                        size_t room)
{
    bool has_separator = common->form == FORM_TSV && common->separator != '\t';
    char form[8];

    (void)snprintf(form, sizeof form, "%s%.*s", form_names[common->form], has_separator,
                   &common->separator);
    if (!value_columns_write(&common->names, &lists[0]) ||
        !value_columns_write(&common->keys, &lists[1])) {
        return report_no_memory("the metadata");
    }
    const fksdb_slice values[] = {row_text(&lists[0]), {form, strlen(form)}, row_text(&lists[1])};
    size_t count = ENTRY_COUNT - (common->keys.count == 0);
    for (size_t i = 0; i < count && ENTRY_NAMES_SIZE + lists[0].size + lists[1].size <= room; i++) {
        if (fksdb_writer_set_metadata(writer, entry_names[i], values[i].data, values[i].size) !=
            FKSDB_OK) {
            return report_library_error(NULL, fksdb_writer_error(writer));
        }
    }
    return true;
}

bool columns_record(const build_columns *self, fksdb_writer *writer, size_t room)
{
    if (self->guide.has_misfits) {
        columns_forget(writer);
    }
    if (self->is_mixed || self->common.form == FORM_NONE || self->guide.wanted.form != FORM_NONE) {
        return true;
    }
    row *lists = calloc(2, sizeof *lists);
    if (lists == NULL) {
        return report_no_memory("the metadata");
    }
    columns_forget(writer);
    bool is_sound = set_entries(&self->common, lists, writer, room);
    free(lists[0].data);
    free(lists[1].data);
    free(lists);
    return is_sound;
}

void columns_free(build_columns *self)
{
    guide_free(&self->guide);
    value_columns_free(&self->common);
}
