/* fksdb._native. The package around it has the documentation and checks the options. */
#include "native.h"

#include <pthread.h>

PyTypeObject *handle_type, *scan_type, *region_type, *diff_type, *array_type;
unsigned fork_count;

void object_free(PyObject *self)
{
    PyTypeObject *type = Py_TYPE(self);
    ((freefunc)PyType_GetSlot(type, Py_tp_free))(self);
    Py_DECREF(type);
}

PyObject *raise_status(fksdb_status status, const fksdb_error *error)
{
    bool has_details = error != NULL && error->status == status;
    /* The import can run code that uses the error's owner again. */
    fksdb_error copy = {.status = status};
    if (has_details) {
        copy = *error;
    }
    PyObject *errors = PyImport_ImportModule("fksdb._errors");
    if (errors != NULL) {
        PyObject *result =
            PyObject_CallMethod(errors, "fail", "iiy", (int)status, copy.system_error,
                                has_details ? copy.message : fksdb_status_message(status));
        if (result != NULL) {
            Py_DECREF(result);
            PyErr_SetString(PyExc_SystemError, fksdb_status_message(status));
        }
        Py_DECREF(errors);
    }
    return NULL;
}

PyObject *raise_key_error(PyObject *key)
{
    PyObject *arguments = PyTuple_Pack(1, key);
    if (arguments != NULL) {
        PyErr_SetObject(PyExc_KeyError, arguments);
        Py_DECREF(arguments);
    }
    return NULL;
}

void name_place(const char *noun, uint64_t number, PyObject *key)
{
    PyObject *raised[3];
    PyErr_Fetch(&raised[0], &raised[1], &raised[2]);
    PyErr_NormalizeException(&raised[0], &raised[1], &raised[2]);
    PyObject *errors = PyImport_ImportModule("fksdb._errors");
    if (errors != NULL) {
        Py_XDECREF(PyObject_CallMethod(errors, "name_place", "OsKO", raised[1], noun,
                                       (unsigned long long)number, key != NULL ? key : Py_None));
        Py_DECREF(errors);
    }
    PyErr_Restore(raised[0], raised[1], raised[2]);
}

/* The arguments: the directory, a tuple of paths, the writer's flags, and a callback or None. */
static PyObject *assemble(PyObject *module, PyObject *arguments)
{
    (void)module;
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    const char *directory = NULL;
    PyObject *shards = NULL;
    unsigned long long flags = 0;
    PyObject *progress = NULL;
    fksdb_error error;
    work job;
    if (!PyArg_ParseTuple(arguments, "yO!KO", &directory, &PyTuple_Type, &shards, &flags,
                          &progress)) {
        return NULL;
    }
    size_t count = (size_t)PyTuple_Size(shards);
    const char **paths = PyMem_Calloc(count + 1, sizeof *paths);
    bool is_sound = paths != NULL || PyErr_NoMemory() != NULL;
    for (size_t i = 0; is_sound && i < count; i++) {
        is_sound = PyArg_Parse(PyTuple_GetItem(shards, (Py_ssize_t)i), "y", &paths[i]);
    }
    options.error = &error;
    options.flags = flags;
    options.progress = work_report;
    options.warning = work_warn;
    options.context = &job;
    if (is_sound) {
        work_begin(&job, progress);
        fksdb_status status = fksdb_set_assemble(directory, paths, count, &options);
        is_sound = work_end(&job) && (status == FKSDB_OK || work_fail_status(&job, status, &error));
    }
    PyMem_Free(paths);
    return is_sound ? Py_NewRef(Py_None) : NULL;
}

static PyObject *check(PyObject *module, PyObject *arguments)
{
    (void)module;
    fksdb_check_options options = FKSDB_CHECK_OPTIONS_INIT;
    const char *path = NULL;
    int is_quick = 0;
    unsigned threads = 0;
    PyObject *progress = NULL;
    fksdb_error error;
    work job;
    if (!PyArg_ParseTuple(arguments, "ypOI", &path, &is_quick, &progress, &threads)) {
        return NULL;
    }
    options.error = &error;
    options.flags = is_quick != 0 ? FKSDB_CHECK_QUICK : 0;
    options.threads = threads;
    options.progress = work_report;
    options.context = &job;
    work_begin(&job, progress);
    fksdb_status status = fksdb_check(path, &options);
    if (!work_end(&job)) {
        return NULL;
    }
    return status == FKSDB_OK ? Py_NewRef(Py_None) : raise_status(status, &error);
}

/* The arguments: the name of a type, its role, and bytes. Gives the text of a value's, or the bytes
 * that the text of a key stands for. */
static PyObject *convert_text(PyObject *module, PyObject *arguments)
{
    (void)module;
    const char *name = NULL;
    int role = FKSDB_KEYS;
    const char *given = NULL;
    Py_ssize_t size = 0;
    fksdb_type type;
    fksdb_error error = {0};
    if (!PyArg_ParseTuple(arguments, "spy#", &name, &role, &given, &size)) {
        return NULL;
    }
    fksdb_status status = fksdb_type_find(name, strlen(name), (fksdb_role)role, &type, &error);
    arena made = {0};
    size_t room = FKSDB_TYPE_TEXT_SIZE + (size_t)size;
    for (bool is_tight = status == FKSDB_OK; is_tight && arena_extend(&made, room) != NULL;) {
        status = role == FKSDB_KEYS
                     ? fksdb_type_parse(&type, given, (size_t)size, made.data, &room, &error)
                     : fksdb_type_format(&type, given, (size_t)size, made.data, &room, &error);
        is_tight = status == FKSDB_TOO_LARGE;
    }
    status = status == FKSDB_OK && made.data == NULL ? FKSDB_NO_MEMORY : status;
    PyObject *result = status == FKSDB_OK ? PyBytes_FromStringAndSize(made.data, (Py_ssize_t)room)
                                          : raise_status(status, &error);
    free(made.data);
    return result;
}

static bool add_type(PyObject *module, PyType_Spec *spec)
{
    PyObject *type = PyType_FromSpec(spec);
    bool is_added = type != NULL && PyModule_AddType(module, (PyTypeObject *)type) == 0;
    Py_XDECREF(type);
    return is_added;
}

static bool make_type(PyTypeObject **type, PyType_Spec *spec)
{
    if (*type == NULL) {
        *type = (PyTypeObject *)PyType_FromSpec(spec);
    }
    return *type != NULL;
}

static void count_fork(void)
{
    fork_count++;
}

PyMODINIT_FUNC PyInit__native(void);

PyMODINIT_FUNC PyInit__native(void)
{
    static PyMethodDef functions[] = {{"check", check, METH_VARARGS, NULL},
                                      {"assemble", assemble, METH_VARARGS, NULL},
                                      {"convert_text", convert_text, METH_VARARGS, NULL},
                                      {"stream", arrow_stream_arrays, METH_VARARGS, NULL},
                                      {"diff", diff_start, METH_VARARGS, NULL},
                                      {"write_patch", diff_write_patch, METH_VARARGS, NULL},
                                      {NULL, NULL, 0, NULL}};
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "fksdb._native", .m_size = -1,
                                     .m_methods = functions};
    static const char *const floats[] = {"f16", "f32", "f64"};
    for (size_t i = 0; i < 3; i++) {
        (void)fksdb_type_find(floats[i], 3, FKSDB_VALUES, &float_types[i], NULL);
    }
    if (pthread_atfork(NULL, NULL, count_fork) != 0) {
        return PyErr_NoMemory();
    }
    PyObject *module = PyModule_Create(&definition);
    if (module != NULL &&
        !(make_type(&handle_type, &handle_spec) && make_type(&scan_type, &scan_spec) &&
          make_type(&region_type, &region_spec) && make_type(&diff_type, &diff_spec) &&
          make_type(&array_type, &array_spec) && PyModule_AddType(module, array_type) == 0 &&
          add_type(module, &reader_spec) && add_type(module, &writer_spec) &&
          PyModule_AddStringConstant(module, "VERSION", fksdb_version()) == 0)) {
        Py_CLEAR(module);
    }
    return module;
}
