/* An open file, and views of its bytes. */
#include "native.h"

#include <string.h>

static void handle_free(PyObject *object)
{
    handle *self = (handle *)object;
    fksdb_cursor_close(self->spare);
    fksdb_close(self->db);
    object_free(object);
}

static PyType_Slot handle_slots[] = {{Py_tp_dealloc, handle_free}, {0, NULL}};
PyType_Spec handle_spec = {"fksdb._native.Handle", sizeof(handle), 0, SEALED, handle_slots};

static fksdb_status find_type(handle *self, fksdb_role role, const char *name, fksdb_error *error)
{
    if (name != NULL) {
        return fksdb_type_find(name, strlen(name), role, &self->types[role], error);
    }
    fksdb_status status = fksdb_type_of(self->db, role, &self->types[role], error);
    size_t size = strlen(error->message);
    PyOS_snprintf(error->message + size, sizeof error->message - size, "; open it with raw=True");
    return status;
}

static fksdb_status load(handle *self, const char *path, const fksdb_options *options, bool is_raw)
{
    fksdb_status status = fksdb_open(path, options, &self->db);
    self->info = (fksdb_info)FKSDB_INFO_INIT;
    if (status == FKSDB_OK) {
        status = fksdb_info_get(self->db, &self->info);
    }
    for (fksdb_role role = FKSDB_KEYS; status == FKSDB_OK && role <= FKSDB_VALUES; role++) {
        status = find_type(self, role, is_raw ? "text" : NULL, options->error);
    }
    return status;
}

/* The arguments: a path, flags, the cap on decoding, shard numbers as native u32 or None, and
 * whether to ignore the types. */
handle *handle_open(PyObject *arguments)
{
    fksdb_options options = FKSDB_OPTIONS_INIT;
    fksdb_error error = {0};
    const char *path = NULL;
    unsigned long long flags = 0;
    Py_ssize_t cap = 0;
    const char *shards = NULL;
    Py_ssize_t shards_size = 0;
    int is_raw = 0;
    arena numbers = {0};
    if (!PyArg_ParseTuple(arguments, "yKnz#p", &path, &flags, &cap, &shards, &shards_size,
                          &is_raw) ||
        (shards != NULL && !arena_add(&numbers, (fksdb_slice){shards, (size_t)shards_size}) &&
         PyErr_NoMemory() == NULL)) {
        return NULL;
    }
    options.error = &error;
    options.flags = flags;
    options.max_decoded_size = (size_t)cap;
    options.shards = (const void *)numbers.data;
    options.shard_count = numbers.size / sizeof *options.shards;
    handle *self = (handle *)PyType_GenericAlloc(handle_type, 0);
    if (self != NULL) {
        PyThreadState *thread = PyEval_SaveThread();
        fksdb_status status = load(self, path, &options, is_raw != 0);
        PyEval_RestoreThread(thread);
        if (status != FKSDB_OK) {
            Py_CLEAR(self);
            raise_status(status, &error);
        }
    }
    free(numbers.data);
    return self;
}

fksdb_cursor *handle_take_cursor(handle *self)
{
    fksdb_cursor *cursor = self->spare;
    self->spare = NULL;
    if (cursor == NULL && fksdb_cursor_open(self->db, 0, &cursor) != FKSDB_OK) {
        PyErr_NoMemory();
    }
    return cursor;
}

bool handle_finish(handle *self, fksdb_cursor *cursor, fksdb_status status)
{
    bool is_answer = status == FKSDB_OK || status == FKSDB_NOT_FOUND;
    if (!is_answer) {
        raise_status(status, fksdb_cursor_error(cursor));
    }
    if (self->spare == NULL) {
        self->spare = cursor;
    } else {
        fksdb_cursor_close(cursor);
    }
    return is_answer;
}
