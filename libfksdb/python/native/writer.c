/* The base of fksdb.Writer. One call at a time has it, and any other is refused meanwhile. */
#include "native.h"

enum { PIECE_RECORDS = 4096, PIECE_BYTES = 256 * 1024 };

typedef struct {
    PyObject base;
    fksdb_writer *build; /* NULL once closed */
    fksdb_type types[2];
    bool is_busy;
    work job;
} writer;

static bool claim(writer *self, bool must_be_open)
{
    if (self->is_busy) {
        PyErr_SetString(PyExc_RuntimeError, "another call is using this writer");
        return false;
    }
    if (must_be_open && self->build == NULL) {
        PyErr_SetString(PyExc_ValueError, "the writer is closed");
        return false;
    }
    self->is_busy = true;
    return true;
}

#define DEFINE_METHOD(act, must_be_open)                                                           \
    static PyObject *call_##act(PyObject *object, PyObject *arguments)                             \
    {                                                                                              \
        writer *self = (writer *)object;                                                           \
        if (!claim(self, must_be_open)) {                                                          \
            return NULL;                                                                           \
        }                                                                                          \
        bool is_done = act(self, arguments);                                                       \
        self->is_busy = false;                                                                     \
        return is_done ? Py_NewRef(Py_None) : NULL;                                                \
    }

static bool require(const writer *self, fksdb_status status)
{
    if (status != FKSDB_OK) {
        raise_status(status, fksdb_writer_error(self->build));
    }
    return status == FKSDB_OK;
}

static bool abandon(writer *self, PyObject *nothing)
{
    (void)nothing;
    fksdb_writer *build = self->build;
    self->build = NULL;
    work_begin(&self->job, Py_None);
    fksdb_writer_close(build);
    return work_end(&self->job);
}

static bool start(writer *self, PyObject *arguments)
{
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    fksdb_error error;
    const char *path = NULL;
    const char *folder = NULL;
    unsigned long long flags = 0;
    Py_ssize_t memory = 0;
    int duplicates = 0;
    int sizes[2];
    if (!PyArg_ParseTuple(arguments, "yyKniIIIIii", &path, &folder, &flags, &memory, &duplicates,
                          &options.threads, &options.compression_level, &options.shard_count,
                          &options.shard_number, &sizes[0], &sizes[1])) {
        return false;
    }
    for (size_t i = 0; i < 2; i++) {
        const char *name = sizes[i] == 4 ? "u32" : "u64";
        name = sizes[i] != 0 ? name : "text";
        (void)fksdb_type_find(name, strlen(name), (fksdb_role)i, &self->types[i], NULL);
    }
    options.error = &error;
    options.temporary_directory = folder[0] != '\0' ? folder : NULL;
    options.flags = flags;
    options.memory = (size_t)memory;
    options.duplicates = (fksdb_duplicates)duplicates;
    options.progress = work_report;
    options.warning = work_warn;
    options.context = &self->job;
    abandon(self, NULL);
    work_begin(&self->job, Py_None);
    fksdb_status status = fksdb_writer_open(path, &options, &self->build);
    work_end(&self->job);
    if (status != FKSDB_OK) {
        raise_status(status, &error);
    }
    return status == FKSDB_OK;
}

static bool take_record(const writer *self, PyObject *key, PyObject *value, argument parts[2])
{
    if (!argument_take(&parts[0], &self->types[0], key)) {
        return false;
    }
    bool is_taken = argument_take(&parts[1], &self->types[1], value);
    if (!is_taken) {
        argument_release(&parts[0]);
    }
    return is_taken;
}

/* It keeps the GIL: a thread that gave it up for each record would spend its time waiting for it.
 */
static bool add_one(writer *self, const argument parts[2])
{
    return require(self, fksdb_writer_add(self->build, parts[0].bytes.data, parts[0].bytes.size,
                                          parts[1].bytes.data, parts[1].bytes.size));
}

static bool add(writer *self, PyObject *arguments)
{
    PyObject *key = NULL;
    PyObject *value = NULL;
    argument parts[2];
    if (!PyArg_UnpackTuple(arguments, "add", 2, 2, &key, &value) ||
        !take_record(self, key, value, parts)) {
        return false;
    }
    bool is_added = add_one(self, parts);
    argument_release(&parts[0]);
    argument_release(&parts[1]);
    return is_added;
}

typedef struct {
    arena copies;
    size_t count;
    size_t sizes[PIECE_RECORDS][2];
} piece;

static fksdb_status hand_over(writer *self, piece *records)
{
    const char *key = records->copies.data;
    fksdb_status status = FKSDB_OK;
    work_begin(&self->job, Py_None);
    for (size_t i = 0; status == FKSDB_OK && i < records->count; i++) {
        const size_t *sizes = records->sizes[i];
        status = fksdb_writer_add(self->build, key, sizes[0], key + sizes[0], sizes[1]);
        key += sizes[0] + sizes[1];
    }
    work_end(&self->job);
    records->count = records->copies.size = 0;
    return status;
}

/* A large record is not copied. */
static bool collect(writer *self, piece *records, const argument parts[2])
{
    size_t before = records->copies.size;
    if (parts[0].bytes.size > PIECE_BYTES || parts[1].bytes.size > PIECE_BYTES) {
        return require(self, hand_over(self, records)) && PyErr_CheckSignals() == 0 &&
               add_one(self, parts);
    }
    if (!arena_add(&records->copies, parts[0].bytes) ||
        !arena_add(&records->copies, parts[1].bytes)) {
        records->copies.size = before;
        return PyErr_NoMemory() != NULL;
    }
    records->sizes[records->count][0] = parts[0].bytes.size;
    records->sizes[records->count++][1] = parts[1].bytes.size;
    return (records->count < PIECE_RECORDS && records->copies.size < PIECE_BYTES) ||
           (require(self, hand_over(self, records)) && PyErr_CheckSignals() == 0);
}

static bool collect_pair(writer *self, piece *records, PyObject *item)
{
    argument parts[2];
    /* Text, a set or a dict's keys may have two items too, but is no record. */
    bool is_other = !PyTuple_Check(item) && !PyList_Check(item) &&
                    (!PySequence_Check(item) || PyUnicode_Check(item) || PyBytes_Check(item) ||
                     PyObject_HasAttrString(item, "keys"));
    PyObject *pair = is_other ? PyTuple_New(0) : PySequence_Tuple(item);
    if (pair != NULL && PyTuple_Size(pair) != 2) {
        PyErr_SetString(is_other ? PyExc_TypeError : PyExc_ValueError,
                        "a record must be a pair of a key and a value");
        Py_CLEAR(pair);
    }
    bool is_added = pair != NULL &&
                    take_record(self, PyTuple_GetItem(pair, 0), PyTuple_GetItem(pair, 1), parts);
    if (is_added) {
        is_added = collect(self, records, parts);
        argument_release(&parts[0]);
        argument_release(&parts[1]);
    }
    Py_XDECREF(pair);
    return is_added;
}

static bool add_many(writer *self, PyObject *pairs)
{
    piece *records = PyMem_Calloc(1, sizeof *records);
    if (records == NULL) {
        PyErr_NoMemory();
        return false;
    }
    PyObject *iterator = PyObject_GetIter(pairs);
    if (iterator == NULL) {
        PyMem_Free(records);
        return false;
    }
    bool is_added = true;
    for (PyObject *item; is_added && (item = PyIter_Next(iterator)) != NULL;) {
        is_added = collect_pair(self, records, item);
        Py_DECREF(item);
    }
    /* The records before an exception count, as they would in a loop of add(). */
    fksdb_status status = hand_over(self, records);
    free(records->copies.data);
    PyMem_Free(records);
    Py_DECREF(iterator);
    return PyErr_Occurred() == NULL && require(self, status);
}

static bool delete_key(writer *self, PyObject *object)
{
    argument key;
    if (!argument_take(&key, &self->types[0], object)) {
        return false;
    }
    fksdb_status status = fksdb_writer_delete(self->build, key.bytes.data, key.bytes.size);
    argument_release(&key);
    return require(self, status);
}

static bool set_metadata(writer *self, PyObject *arguments)
{
    const char *name = NULL;
    const char *value = NULL;
    Py_ssize_t size = 0;
    return PyArg_ParseTuple(arguments, "yy#", &name, &value, &size) &&
           require(self, fksdb_writer_set_metadata(self->build, name, value, (size_t)size));
}

static bool finish(writer *self, PyObject *progress)
{
    work_begin(&self->job, progress);
    fksdb_status status = fksdb_writer_finish(self->build);
    return work_end(&self->job) && require(self, status);
}

DEFINE_METHOD(start, false)
DEFINE_METHOD(abandon, false)
DEFINE_METHOD(add, true)
DEFINE_METHOD(add_many, true)
DEFINE_METHOD(delete_key, true)
DEFINE_METHOD(set_metadata, true)
DEFINE_METHOD(finish, true)

static void writer_free(PyObject *self)
{
    fksdb_writer_close(((writer *)self)->build);
    object_free(self);
}

static PyMethodDef writer_methods[] = {
    {"add", call_add, METH_VARARGS, "add($self, key, value, /)\n--\n\nAdds a record."},
    {"delete", call_delete_key, METH_O,
     "delete($self, key, /)\n--\n\nLeaves a key out, whether it is added before or after."},
    {"abandon", call_abandon, METH_NOARGS,
     "abandon($self, /)\n--\n\nEnds the build. Unless it has finished, nothing is published."},
    {"_start", call_start, METH_VARARGS, NULL},
    {"_add_many", call_add_many, METH_O, NULL},
    {"_set_metadata", call_set_metadata, METH_VARARGS, NULL},
    {"_finish", call_finish, METH_O, NULL},
    {NULL, NULL, 0, NULL}};

static PyType_Slot writer_slots[] = {
    {Py_tp_dealloc, writer_free}, {Py_tp_methods, writer_methods}, {0, NULL}};
PyType_Spec writer_spec = {"fksdb._native.Builder", sizeof(writer), 0, EXTENSIBLE, writer_slots};
