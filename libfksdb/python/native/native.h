/* What the parts of the extension share. A function that gives NULL, -1 or false has set an
 * exception.
 *
 * Python code can run in the middle of any call: in another thread while the GIL is released, in an
 * __index__, or in a finalizer. So a call owns a reference to its handle and has a cursor to
 * itself. Without the GIL it reads only copies of the caller's bytes, or memory that has been
 * exported to it and so cannot go away. */
#ifndef FKSDB_PYTHON_NATIVE_NATIVE_H
#define FKSDB_PYTHON_NATIVE_NATIVE_H

#ifndef FKSDB_FREE_THREADED
#define Py_LIMITED_API 0x030B0000
#endif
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

extern PyTypeObject *handle_type, *scan_type, *region_type, *diff_type, *array_type;

/* How many forks lie between the first process and this one. */
extern unsigned fork_count;

/* The end of every tp_dealloc. */
void object_free(PyObject *self);

/* Each gives NULL. The error may be NULL. */
PyObject *raise_status(fksdb_status status, const fksdb_error *error);
PyObject *raise_key_error(PyObject *key);

/* Puts a place such as "record" 7 into the exception that is set. The key may be NULL. */
void name_place(const char *noun, uint64_t number, PyObject *key);

/* ---- work.c ---- */

/* Work that runs without the GIL wherever it can. Start with zeroes, which hold it. */
typedef struct {
    PyThreadState *thread; /* NULL while it is held */
    PyObject *progress;    /* borrowed; may be None */
    bool has_raised;
} work;

/* Each does nothing if that is so already. A function that takes a job may call either, and holds
 * the GIL when it fails. */
void work_hold(work *self);
void work_release(work *self);

/* Each holds the GIL, raises, and gives false. The format is Python's. */
bool work_fail(work *self, PyObject *exception, const char *format, ...);
bool work_fail_status(work *self, fksdb_status status, const fksdb_error *error);

/* Around a long call of the library. The second is false if a callback has raised an exception. */
void work_begin(work *self, PyObject *progress);
bool work_end(work *self);

int work_report(void *context, const char *stage, uint64_t done, uint64_t total);
void work_warn(void *context, const char *message);

/* ---- arena.c ---- */

/* Bytes side by side. Start with zeroes, and free the data at the end. It needs no GIL. */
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

extern PyType_Spec region_spec;

/* ---- convert.c ---- */

/* The bytes of an object. It must not move, and lives no longer than the object. */
typedef struct {
    fksdb_slice bytes;
    Py_buffer view;
    PyObject *owner;
    void *allocated;
    char dtype[4]; /* as "<f4", if they are the memory of numbers wider than a byte; or "" */
    unsigned char small[FKSDB_NETWORK_SIZE];
} argument;

/* A number that is out of range gives OverflowError. Release it only after success. */
bool argument_take(argument *self, const fksdb_type *type, PyObject *object);
void argument_release(argument *self);

/* For a lookup, such a number is merely absent: this then gives 0, and 1 for other keys. */
int argument_take_key(argument *self, const fksdb_type *type, PyObject *object);

/* For a writer, a range of addresses gives its networks side by side. Gives how many keys there
 * are, or 0. */
size_t argument_take_keys(argument *self, const fksdb_type *type, PyObject *object);

/* A str for hex keys stands for its own bytes if those are a key, and else is read as hex, in
 * place. Warns if it is neither. */
bool settle_hex_key(work *job, const fksdb_type *type, fksdb_cursor *cursor, fksdb_slice *key);

/* ---- decode.c ---- */

/* Runs no Python code, unless it fails or makes a list. */
PyObject *decode(const fksdb_type *type, fksdb_slice bytes);
PyObject *decode_pair(const fksdb_type types[2], fksdb_slice key, fksdb_slice value);

/* For keys and values that are only bytes. */
extern const fksdb_type no_types[2];

/* f16, f32 and f64, by a quarter of their width. */
extern fksdb_type float_types[3];

PyObject *number_object(fksdb_kind kind, fksdb_number number);

/* ---- handle.c ---- */

/* An open file, which closes when its last user lets go. An Arrow stream may be that user, on any
 * thread and without the GIL. */
typedef struct {
    atomic_size_t users;
    fksdb *db;
    Py_buffer view;    /* if it was opened from one */
    PyObject *fetcher; /* if it is remote */
} shared_file;

void shared_file_drop(shared_file *self);

typedef struct {
    PyObject base;
    shared_file *file;
    fksdb *db;
    fksdb_info info; /* of a remote set, only after handle_know_info */
    bool has_info;
    bool reuses_values; /* their bytes live only until the cursor's next call */
    fksdb_type types[2];
    fksdb_cursor *spare;
    bool has_decoded_much; /* so that the next cursor to come back is not kept */
    size_t undoubted_size; /* of the last floor's key; SIZE_MAX once there has been a warning */
} handle;

enum { MUCH_DECODED = 1 << 20 };

extern PyType_Spec handle_spec;

handle *handle_open(PyObject *arguments);
bool handle_know_info(handle *self);
fksdb_cursor *handle_take_cursor(handle *self);

/* Raises the cursor's error unless the status is OK or NOT_FOUND, and takes the cursor back. */
bool handle_finish(handle *self, fksdb_cursor *cursor, fksdb_status status);

/* Gives a value that a cursor has given, once it has noted its size. */
static inline fksdb_slice handle_note(handle *self, fksdb_slice value)
{
    self->has_decoded_much |= value.size > MUCH_DECODED && self->reuses_values;
    return value;
}

/* ---- remote.c ---- */

fksdb_read_callback remote_read;

/* ---- reader.c, batch.c, scan.c, diff.c, writer.c and arrow_out.c ---- */

extern PyType_Spec reader_spec, scan_spec, diff_spec, writer_spec, array_spec;

/* Of a key in a Reader's file: a list of its values. */
PyObject *reader_values(handle *source, fksdb_slice key);

PyObject *diff_start(PyObject *module, PyObject *arguments);
PyObject *diff_write_patch(PyObject *module, PyObject *arguments);

PyObject *batch_get_many(handle *source, PyObject *keys);
PyObject *batch_gather(handle *source, PyObject *arguments);
PyObject *batch_lookup(handle *source, PyObject *keys);
PyObject *batch_contains(handle *source, PyObject *keys);
PyObject *batch_index(handle *source, PyObject *arguments);
PyObject *batch_take(handle *source, PyObject *arguments);
PyObject *scan_start(handle *source, PyObject *arguments);

/* Each gives a capsule with an Arrow stream of keys and values: a file's, or two Arrays'. */
PyObject *arrow_stream_file(handle *source, PyObject *nothing);
PyObject *arrow_stream_arrays(PyObject *module, PyObject *arguments);

#endif
