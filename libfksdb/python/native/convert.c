/* Keys and values, to and from Python. */
#include "native.h"

#include <string.h>

/* Where an integer's i-th lowest byte lies. */
static size_t byte_place(codec type, size_t i)
{
    return type.is_key ? type.integer_size - 1 - i : i;
}

static bool refuse_type(codec type, PyObject *object)
{
    PyObject *name = PyType_GetName(Py_TYPE(object));
    if (name != NULL) {
        PyErr_Format(PyExc_TypeError, "a %s of this file must be %s, not %U",
                     type.is_key ? "key" : "value",
                     type.integer_size != 0 ? "an int" : "bytes-like or a str", name);
        Py_DECREF(name);
    }
    return false;
}

static bool take_integer(argument *self, codec type, PyObject *object)
{
    if (!PyIndex_Check(object)) {
        return refuse_type(type, object);
    }
    PyObject *integer = PyNumber_Index(object);
    if (integer == NULL) {
        return false;
    }
    unsigned long long number = PyLong_AsUnsignedLongLong(integer);
    Py_DECREF(integer);
    if ((number == ULLONG_MAX && PyErr_Occurred() != NULL) ||
        (type.integer_size == 4 && number > UINT32_MAX)) {
        PyErr_Format(PyExc_OverflowError, "a %s of this file must be from 0 to 2**%zu - 1",
                     type.is_key ? "key" : "value", 8 * type.integer_size);
        return false;
    }
    for (size_t i = 0; i < type.integer_size; i++) {
        self->integer[byte_place(type, i)] = (unsigned char)(number >> 8 * i);
    }
    self->bytes = (fksdb_slice){self->integer, type.integer_size};
    return true;
}

/* In a buffer's format, the names of fields stand between colons. */
static bool holds_pointers(const char *format)
{
    for (bool is_name = false; format != NULL && *format != '\0'; format++) {
        is_name ^= *format == ':';
        if (!is_name && *format == 'O') {
            return true;
        }
    }
    return false;
}

static bool take_buffer(argument *self, codec type, PyObject *object)
{
    if (!PyObject_CheckBuffer(object)) {
        return refuse_type(type, object);
    }
    if (PyObject_GetBuffer(object, &self->view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) != 0) {
        return false;
    }
    /* NumPy's integers have a buffer, but whoever passes one as a key means the number. */
    if (holds_pointers(self->view.format) ||
        (type.is_key && self->view.ndim == 0 && PyIndex_Check(object))) {
        PyBuffer_Release(&self->view);
        return refuse_type(type, object);
    }
    self->bytes = (fksdb_slice){self->view.len > 0 ? self->view.buf : "", (size_t)self->view.len};
    return true;
}

bool argument_take(argument *self, codec type, PyObject *object)
{
    char *data = NULL;
    Py_ssize_t size = 0;
    self->view.obj = NULL;
    if (type.integer_size != 0) {
        return take_integer(self, type, object);
    }
    if (PyBytes_CheckExact(object)) {
        PyBytes_AsStringAndSize(object, &data, &size);
        self->bytes.data = data;
    } else if (PyUnicode_Check(object)) {
        self->bytes.data = PyUnicode_AsUTF8AndSize(object, &size);
    } else {
        return take_buffer(self, type, object);
    }
    self->bytes.size = (size_t)size;
    return self->bytes.data != NULL;
}

void argument_release(argument *self)
{
    if (self->view.obj != NULL) {
        PyBuffer_Release(&self->view);
    }
}

int argument_take_key(argument *self, codec type, PyObject *object)
{
    if (argument_take(self, type, object)) {
        return 1;
    }
    if (type.integer_size == 0 || !PyErr_ExceptionMatches(PyExc_OverflowError)) {
        return -1;
    }
    PyErr_Clear();
    return 0;
}

PyObject *decode(codec type, fksdb_slice bytes)
{
    unsigned long long number = 0;
    if (type.integer_size == 0) {
        return PyBytes_FromStringAndSize(bytes.data, (Py_ssize_t)bytes.size);
    }
    if (bytes.size != type.integer_size) {
        fksdb_error error = {.status = FKSDB_WRONG_SIZE};
        PyOS_snprintf(error.message, sizeof error.message,
                      "a %s has %zu bytes, but the file's type is u%zu; open it with raw=True",
                      type.is_key ? "key" : "value", bytes.size, 8 * type.integer_size);
        return raise_status(error.status, &error);
    }
    for (size_t i = 0; i < bytes.size; i++) {
        number |= (unsigned long long)((const unsigned char *)bytes.data)[byte_place(type, i)]
                  << 8 * i;
    }
    return PyLong_FromUnsignedLongLong(number);
}

PyObject *decode_pair(const codec types[2], fksdb_slice key, fksdb_slice value)
{
    PyObject *first = decode(types[0], key);
    PyObject *second = first != NULL ? decode(types[1], value) : NULL;
    PyObject *pair = second != NULL ? PyTuple_Pack(2, first, second) : NULL;
    Py_XDECREF(first);
    Py_XDECREF(second);
    return pair;
}
