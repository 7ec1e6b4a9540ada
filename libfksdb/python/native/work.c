#include "native.h"

void work_begin(work *self, PyObject *progress)
{
    *self = (work){.progress = progress};
    self->thread = PyEval_SaveThread();
}

bool work_end(work *self)
{
    PyEval_RestoreThread(self->thread);
    return !self->has_raised;
}

int work_report(void *context, const char *stage, uint64_t done, uint64_t total)
{
    work *self = context;
    if (self->has_raised) {
        return 1;
    }
    PyEval_RestoreThread(self->thread);
    self->has_raised = PyErr_CheckSignals() != 0;
    if (!self->has_raised && self->progress != Py_None) {
        PyObject *result = PyObject_CallFunction(
            self->progress, "sKK", stage, (unsigned long long)done, (unsigned long long)total);
        self->has_raised = result == NULL;
        Py_XDECREF(result);
    }
    self->thread = PyEval_SaveThread();
    return self->has_raised;
}

void work_warn(void *context, const char *message)
{
    work *self = context;
    if (!self->has_raised) {
        PyEval_RestoreThread(self->thread);
        self->has_raised = PyErr_WarnFormat(PyExc_RuntimeWarning, 2, "%s", message) != 0;
        self->thread = PyEval_SaveThread();
    }
}
