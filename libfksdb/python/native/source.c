#include "columns.h"

#include <math.h>

enum { ROWS_BETWEEN_SIGNALS = 1 << 18 };

static bool fail_stream(work *job, row_source *self, int code)
{
    const char *cause = self->stream.get_last_error(&self->stream);
    return work_fail(job, PyExc_OSError, "the Arrow stream failed after %llu rows: %s",
                     (unsigned long long)self->row, cause != NULL ? cause : strerror(code));
}

/* Moves a struct out of its capsule, which then no longer releases it. */
#define TAKE_CAPSULE(target, capsule, name, type)                                                  \
    do {                                                                                           \
        type *given = PyCapsule_GetPointer(capsule, name); /* NOLINT: a type has no parentheses */ \
        if (given == NULL || given->release == NULL) {                                             \
            return given != NULL && PyErr_Format(PyExc_ValueError, "the Arrow data is used up");   \
        }                                                                                          \
        (target) = *given;                                                                         \
        given->release = NULL;                                                                     \
    } while (0)

static bool take_capsules(row_source *self, PyObject *first, PyObject *second)
{
    if (second != NULL) {
        TAKE_CAPSULE(self->schema, first, SCHEMA_CAPSULE, arrow_schema);
        TAKE_CAPSULE(self->batch, second, ARRAY_CAPSULE, arrow_array);
        return true;
    }
    TAKE_CAPSULE(self->stream, first, STREAM_CAPSULE, arrow_stream);
    arrow_schema schema;
    work job = {0};
    work_release(&job);
    int code = self->stream.get_schema(&self->stream, &schema);
    work_hold(&job);
    if (code == 0) {
        self->schema = schema;
    }
    return code == 0 || fail_stream(&job, self, code);
}

static void bind_batch(row_source *self)
{
    self->at = 0;
    self->end = self->batch.release != NULL ? self->batch.length : 0;
    for (size_t i = 0; self->end > 0 && i < self->count; i++) {
        arrow_bind(self->columns[i], &self->batch);
    }
}

static bool open_arrow(row_source *self, PyObject *choose, PyObject *first, PyObject *second)
{
    int64_t fields[2];
    self->count =
        take_capsules(self, first, second) ? arrow_choose(&self->schema, choose, fields) : 0;
    for (size_t i = 0; i < self->count; i++) {
        if (!arrow_describe(&self->schema, fields[i], self->columns[i])) {
            return false;
        }
    }
    bind_batch(self);
    return self->count > 0;
}

static bool open_buffer(row_source *self, PyObject *object, PyObject *validity)
{
    if (PyObject_GetBuffer(object, &self->view, PyBUF_RECORDS_RO) != 0 ||
        !buffer_describe(&self->view, self->columns[0]) ||
        (validity != Py_None && PyObject_GetBuffer(validity, &self->mask, PyBUF_SIMPLE) != 0)) {
        return false;
    }
    self->columns[0]->validity = self->mask.buf;
    self->end = self->view.shape[0];
    return true;
}

/* A description is one of these tuples:
 *     "objects", an iterator, whether None is a null, the name of a type that suits them
 *     "buffer", an object with one, a bitmap of the valid rows or None
 *     "arrow", a function for arrow_choose, a stream's capsule or a schema's and an array's */
row_source *source_open(PyObject *description)
{
    const char *kind = NULL;
    PyObject *parts[3] = {NULL, NULL, NULL};
    if (!PyArg_ParseTuple(description, "sOO|O", &kind, &parts[0], &parts[1], &parts[2])) {
        return NULL;
    }
    row_source *self = malloc(sizeof *self);
    if (self == NULL) {
        return (row_source *)PyErr_NoMemory();
    }
    memset(self, 0, offsetof(row_source, pieces)); /* the rest is too large to clear for one key */
    memset(&self->pieces[0], 0, offsetof(piece, cells));
    memset(&self->pieces[1], 0, offsetof(piece, cells));
    self->count = 1;
    self->most = PIECE;
    bool is_open = false;
    if (strcmp(kind, "objects") == 0) {
        is_open = PyArg_ParseTuple(description, "sOps", &kind, &self->iterator, &self->takes_none,
                                   &self->type_hint);
    } else {
        is_open = strcmp(kind, "buffer") == 0 ? open_buffer(self, parts[0], parts[1])
                                              : open_arrow(self, parts[0], parts[1], parts[2]);
    }
    if (!is_open) {
        source_close(self);
    }
    return is_open ? self : NULL;
}

/* A producer's callbacks may run Python code, which must not find an exception set. */
void source_close(row_source *self)
{
    PyObject *raised[3];
    if (self == NULL) {
        return;
    }
    PyErr_Fetch(&raised[0], &raised[1], &raised[2]);
    if (self->schema.release != NULL || self->stream.release != NULL) {
        PyThreadState *thread = PyEval_SaveThread();
        ARROW_RELEASE(&self->batch);
        ARROW_RELEASE(&self->schema);
        ARROW_RELEASE(&self->stream);
        PyEval_RestoreThread(thread);
    }
    PyBuffer_Release(&self->view);
    PyBuffer_Release(&self->mask);
    PyErr_Restore(raised[0], raised[1], raised[2]);
    free(self->pieces[0].copies.data);
    free(self->pieces[1].copies.data);
    free(self);
}

static bool add_object(work *job, row_source *self, PyObject *object)
{
    piece *output = self->pieces;
    const fksdb_type *type = output->type;
    argument taken;
    if (self->takes_none &&
        (object == Py_None || (type->kind != FKSDB_KIND_FLOAT && PyFloat_Check(object) &&
                               isnan(PyFloat_AsDouble(object))))) {
        piece_add(output, CELL_NULL, (fksdb_slice){"", 0});
        return true;
    }
    int outcome = output->is_for_writing ? (argument_take_keys(&taken, type, object) > 0 ? 1 : -1)
                                         : argument_take_key(&taken, type, object);
    if (outcome <= 0) {
        piece_add(output, CELL_IMPOSSIBLE, (fksdb_slice){"", 0});
        return outcome == 0;
    }
    bool is_hex_text =
        type->kind == FKSDB_KIND_HEX && !output->is_for_writing && PyUnicode_Check(object);
    /* Far past the limit is no more absent than a little. */
    if (!output->is_for_writing && taken.bytes.size > (size_t)2 * FKSDB_MAX_KEY_SIZE) {
        taken.bytes.size = 2 * FKSDB_MAX_KEY_SIZE + 2;
    }
    bool is_added =
        piece_add_copy(job, output, is_hex_text ? CELL_HEX_TEXT : CELL_PLAIN, taken.bytes);
    argument_release(&taken);
    return is_added;
}

static bool next_objects(work *job, row_source *self)
{
    const piece *output = self->pieces;
    work_hold(job);
    while (output->count < self->most && output->copies.size < PIECE_BYTES) {
        uint64_t row = self->row + output->count;
        PyObject *object = PyIter_Next(self->iterator);
        if (object == NULL) {
            break;
        }
        bool is_added = add_object(job, self, object);
        Py_DECREF(object);
        if (!is_added) {
            name_place("row", row, NULL);
            return false;
        }
    }
    return PyErr_Occurred() == NULL && PyErr_CheckSignals() == 0;
}

bool source_find_rows(work *job, row_source *self)
{
    work_release(job);
    while (self->at == self->end && self->stream.release != NULL) {
        arrow_array batch;
        ARROW_RELEASE(&self->batch);
        int code = self->stream.get_next(&self->stream, &batch);
        if (code != 0) {
            return fail_stream(job, self, code);
        }
        self->batch = batch;
        bind_batch(self);
        if (batch.release == NULL) {
            self->stream.release(&self->stream);
        }
    }
    return true;
}

static bool next_rows(work *job, row_source *self)
{
    if (!source_find_rows(job, self)) {
        return false;
    }
    for (size_t count = 0; self->at < self->end && count < self->most &&
                           self->pieces[0].copies.size + self->pieces[1].copies.size < PIECE_BYTES;
         count++, self->at++) {
        for (size_t i = 0; i < self->count; i++) {
            if (!column_read(job, self->columns[i], self->at, &self->pieces[i])) {
                name_place("row", self->row + count, NULL);
                return false;
            }
        }
    }
    /* Short pieces are short because their rows are large. */
    self->unchecked += PIECE;
    if (self->unchecked >= ROWS_BETWEEN_SIGNALS) {
        self->unchecked = 0;
        work_hold(job);
        return PyErr_CheckSignals() == 0;
    }
    return true;
}

bool source_next(work *job, row_source *self)
{
    self->row += self->pieces[0].count;
    for (size_t i = 0; i < self->count; i++) {
        self->pieces[i].count = self->pieces[i].copies.size = 0;
    }
    if (!(self->iterator != NULL ? next_objects(job, self) : next_rows(job, self))) {
        return false;
    }
    for (size_t i = 0; i < self->count; i++) {
        piece_end(&self->pieces[i]);
    }
    return true;
}
