/* An iterator over records. It verifies what it gives, and keeps its file open. */
#include "native.h"

enum { GIVES_KEYS, GIVES_VALUES, GIVES_ITEMS, GIVES_RECORDS };

typedef struct {
    PyObject base;
    handle *source; /* NULL once it has ended */
    fksdb_cursor *cursor;
    int kind;
    bool is_busy;    /* in a remote read, during which other threads run */
    bool owes_value; /* of the last key, as that read failed */
    fksdb_slice last_key;
    arena prefix, stop; /* with no data if there is no such bound */
} scan;

static int compare(fksdb_slice a, fksdb_slice b)
{
    size_t shared = a.size < b.size ? a.size : b.size;
    int order = shared > 0 && a.data != NULL && b.data != NULL ? memcmp(a.data, b.data, shared) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static fksdb_slice slice_of(const arena *bytes)
{
    return (fksdb_slice){bytes->data, bytes->size};
}

static bool is_past(const scan *self, fksdb_slice key)
{
    fksdb_slice start = {key.data, key.size < self->prefix.size ? key.size : self->prefix.size};
    return compare(start, slice_of(&self->prefix)) != 0 ||
           (self->stop.data != NULL && compare(key, slice_of(&self->stop)) >= 0);
}

static void scan_end(scan *self)
{
    fksdb_cursor_close(self->cursor);
    self->cursor = NULL;
    Py_CLEAR(self->source);
}

/* Moves to the next key that is to be given. */
static fksdb_status find_key(scan *self)
{
    for (bool is_repeat = true; is_repeat;) {
        fksdb_slice key;
        fksdb_status status = fksdb_cursor_next(self->cursor, &key, NULL);
        if (status != FKSDB_OK || is_past(self, key)) {
            return status != FKSDB_OK ? status : FKSDB_NOT_FOUND;
        }
        is_repeat = self->kind != GIVES_RECORDS && self->last_key.data != NULL &&
                    compare(key, self->last_key) == 0;
        self->last_key = key;
    }
    return FKSDB_OK;
}

static PyObject *scan_next(PyObject *object)
{
    scan *self = (scan *)object;
    fksdb_slice value = {NULL, 0};
    if (self->source == NULL || self->is_busy) {
        return self->is_busy
                   ? PyErr_Format(PyExc_RuntimeError, "another thread is using this iterator")
                   : NULL;
    }
    self->is_busy = true;
    fksdb_status status = self->owes_value ? FKSDB_OK : find_key(self);
    if (status == FKSDB_OK && self->kind != GIVES_KEYS) {
        status = fksdb_cursor_value(self->cursor, &value);
        self->owes_value = status == FKSDB_IO_ERROR;
    }
    self->is_busy = false;
    if (status == FKSDB_NOT_FOUND) {
        scan_end(self);
        return NULL;
    }
    if (status != FKSDB_OK) {
        return raise_status(status, fksdb_cursor_error(self->cursor));
    }
    const fksdb_type *types = self->source->types;
    if (self->kind == GIVES_KEYS) {
        return decode(&types[0], self->last_key);
    }
    return self->kind == GIVES_VALUES ? decode(&types[1], value)
                                      : decode_pair(types, self->last_key, value);
}

static void scan_free(PyObject *object)
{
    scan *self = (scan *)object;
    scan_end(self);
    free(self->prefix.data);
    free(self->stop.data);
    object_free(object);
}

static PyType_Slot scan_slots[] = {{Py_tp_dealloc, scan_free},
                                   {Py_tp_iter, PyObject_SelfIter},
                                   {Py_tp_iternext, scan_next},
                                   {0, NULL}};
PyType_Spec scan_spec = {"fksdb._native.Scan", sizeof(scan), 0, SEALED, scan_slots};

static bool copy_bound(arena *copy, const fksdb_type *type, PyObject *bound)
{
    argument key;
    if (bound == Py_None) {
        return true;
    }
    if (!argument_take(&key, type, bound)) {
        return false;
    }
    bool is_copied = arena_add(copy, key.bytes) || PyErr_NoMemory() != NULL;
    argument_release(&key);
    if (is_copied && type->kind == FKSDB_KIND_IP &&
        (unsigned char)copy->data[FKSDB_NETWORK_SIZE - 1] == (copy->data[0] == 4 ? 32 : 128)) {
        copy->data[FKSDB_NETWORK_SIZE - 1] = 0; /* before all networks that start at the address */
    }
    return is_copied;
}

static bool seek(scan *self, fksdb_slice start)
{
    fksdb_status status = fksdb_cursor_open(
        self->source->db, FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER, &self->cursor);
    if (status == FKSDB_OK &&
        (start.data != NULL || self->prefix.data != NULL || self->stop.data != NULL)) {
        start = compare(start, slice_of(&self->prefix)) > 0 ? start : slice_of(&self->prefix);
        status = fksdb_cursor_seek(self->cursor, start.size > 0 ? start.data : "", start.size);
    }
    if (status != FKSDB_OK) {
        raise_status(status, self->cursor != NULL ? fksdb_cursor_error(self->cursor) : NULL);
    }
    return status == FKSDB_OK;
}

/* The arguments: what to give, and the prefix, the start and the stop, each of which may be None.
 */
PyObject *scan_start(handle *source, PyObject *arguments)
{
    PyObject *bounds[3];
    arena start = {0};
    scan *self = (scan *)PyType_GenericAlloc(scan_type, 0);
    if (self == NULL) {
        return NULL;
    }
    self->source = (handle *)Py_NewRef(&source->base);
    if (!PyArg_ParseTuple(arguments, "iOOO", &self->kind, &bounds[0], &bounds[1], &bounds[2]) ||
        !copy_bound(&self->prefix, &source->types[0], bounds[0]) ||
        !copy_bound(&start, &source->types[0], bounds[1]) ||
        !copy_bound(&self->stop, &source->types[0], bounds[2]) || !seek(self, slice_of(&start))) {
        Py_CLEAR(self);
    }
    free(start.data);
    return (PyObject *)self;
}
