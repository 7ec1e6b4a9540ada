/* An open file. */
#include "native.h"

void shared_file_drop(shared_file *self)
{
    if (self == NULL || atomic_fetch_sub(&self->users, 1) > 1) {
        return;
    }
    fksdb_close(self->db);
    if ((self->view.obj != NULL || self->fetcher != NULL) && Py_IsInitialized()) {
        PyGILState_STATE state = PyGILState_Ensure();
        PyBuffer_Release(&self->view);
        Py_XDECREF(self->fetcher);
        PyGILState_Release(state);
    }
    free(self);
}

static void handle_free(PyObject *object)
{
    handle *self = (handle *)object;
    fksdb_cursor_close(self->spare);
    shared_file_drop(self->file);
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

/* The path of a remote file is the name for its messages. */
static fksdb_status open_file(shared_file *file, const char *path, const fksdb_options *options)
{
    if (file->fetcher != NULL) {
        return fksdb_open_callback(remote_read, file->fetcher, path, options, &file->db);
    }
    return path != NULL
               ? fksdb_open(path, options, &file->db)
               : fksdb_open_memory(file->view.buf, (size_t)file->view.len, options, &file->db);
}

static bool load(handle *self, const char *path, const fksdb_options *options,
                 const char *const types[2])
{
    shared_file *file = self->file;
    PyThreadState *thread = PyEval_SaveThread();
    fksdb_status status = open_file(file, path, options);
    self->db = file->db;
    self->info = (fksdb_info)FKSDB_INFO_INIT;
    self->has_info = (options->flags & FKSDB_OPEN_SET) == 0;
    if (status == FKSDB_OK && self->has_info) {
        status = fksdb_info_get(self->db, &self->info);
    }
    self->reuses_values = self->info.is_compressed != 0 || file->fetcher != NULL;
    for (fksdb_role role = FKSDB_KEYS; status == FKSDB_OK && role <= FKSDB_VALUES; role++) {
        status = find_type(self, role, types[role], options->error);
    }
    PyEval_RestoreThread(thread);
    return status == FKSDB_OK || raise_status(status, options->error) != NULL;
}

static bool start_file(handle *self, PyObject *place, const char **path)
{
    self->file = calloc(1, sizeof *self->file);
    if (self->file == NULL) {
        return PyErr_NoMemory() != NULL;
    }
    atomic_init(&self->file->users, 1);
    if (PyTuple_Check(place)) {
        self->file->fetcher = Py_XNewRef(PyTuple_GetItem(place, 0));
        return self->file->fetcher != NULL &&
               PyArg_ParseTuple(place, "Oy", &(PyObject *){NULL}, path);
    }
    return PyBytes_Check(place) ? PyArg_Parse(place, "y", path) != 0
                                : PyObject_GetBuffer(place, &self->file->view, PyBUF_SIMPLE) == 0;
}

/* The arguments: a path as bytes, a memoryview, or a fetcher with a name; flags; the cap on
 * decoding; the size of the cache; shard numbers as native u32 or None; and for each type a name,
 * or None for the file's own. */
handle *handle_open(PyObject *arguments)
{
    fksdb_options options = FKSDB_OPTIONS_INIT;
    fksdb_error error = {0};
    PyObject *place = NULL;
    const char *path = NULL;
    unsigned long long flags = 0;
    Py_ssize_t cap = 0;
    Py_ssize_t cache_size = 0;
    const char *shards = NULL;
    Py_ssize_t shards_size = 0;
    const char *types[2];
    arena numbers = {0};
    if (!PyArg_ParseTuple(arguments, "OKnnz#zz", &place, &flags, &cap, &cache_size, &shards,
                          &shards_size, &types[0], &types[1])) {
        return NULL;
    }
    if (shards != NULL && !arena_add(&numbers, (fksdb_slice){shards, (size_t)shards_size})) {
        return (handle *)PyErr_NoMemory();
    }
    options.error = &error;
    options.flags = flags;
    options.max_decoded_size = (size_t)cap;
    options.cache_size = (size_t)cache_size;
    options.shards = (const void *)numbers.data;
    options.shard_count = numbers.size / sizeof *options.shards;
    handle *self = (handle *)PyType_GenericAlloc(handle_type, 0);
    if (self != NULL && !(start_file(self, place, &path) && load(self, path, &options, types))) {
        Py_CLEAR(self);
    }
    free(numbers.data);
    return self;
}

/* A cursor opens the shards first, since it can say why that failed. */
bool handle_know_info(handle *self)
{
    fksdb_slice key;
    fksdb_cursor *cursor = self->has_info ? NULL : handle_take_cursor(self);
    if (cursor != NULL &&
        handle_finish(self, cursor, fksdb_cursor_at(cursor, UINT64_MAX, &key, NULL))) {
        fksdb_status status = fksdb_info_get(self->db, &self->info);
        self->has_info = status == FKSDB_OK || raise_status(status, NULL) != NULL;
    }
    return self->has_info;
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
    if (self->spare == NULL && !self->has_decoded_much) {
        self->spare = cursor;
    } else {
        fksdb_cursor_close(cursor);
    }
    self->has_decoded_much = false;
    return is_answer;
}
