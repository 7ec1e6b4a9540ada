/* Growing bytes, and showing bytes to Python without a copy. */
#include "native.h"

bool arena_grow(arena *self, size_t more)
{
    size_t capacity = self->size + self->size / 2 + more + 4096;
    char *data = more < (size_t)PY_SSIZE_T_MAX - self->size ? realloc(self->data, capacity) : NULL;
    if (data != NULL) {
        self->data = data;
        self->capacity = capacity;
    }
    return data != NULL;
}

typedef struct {
    PyObject base;
    PyObject *owner; /* NULL if the bytes are its own */
    fksdb_slice bytes;
} region;

static int region_export(PyObject *object, Py_buffer *view, int flags)
{
    const region *self = (region *)object;
    return PyBuffer_FillInfo(view, object, (void *)self->bytes.data, (Py_ssize_t)self->bytes.size,
                             self->owner != NULL, flags);
}

static void region_free(PyObject *object)
{
    const region *self = (region *)object;
    if (self->owner == NULL) {
        free((void *)self->bytes.data);
    }
    Py_XDECREF(self->owner);
    object_free(object);
}

static PyType_Slot region_slots[] = {
    {Py_tp_dealloc, region_free}, {Py_bf_getbuffer, region_export}, {0, NULL}};
PyType_Spec region_spec = {"fksdb._native.Region", sizeof(region), 0, SEALED, region_slots};

static PyObject *view_of(region *made)
{
    PyObject *view = PyMemoryView_FromObject(&made->base);
    Py_DECREF(made);
    return view;
}

PyObject *region_view(PyObject *owner, fksdb_slice bytes)
{
    region *made = (region *)PyType_GenericAlloc(region_type, 0);
    if (made == NULL) {
        return NULL;
    }
    made->owner = Py_NewRef(owner);
    made->bytes = bytes;
    return view_of(made);
}

PyObject *arena_export(arena *self)
{
    region *made = arena_extend(self, 0) != NULL ? (region *)PyType_GenericAlloc(region_type, 0)
                                                 : (region *)PyErr_NoMemory();
    fksdb_slice bytes = {self->data, self->size};
    *self = (arena){0};
    if (made == NULL) {
        free((void *)bytes.data);
        return NULL;
    }
    made->bytes = bytes;
    return view_of(made);
}
