/* The base of fksdb.Writer. One call at a time has it, and any other is refused meanwhile. */
#include "writer.h"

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

bool writer_require(writer *self, fksdb_status status)
{
    fksdb_slice bytes;
    uint64_t origin = 0;
    if (status == FKSDB_OK) {
        return true;
    }
    work_hold(&self->job);
    bool is_duplicate = fksdb_writer_duplicate(self->build, &bytes, &origin) == FKSDB_OK;
    PyObject *key = is_duplicate && self->types[0].size != 0 ? decode(self->types, bytes) : NULL;
    PyErr_Clear();
    raise_status(status, fksdb_writer_error(self->build));
    if (is_duplicate) {
        bool is_one_table = self->row > 0 && self->count <= self->row + 1;
        name_place(is_one_table ? "row" : "record", origin - is_one_table, key);
    }
    Py_XDECREF(key);
    return false;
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

/* A name that is NULL stands for the type of any base, or else is left for a column to decide. */
static fksdb_status choose_types(writer *self, const char *const names[2], fksdb_error *error)
{
    const fksdb *base = fksdb_writer_base(self->build);
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb_slice dtype = {"", 0};
    fksdb_status status = FKSDB_OK;
    if (base != NULL) {
        (void)fksdb_info_get(base, &info);
        (void)fksdb_metadata_get(base, FKSDB_VALUE_DTYPE_NAME, &dtype);
    }
    PyOS_snprintf(self->dtype, sizeof self->dtype, "%.*s", (int)dtype.size,
                  (const char *)dtype.data);
    for (fksdb_role role = FKSDB_KEYS; status == FKSDB_OK && role <= FKSDB_VALUES; role++) {
        const char *name = names[role] != NULL ? names[role] : "text";
        fksdb_type *type = &self->types[role];
        status = names[role] == NULL && base != NULL
                     ? fksdb_type_of(base, role, type, error)
                     : fksdb_type_find(name, strlen(name), role, type, error);
        self->may_choose[role] =
            names[role] == NULL && type->kind == FKSDB_KIND_TEXT && info.record_count == 0;
        if (status == FKSDB_OK && names[role] != NULL) {
            status = writer_store_type(self, role);
            *error = *fksdb_writer_error(self->build);
        }
    }
    return status;
}

fksdb_status writer_store_type(writer *self, fksdb_role role)
{
    const char *entry = role == FKSDB_KEYS ? FKSDB_KEY_TYPE_NAME : FKSDB_VALUE_TYPE_NAME;
    const fksdb_type *type = &self->types[role];
    return type->kind == FKSDB_KIND_TEXT
               ? fksdb_writer_remove_metadata(self->build, entry)
               : fksdb_writer_set_metadata(self->build, entry, type->name, strlen(type->name));
}

static bool start(writer *self, PyObject *arguments)
{
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    fksdb_error error;
    const char *path = NULL;
    const char *base = NULL;
    const char *folder = NULL;
    PyObject *progress = NULL;
    unsigned long long flags = 0;
    Py_ssize_t memory = 0;
    int duplicates = 0;
    const char *type_names[2];
    if (!PyArg_ParseTuple(arguments, "yyyOKniIIIIzz", &path, &base, &folder, &progress, &flags,
                          &memory, &duplicates, &options.threads, &options.compression_level,
                          &options.shard_count, &options.shard_number, &type_names[0],
                          &type_names[1])) {
        return false;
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
    self->count = 0;
    self->has_changes = false;
    self->forks = self->forks_warned_of = fork_count;
    work_begin(&self->job, progress);
    fksdb_status status = base[0] != '\0'
                              ? fksdb_writer_open_update(base, path, &options, &self->build)
                              : fksdb_writer_open(path, &options, &self->build);
    if (!work_end(&self->job)) {
        return false;
    }
    if (status == FKSDB_OK) {
        status = choose_types(self, type_names, &error);
    }
    if (status != FKSDB_OK) {
        raise_status(status, &error);
    }
    return status == FKSDB_OK;
}

static bool set_metadata(writer *self, PyObject *arguments)
{
    const char *name = NULL;
    const char *value = NULL;
    Py_ssize_t size = 0;
    return PyArg_ParseTuple(arguments, "yy#", &name, &value, &size) &&
           writer_require(self, fksdb_writer_set_metadata(self->build, name, value, (size_t)size));
}

static bool add_patch(writer *self, PyObject *arguments)
{
    handle *patch = NULL;
    PyObject *progress = NULL;
    if (!PyArg_ParseTuple(arguments, "O!O", handle_type, &patch, &progress)) {
        return false;
    }
    work_begin(&self->job, progress);
    fksdb_status status = fksdb_writer_add_patch(self->build, patch->db, &self->already_applied);
    return work_end(&self->job) && writer_require(self, status);
}

static bool finish(writer *self, PyObject *progress)
{
    work_begin(&self->job, progress);
    fksdb_status status = fksdb_writer_finish(self->build);
    return work_end(&self->job) && writer_require(self, status);
}

DEFINE_METHOD(start, false)
DEFINE_METHOD(abandon, false)
DEFINE_METHOD(writer_add, true)
DEFINE_METHOD(writer_add_many, true)
DEFINE_METHOD(writer_delete, true)
DEFINE_METHOD(writer_add_columns, true)
DEFINE_METHOD(set_metadata, true)
DEFINE_METHOD(add_patch, true)
DEFINE_METHOD(finish, true)

/* The fields of fksdb.UpdateResult. The counts are zeroes until it has finished. */
static PyObject *get_result(PyObject *object, PyObject *nothing)
{
    (void)nothing;
    writer *self = (writer *)object;
    fksdb_writer_counts counts = FKSDB_WRITER_COUNTS_INIT;
    if (!claim(self, true)) {
        return NULL;
    }
    (void)fksdb_writer_counts_get(self->build, &counts);
    self->is_busy = false;
    return Py_BuildValue(
        "KKKKO", (unsigned long long)counts.keys_added, (unsigned long long)counts.keys_replaced,
        (unsigned long long)counts.keys_deleted, (unsigned long long)counts.keys_not_found,
        self->already_applied != 0 ? Py_True : Py_False);
}

/* A forked child's copy is not what would be lost. */
static PyObject *holds_changes(PyObject *object, PyObject *nothing)
{
    (void)nothing;
    const writer *self = (writer *)object;
    return PyBool_FromLong(self->build != NULL && self->has_changes && self->forks == fork_count);
}

static void writer_free(PyObject *self)
{
    fksdb_writer_close(((writer *)self)->build);
    object_free(self);
}

static PyMethodDef writer_methods[] = {
    {"add", call_writer_add, METH_VARARGS, "add($self, key, value, /)\n--\n\nAdds a record."},
    {"delete", call_writer_delete, METH_O,
     "delete($self, key, /)\n--\n\nLeaves a key out, whether it is added before or after."},
    {"abandon", call_abandon, METH_NOARGS,
     "abandon($self, /)\n--\n\nEnds the build. Unless it has finished, nothing is published."},
    {"_start", call_start, METH_VARARGS, NULL},
    {"_add_many", call_writer_add_many, METH_O, NULL},
    {"_add_columns", call_writer_add_columns, METH_VARARGS, NULL},
    {"_holds_changes", holds_changes, METH_NOARGS, NULL},
    {"_set_metadata", call_set_metadata, METH_VARARGS, NULL},
    {"_add_patch", call_add_patch, METH_VARARGS, NULL},
    {"_result", get_result, METH_NOARGS, NULL},
    {"_finish", call_finish, METH_O, NULL},
    {NULL, NULL, 0, NULL}};

static PyType_Slot writer_slots[] = {
    {Py_tp_dealloc, writer_free}, {Py_tp_methods, writer_methods}, {0, NULL}};
PyType_Spec writer_spec = {"fksdb._native.Builder", sizeof(writer), 0, EXTENSIBLE, writer_slots};
