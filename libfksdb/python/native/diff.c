/* The differences between two open files: as an iterator, and as a patch. */
#include "native.h"

enum { KEYS_BETWEEN_SIGNALS = 1 << 16 };

typedef struct {
    PyObject base;
    handle *sides[2];
    fksdb_diff *diff;
    bool is_busy;
    fksdb_slice key;
    fksdb_change change; /* UNCHANGED unless it is yet to be given, as after a failed remote read */
} comparison;

/* Without the GIL. The change is UNCHANGED if it has found none yet. */
static fksdb_status find_change(fksdb_diff *diff, fksdb_slice *key, fksdb_change *change)
{
    PyThreadState *thread = PyEval_SaveThread();
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0;
         i < KEYS_BETWEEN_SIGNALS && status == FKSDB_OK && *change == FKSDB_KEY_UNCHANGED; i++) {
        status = fksdb_diff_next(diff, key, change);
    }
    PyEval_RestoreThread(thread);
    return status;
}

/* A lookup of a network that is absent would find one around it. */
static PyObject *values_on(handle *side, fksdb_slice key, bool is_absent)
{
    return is_absent ? PyList_New(0) : reader_values(side, key);
}

static PyObject *describe_change(const comparison *self, fksdb_slice key, fksdb_change change)
{
    PyObject *name = decode(&self->sides[change != FKSDB_KEY_REMOVED]->types[0], key);
    PyObject *before =
        name != NULL ? values_on(self->sides[0], key, change == FKSDB_KEY_ADDED) : NULL;
    PyObject *after =
        before != NULL ? values_on(self->sides[1], key, change == FKSDB_KEY_REMOVED) : NULL;
    PyObject *result = after != NULL ? PyTuple_Pack(3, name, before, after) : NULL;
    Py_XDECREF(name);
    Py_XDECREF(before);
    Py_XDECREF(after);
    return result;
}

static PyObject *comparison_next(PyObject *object)
{
    comparison *self = (comparison *)object;
    fksdb_status status = FKSDB_OK;
    while (status == FKSDB_OK && (self->is_busy || self->change == FKSDB_KEY_UNCHANGED)) {
        if (PyErr_CheckSignals() != 0) {
            return NULL;
        }
        if (self->is_busy) {
            PyErr_SetString(PyExc_RuntimeError, "another thread is using this iterator");
            return NULL;
        }
        self->is_busy = true;
        status = find_change(self->diff, &self->key, &self->change);
        self->is_busy = false;
    }
    if (status != FKSDB_OK) {
        self->change = FKSDB_KEY_UNCHANGED;
        return status == FKSDB_NOT_FOUND ? NULL
                                         : raise_status(status, fksdb_diff_error(self->diff));
    }
    self->is_busy = true;
    PyObject *result = describe_change(self, self->key, self->change);
    if (result != NULL || !PyErr_ExceptionMatches(PyExc_OSError)) {
        self->change = FKSDB_KEY_UNCHANGED;
    }
    self->is_busy = false;
    return result;
}

static void comparison_free(PyObject *object)
{
    comparison *self = (comparison *)object;
    fksdb_diff_close(self->diff);
    Py_DECREF(&self->sides[0]->base);
    Py_DECREF(&self->sides[1]->base);
    object_free(object);
}

static PyType_Slot diff_slots[] = {{Py_tp_dealloc, comparison_free},
                                   {Py_tp_iter, PyObject_SelfIter},
                                   {Py_tp_iternext, comparison_next},
                                   {0, NULL}};
PyType_Spec diff_spec = {"fksdb._native.Diff", sizeof(comparison), 0, SEALED, diff_slots};

/* The arguments: two handles. */
PyObject *diff_start(PyObject *module, PyObject *arguments)
{
    (void)module;
    PyObject *sides[2];
    if (!PyArg_ParseTuple(arguments, "O!O!", handle_type, &sides[0], handle_type, &sides[1])) {
        return NULL;
    }
    comparison *self = (comparison *)PyType_GenericAlloc(diff_type, 0);
    if (self == NULL) {
        return NULL;
    }
    self->change = FKSDB_KEY_UNCHANGED;
    self->sides[0] = (handle *)Py_NewRef(sides[0]);
    self->sides[1] = (handle *)Py_NewRef(sides[1]);
    if (fksdb_diff_open(self->sides[0]->db, self->sides[1]->db, &self->diff) != FKSDB_OK) {
        Py_DECREF(&self->base);
        return PyErr_NoMemory();
    }
    return &self->base;
}

/* The arguments: a path, two handles, the writer's flags, and a callback or None. */
PyObject *diff_write_patch(PyObject *module, PyObject *arguments)
{
    (void)module;
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    fksdb_error error;
    const char *path = NULL;
    handle *sides[2];
    unsigned long long flags = 0;
    PyObject *progress = NULL;
    work job;
    if (!PyArg_ParseTuple(arguments, "yO!O!KO", &path, handle_type, &sides[0], handle_type,
                          &sides[1], &flags, &progress)) {
        return NULL;
    }
    options.error = &error;
    options.flags = flags;
    options.progress = work_report;
    options.warning = work_warn;
    options.context = &job;
    work_begin(&job, progress);
    fksdb_status status = fksdb_patch_write(path, sides[0]->db, sides[1]->db, &options, NULL);
    if (!work_end(&job)) {
        return NULL;
    }
    return status == FKSDB_OK ? Py_NewRef(Py_None) : raise_status(status, &error);
}
