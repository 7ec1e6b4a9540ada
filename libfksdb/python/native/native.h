/* What the parts of the extension share. A function that gives NULL, -1 or false has set an
 * exception.
 *
 * Python code can run in the middle of any call: in another thread while the GIL is released, in an
 * __index__, or in a finalizer. So a call owns a reference to its handle and has a cursor to
 * itself, and without the GIL it reads only copies of the caller's bytes. */
#ifndef FKSDB_PYTHON_NATIVE_NATIVE_H
#define FKSDB_PYTHON_NATIVE_NATIVE_H

#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "fksdb.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define METHOD(function) ((PyCFunction)(void (*)(void))(function))
#define SEALED (Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE | Py_TPFLAGS_DISALLOW_INSTANTIATION)
#define EXTENSIBLE (Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE | Py_TPFLAGS_BASETYPE)

/* ---- module.c ---- */

extern PyTypeObject *handle_type, *scan_type, *region_type;

/* The end of every tp_dealloc. */
void object_free(PyObject *self);

/* Each gives NULL. The error may be NULL. */
PyObject *raise_status(fksdb_status status, const fksdb_error *error);
PyObject *raise_key_error(PyObject *key);

/* ---- convert.c ---- */

/* How keys or values pass between Python and the file. */
typedef struct {
    size_t integer_size; /* 0 for bytes */
    bool is_key;
} codec;

/* The bytes of an object. It must not move, and lives no longer than the object. */
typedef struct {
    fksdb_slice bytes;
    Py_buffer view;
    unsigned char integer[8];
} argument;

/* An integer that is out of range gives OverflowError. Release it only after success. */
bool argument_take(argument *self, codec type, PyObject *object);
void argument_release(argument *self);

/* For a lookup, such an integer is merely absent: this then gives 0, and 1 for other keys. */
int argument_take_key(argument *self, codec type, PyObject *object);

/* Runs no Python code unless it fails. */
PyObject *decode(codec type, fksdb_slice bytes);
PyObject *decode_pair(const codec types[2], fksdb_slice key, fksdb_slice value);

/* Copies of bytes, side by side. Start with zeroes, and free the data at the end. */
typedef struct {
    char *data;
    size_t size, capacity;
} arena;

bool arena_grow(arena *self, size_t more);

/* Makes it longer, and gives the new bytes. These two set no exception if memory runs out. */
static inline char *arena_extend(arena *self, size_t more)
{
    if ((self->data == NULL || more > self->capacity - self->size) && !arena_grow(self, more)) {
        return NULL;
    }
    self->size += more;
    return self->data + self->size - more;
}

static inline bool arena_add(arena *self, fksdb_slice bytes)
{
    char *room = arena_extend(self, bytes.size);
    return room != NULL && (bytes.size == 0 || memcpy(room, bytes.data, bytes.size) != NULL);
}

/* A writable memoryview, which takes the bytes over even if it fails. */
PyObject *arena_export(arena *self);

/* A read-only memoryview of bytes that live as long as their owner. */
PyObject *region_view(PyObject *owner, fksdb_slice bytes);

/* ---- handle.c ---- */

/* An open file. It closes when its last user lets go. */
typedef struct {
    PyObject base;
    fksdb *db;
    fksdb_info info;
    codec types[2];
    fksdb_cursor *spare;
} handle;

extern PyType_Spec handle_spec, region_spec;

handle *handle_open(PyObject *arguments);
fksdb_cursor *handle_take_cursor(handle *self);

/* Raises the cursor's error unless the status is OK or NOT_FOUND, and takes the cursor back. */
bool handle_finish(handle *self, fksdb_cursor *cursor, fksdb_status status);

/* ---- reader.c, batch.c, scan.c, writer.c and work.c ---- */

extern PyType_Spec reader_spec, scan_spec, writer_spec;

PyObject *batch_get_many(handle *source, PyObject *keys);
PyObject *batch_gather(handle *source, PyObject *arguments);
PyObject *scan_start(handle *source, PyObject *arguments);

/* Long work of the library, which runs without the GIL and takes it back for its callbacks. */
typedef struct {
    PyThreadState *thread;
    PyObject *progress; /* borrowed; may be None */
    bool has_raised;
} work;

/* Each does nothing if that is so already. */
void work_hold(work *self);
void work_release(work *self);

/* Each holds the GIL, raises, and gives false. The format is Python's. */
bool work_fail(work *self, PyObject *exception, const char *format, ...);
bool work_fail_status(work *self, fksdb_status status, const fksdb_error *error);

void work_begin(work *self, PyObject *progress);

/* False if a callback has raised an exception. */
bool work_end(work *self);

int work_report(void *context, const char *stage, uint64_t done, uint64_t total);
void work_warn(void *context, const char *message);

#endif
