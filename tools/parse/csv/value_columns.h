/* The named columns that values are made of, and holding later inputs to those of a file. */
#ifndef TOOLS_PARSE_CSV_VALUE_COLUMNS_H
#define TOOLS_PARSE_CSV_VALUE_COLUMNS_H

#include "tools/parse/csv/names.h"

typedef enum { FORM_NONE, FORM_CSV, FORM_TSV, FORM_JSON } value_form;

/* All zeroes is a value with no such columns. */
typedef struct {
    value_form form;
    char separator; /* between the fields of a row */
    column_names names;
    column_names keys; /* of the same table; none if one of them has no name */
} value_columns;

/* Start with zeroes. */
struct column_guide {
    column_names first_header; /* of the build's tables; the first to have one fills it in */
    value_columns wanted;      /* those of an fksdb file, */
    const char *owner;         /* by this name */
    bool refuses;              /* what does not fit them; otherwise it warns, once for each input */
    bool has_warned;
    bool has_misfits;    /* among all inputs so far */
    value_columns given; /* those that the values of the current input come to have */
};

/* The first leaves zeroes. */
void value_columns_free(value_columns *self);
void guide_free(column_guide *self);

bool value_columns_agree(const value_columns *a, const value_columns *b);

/* Names as a CSV row, and back. The caller frees the row's data. False if memory runs out. */
bool value_columns_write(const column_names *names, row *output);
bool value_columns_read(column_names *names, fksdb_slice text);

/* How many of a line's cells are among the names. */
size_t names_count_in(const column_names *names, fksdb_slice text, char separator);

/* Whether a line has the names of the wanted key, and one of the value's. The guide may be NULL. */
bool guide_sees_header(const column_guide *self, fksdb_slice text, char separator);

/* Says that the input cannot be aligned, for a cause that completes "..., but ". False if the build
 * must stop. */
bool guide_report(column_guide *self, const char *name, uint64_t place, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* For a record that comes with no names: reports it unless it has the wanted form. */
bool guide_check_record(column_guide *self, const char *name, uint64_t place, fksdb_slice key,
                        fksdb_slice value);

#endif
