/* Many lookups at once: keys are copied a piece at a time, and found without the GIL. */
#include "native.h"

#include <string.h>

enum { PIECE = 2048 };

typedef struct {
    handle *source;
    fksdb_cursor *cursor;
    fksdb_status status;

    PyObject *iterator; /* of the keys; NULL if they lie side by side in packed */
    fksdb_slice packed;
    size_t packed_key_size;

    size_t count;
    arena copies;
    fksdb_slice keys[PIECE];
    fksdb_slice values[PIECE];
    bool is_impossible[PIECE]; /* an integer that is out of range */
} batch;

static bool add_key(batch *self, PyObject *object)
{
    argument key;
    int is_possible = argument_take_key(&key, &self->source->types[0], object);
    fksdb_slice bytes = is_possible > 0 ? key.bytes : (fksdb_slice){"", 0};
    /* One byte past the limit is as absent as any more. */
    bytes.size = bytes.size <= FKSDB_MAX_KEY_SIZE ? bytes.size : FKSDB_MAX_KEY_SIZE + 1;
    bool is_added =
        is_possible >= 0 && (arena_add(&self->copies, bytes) || PyErr_NoMemory() != NULL);
    self->is_impossible[self->count] = is_possible == 0;
    self->keys[self->count++].size = bytes.size;
    if (is_possible > 0) {
        argument_release(&key);
    }
    return is_added;
}

/* Takes the next piece, which is empty at the end. */
static bool take_keys(batch *self)
{
    self->count = self->copies.size = 0;
    if (self->iterator == NULL) {
        for (; self->count < PIECE && self->packed.size >= self->packed_key_size; self->count++) {
            self->keys[self->count] = (fksdb_slice){self->packed.data, self->packed_key_size};
            self->is_impossible[self->count] = false;
            self->packed.data = (const char *)self->packed.data + self->packed_key_size;
            self->packed.size -= self->packed_key_size;
        }
        return PyErr_CheckSignals() == 0;
    }
    for (PyObject *key; self->count < PIECE && (key = PyIter_Next(self->iterator)) != NULL;) {
        bool is_added = add_key(self, key);
        Py_DECREF(key);
        if (!is_added) {
            return false;
        }
    }
    for (size_t i = 0, at = 0; i < self->count; at += self->keys[i++].size) {
        self->keys[i].data = self->copies.data + at;
    }
    return PyErr_Occurred() == NULL && PyErr_CheckSignals() == 0;
}

/* Finds the keys from the first on: all, or fewer if their values are too large to decode at once.
 * Gives how many, or 0 on an error. */
static size_t find_some(batch *self, size_t first)
{
    size_t count = 2 * (self->count - first);
    PyThreadState *thread = PyEval_SaveThread();
    do {
        count /= 2;
        self->status =
            fksdb_cursor_find_many(self->cursor, self->keys + first, count, self->values + first);
    } while (self->status == FKSDB_TOO_LARGE && count > 1);
    PyEval_RestoreThread(thread);

    bool lacks_shard = false;
    for (size_t i = first; i < first + count; i++) {
        if (self->is_impossible[i]) {
            self->values[i] = (fksdb_slice){NULL, 0};
        }
        lacks_shard |=
            self->status == FKSDB_OTHER_SHARD && self->values[i].size == FKSDB_SIZE_OTHER_SHARD;
    }
    if (self->status == FKSDB_OTHER_SHARD && !lacks_shard) {
        self->status = FKSDB_OK;
    }
    return self->status == FKSDB_OK ? count : 0;
}

/* Takes a value, whose data is NULL if the key is absent. */
typedef bool value_sink(void *context, const fksdb_type *type, fksdb_slice value);

static inline bool answer_all(batch *self, value_sink *sink, void *context)
{
    while (take_keys(self)) {
        if (self->count == 0) {
            return true;
        }
        for (size_t done = 0; done < self->count;) {
            size_t end = done + find_some(self, done);
            if (end == done) {
                return false;
            }
            for (; done < end; done++) {
                if (!sink(context, &self->source->types[1], self->values[done])) {
                    return false;
                }
            }
        }
    }
    return false;
}

/* With a key size, the keys are a bytes object, which cannot change. */
static inline bool run(handle *source, PyObject *keys, size_t key_size, value_sink *sink,
                       void *context)
{
    if (key_size == 0 && (PyUnicode_Check(keys) || PyBytes_Check(keys))) {
        PyErr_SetString(PyExc_TypeError, "expected an iterable of keys, not one key");
        return false;
    }
    batch *self = PyMem_Malloc(sizeof *self);
    if (self == NULL) {
        PyErr_NoMemory();
        return false;
    }
    self->source = source;
    self->status = FKSDB_OK;
    self->copies = (arena){0};
    self->packed_key_size = key_size;
    self->iterator = key_size == 0 ? PyObject_GetIter(keys) : NULL;
    if (key_size != 0) {
        self->packed = (fksdb_slice){PyBytes_AsString(keys), (size_t)PyBytes_Size(keys)};
    }
    self->cursor = PyErr_Occurred() == NULL ? handle_take_cursor(source) : NULL;
    bool is_done = self->cursor != NULL && answer_all(self, sink, context);
    if (self->cursor != NULL) {
        handle_finish(source, self->cursor, self->status);
    }
    Py_XDECREF(self->iterator);
    free(self->copies.data);
    PyMem_Free(self);
    return is_done;
}

static bool append_value(void *list, const fksdb_type *type, fksdb_slice value)
{
    PyObject *item = value.data != NULL ? decode(type, value) : Py_NewRef(Py_None);
    bool is_added = item != NULL && PyList_Append(list, item) == 0;
    Py_XDECREF(item);
    return is_added;
}

PyObject *batch_get_many(handle *source, PyObject *keys)
{
    PyObject *list = PyList_New(0);
    if (list != NULL && !run(source, keys, 0, append_value, list)) {
        Py_CLEAR(list);
    }
    return list;
}

/* No Python code can reach these objects until they are returned. */
typedef struct {
    size_t count, done, row_size;
    PyObject *found; /* a byte for each key */
    PyObject *rows;  /* NULL until a value shows their size */
    char *marks, *bytes;
} table;

static bool start_rows(table *self, size_t row_size)
{
    if (row_size > (size_t)PY_SSIZE_T_MAX / self->count) {
        PyErr_NoMemory();
        return false;
    }
    self->row_size = row_size;
    self->rows = PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)(row_size * self->count));
    if (self->rows != NULL) {
        self->bytes = PyByteArray_AsString(self->rows);
        memset(self->bytes, 0, row_size * self->done);
    }
    return self->rows != NULL;
}

static bool add_row(void *context, const fksdb_type *type, fksdb_slice value)
{
    table *self = context;
    (void)type;
    if (self->done == self->count) {
        PyErr_SetString(PyExc_RuntimeError, "the keys changed during the call");
        return false;
    }
    if (value.data != NULL && self->rows == NULL && !start_rows(self, value.size)) {
        return false;
    }
    if (value.data != NULL && value.size != self->row_size) {
        PyErr_Format(PyExc_ValueError,
                     "the value of keys[%zu] has %zu bytes, but those before it have %zu",
                     self->done, value.size, self->row_size);
        return false;
    }
    if (value.data != NULL) {
        memcpy(self->bytes + self->done * self->row_size, value.data, value.size);
    } else if (self->rows != NULL) {
        memset(self->bytes + self->done * self->row_size, 0, self->row_size);
    }
    self->marks[self->done++] = (char)(value.data != NULL);
    return true;
}

/* The arguments: the keys, how many they are, and their size if they are packed. Gives the rows, or
 * None if no key is there, and the marks. */
PyObject *batch_gather(handle *source, PyObject *arguments)
{
    PyObject *keys = NULL;
    Py_ssize_t count = 0;
    unsigned char key_size = 0;
    if (!PyArg_ParseTuple(arguments, "Onb", &keys, &count, &key_size)) {
        return NULL;
    }
    table made = {.count = (size_t)count, .found = PyByteArray_FromStringAndSize(NULL, count)};
    PyObject *result = NULL;
    made.marks = made.found != NULL ? PyByteArray_AsString(made.found) : NULL;
    if (made.found != NULL && run(source, keys, key_size, add_row, &made)) {
        result = made.done == made.count
                     ? PyTuple_Pack(2, made.rows != NULL ? made.rows : Py_None, made.found)
                     : PyErr_Format(PyExc_RuntimeError, "the keys changed during the call");
    }
    Py_XDECREF(made.found);
    Py_XDECREF(made.rows);
    return result;
}
