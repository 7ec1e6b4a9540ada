#include "native.h"

#include <stdarg.h>

void work_hold(work *self)
{
    if (self->thread != NULL) {
        PyEval_RestoreThread(self->thread);
        self->thread = NULL;
    }
}

void work_release(work *self)
{
    if (self->thread == NULL) {
        self->thread = PyEval_SaveThread();
    }
}

bool work_fail(work *self, PyObject *exception, const char *format, ...)
{
    va_list arguments;
    work_hold(self);
    va_start(arguments, format);
    PyErr_FormatV(exception, format, arguments);
    va_end(arguments);
    return false;
}

bool work_fail_status(work *self, fksdb_status status, const fksdb_error *error)
{
    work_hold(self);
    raise_status(status, error);
    return false;
}

void work_begin(work *self, PyObject *progress)
{
    *self = (work){.progress = progress};
    work_release(self);
}

bool work_end(work *self)
{
    work_hold(self);
    return !self->has_raised;
}

int work_report(void *context, const char *stage, uint64_t done, uint64_t total)
{
    work *self = context;
    if (self->has_raised) {
        return 1;
    }
    work_hold(self);
    self->has_raised = PyErr_CheckSignals() != 0;
    if (!self->has_raised && self->progress != Py_None) {
        PyObject *result = PyObject_CallFunction(
            self->progress, "sKK", stage, (unsigned long long)done, (unsigned long long)total);
        self->has_raised = result == NULL;
        Py_XDECREF(result);
    }
    work_release(self);
    return self->has_raised;
}

void work_warn(void *context, const char *message)
{
    work *self = context;
    if (!self->has_raised) {
        work_hold(self);
        self->has_raised = PyErr_WarnFormat(PyExc_RuntimeWarning, 2, "%s", message) != 0;
        work_release(self);
    }
}
