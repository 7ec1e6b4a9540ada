/* Reading a remote file through a fetcher of _remote.py. The library calls back with or without the
 * GIL, and perhaps on a thread of an Arrow consumer's. */
#include "native.h"

static PyObject *list_reads(const fksdb_read *reads, size_t count)
{
    PyObject *list = PyList_New(0);
    for (size_t i = 0; list != NULL && i < count; i++) {
        PyObject *item = Py_BuildValue("sKn", reads[i].name, (unsigned long long)reads[i].offset,
                                       (Py_ssize_t)reads[i].size);
        if (item == NULL || PyList_Append(list, item) != 0) {
            Py_CLEAR(list);
        }
        Py_XDECREF(item);
    }
    return list;
}

/* From a list of bytes. */
static bool fill_read(fksdb_read *read, PyObject *parts)
{
    Py_ssize_t count = parts != NULL ? PyList_Size(parts) : -1;
    for (Py_ssize_t i = 0; i < count; i++) {
        char *bytes = NULL;
        Py_ssize_t size = 0;
        if (PyBytes_AsStringAndSize(PyList_GetItem(parts, i), &bytes, &size) != 0) {
            return false;
        }
        if ((size_t)size > read->size - read->filled) {
            return PyErr_Format(PyExc_OverflowError, "more bytes than were asked for") != NULL;
        }
        memcpy((char *)read->buffer + read->filled, bytes, (size_t)size);
        read->filled += (size_t)size;
    }
    return count >= 0;
}

/* Takes the exception that is set. */
static fksdb_status explain_failure(fksdb_error *error)
{
    PyObject *raised[3];
    int status = FKSDB_IO_ERROR;
    const char *cause = NULL;
    PyErr_Fetch(&raised[0], &raised[1], &raised[2]);
    PyErr_NormalizeException(&raised[0], &raised[1], &raised[2]);
    PyObject *errors = PyImport_ImportModule("fksdb._errors");
    PyObject *told =
        errors != NULL ? PyObject_CallMethod(errors, "explain_read", "(O)", raised[1]) : NULL;
    if (told != NULL && PyArg_ParseTuple(told, "iis", &status, &error->system_error, &cause)) {
        PyOS_snprintf(error->message, sizeof error->message, "%s", cause);
    }
    PyErr_Clear();
    Py_XDECREF(told);
    Py_XDECREF(errors);
    for (size_t i = 0; i < 3; i++) {
        Py_XDECREF(raised[i]);
    }
    return (fksdb_status)status;
}

fksdb_status remote_read(void *fetcher, fksdb_read *reads, size_t count, fksdb_error *error)
{
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *asked = list_reads(reads, count);
    PyObject *answers = asked != NULL ? PyObject_CallFunctionObjArgs(fetcher, asked, NULL) : NULL;
    bool is_filled = answers != NULL;
    for (size_t i = 0; is_filled && i < count; i++) {
        is_filled = fill_read(&reads[i], PyList_GetItem(answers, (Py_ssize_t)i));
    }
    fksdb_status status = is_filled ? FKSDB_OK : explain_failure(error);
    Py_XDECREF(asked);
    Py_XDECREF(answers);
    PyGILState_Release(state);
    return status;
}
