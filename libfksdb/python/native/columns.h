/* Many keys or values at once.
 *
 * On the way in, a *source* is an Arrow stream or array, a buffer, or an iterator of objects. A
 * *column* says where its rows lie, and they are turned into a *piece* at a time of the bytes that
 * a file stores. On the way out, an *array* collects such bytes in Arrow's layout. Only an iterator
 * needs the GIL. */
#ifndef FKSDB_PYTHON_NATIVE_COLUMNS_H
#define FKSDB_PYTHON_NATIVE_COLUMNS_H

#include "native.h"

#include "arrow.h"

#include <stdio.h>

/* ---- column.c ---- */

typedef enum {
    OF_NULLS,
    OF_NUMBERS,
    OF_FIXED,  /* bytes of one size */
    OF_PADDED, /* NumPy's S, which does not tell its own last zeroes from those that fill it up */
    OF_WIDE,   /* NumPy's U: code points, filled up with zeroes */
    OF_OFFSETS,
    OF_VIEWS,
    OF_LISTS, /* these three have an inner column, which is the next in their array */
    OF_CODES,
    OF_FIELD
} column_layout;

enum { COLUMN_DEPTH = 4 };

typedef struct {
    column_layout layout;
    bool is_text;
    fksdb_kind kind;    /* of numbers and codes */
    bool is_big_endian; /* as are those, and code points */
    size_t width;       /* of a number, an item or an offset */
    size_t length;      /* of each list; 0 if they have offsets */
    int64_t field;

    /* The current chunk. Its row r is row offset + r of these. */
    int64_t offset;
    const uint8_t *validity;
    const char *data;
    ptrdiff_t stride;
    const void **buffers;
} column;

enum { PIECE = 2048, PIECE_BYTES = 1 << 20 };

typedef enum {
    CELL_PLAIN,
    CELL_NULL,
    CELL_IMPOSSIBLE, /* this and the next two are keys to look up; this one is out of range */
    CELL_PADDED,     /* it may end before its last zeroes */
    CELL_HEX_TEXT    /* a copy, for settle_hex_key */
} cell_state;

typedef struct {
    const fksdb_type *type;
    bool is_for_writing; /* an ip cell may then hold several networks */
    size_t count;
    arena copies;
    fksdb_slice cells[PIECE]; /* until piece_end, a copy's data is NULL */
    uint8_t states[PIECE];
} piece;

static inline void piece_add(piece *self, cell_state state, fksdb_slice bytes)
{
    self->states[self->count] = (uint8_t)state;
    self->cells[self->count++] = bytes;
}

bool piece_add_copy(work *job, piece *self, cell_state state, fksdb_slice bytes);
void piece_end(piece *self);

/* Adds a row of the current chunk. */
bool column_read(work *job, const column *self, int64_t row, piece *output);

/* The type that holds its rows as they are. If the chunk has rows, the first shows a list's size.
 */
bool column_name_type(const column *self, bool has_rows, fksdb_role role, char name[24]);

/* ---- buffer_in.c and arrow_in.c ---- */

/* Describes a buffer's items. False, with no exception, if they have no layout here. */
bool buffer_describe_item(const Py_buffer *view, column *self);
bool buffer_describe(const Py_buffer *view, column self[COLUMN_DEPTH]);

/* The first describes one field of a struct, or for -1 the whole. The second turns to a batch. */
bool arrow_describe(const arrow_schema *schema, int64_t field, column self[COLUMN_DEPTH]);
void arrow_bind(column *self, const arrow_array *batch);

/* Shows a function the names of a table's fields, or None if it is no table. That picks one or two
 * for arrow_describe. Gives how many, or 0. */
size_t arrow_choose(const arrow_schema *schema, PyObject *choose, int64_t fields[2]);

/* ---- source.c ---- */

typedef struct {
    PyObject *iterator;
    int takes_none;
    const char *type_hint;
    Py_buffer view, mask;
    arrow_stream stream;
    arrow_schema schema;
    arrow_array batch;

    size_t count; /* of columns, which is 2 only for a table */
    column columns[2][COLUMN_DEPTH];
    int64_t at, end; /* in the current chunk */
    uint64_t row;    /* of the start of the pieces, among all rows */
    size_t most;     /* rows in a piece */
    uint64_t unchecked;
    piece pieces[2];
} row_source;

/* From what _columns.py has made of an object, which must outlive it. Set the types of its pieces
 * next. Both need the GIL, and the second ignores NULL. */
row_source *source_open(PyObject *description);
void source_close(row_source *self);

/* Turns to a chunk with rows, unless it is in one, or there are no more. */
bool source_find_rows(work *job, row_source *self);

/* Fills the pieces, which are empty at the end. Now and then it lets signals in. */
bool source_next(work *job, row_source *self);

/* ---- array.c ---- */

/* It needs no GIL, and sets no exception. */
typedef struct {
    atomic_size_t users;
    fksdb_type stored; /* that it is given */
    fksdb_type type;   /* that it holds: a value's, so that numbers are little-endian */
    size_t length, null_count;
    arena validity, offsets, data;
} array;

array *array_create(const fksdb_type *stored);
void array_drop(array *self);

/* The data is NULL for a null. */
fksdb_status array_append(array *self, fksdb_slice bytes, fksdb_error *error);

/* Takes the array over, even if it fails. */
PyObject *array_wrap(array *self);

typedef struct {
    PyObject base;
    array *items;
} array_object;

/* ---- arrow_out.c ---- */

PyObject *arrow_export_array(PyObject *object, PyObject *nothing);

#endif
