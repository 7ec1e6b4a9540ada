/* Keys and values, from their stored bytes to Python. */
#include "native.h"

const fksdb_type no_types[2] = {{.role = FKSDB_KEYS, .name = "text"},
                                {.role = FKSDB_VALUES, .name = "text"}};

fksdb_type float_types[3];

PyObject *number_object(fksdb_kind kind, fksdb_number number)
{
    if (kind == FKSDB_KIND_FLOAT) {
        return PyFloat_FromDouble(number.as_float);
    }
    return kind == FKSDB_KIND_SIGNED ? PyLong_FromLongLong(number.as_signed)
                                     : PyLong_FromUnsignedLongLong(number.as_unsigned);
}

static PyObject *unpack_number(const fksdb_type *type, const void *bytes)
{
    return number_object(type->kind, fksdb_type_unpack(type, bytes));
}

static PyObject *unpack_vector(const fksdb_type *type, const char *bytes)
{
    PyObject *list = PyList_New((Py_ssize_t)type->length);
    for (size_t i = 0; list != NULL && i < type->length; i++) {
        PyObject *number = unpack_number(type, bytes + i * type->width);
        if (number == NULL || PyList_SetItem(list, (Py_ssize_t)i, number) != 0) {
            Py_CLEAR(list);
        }
    }
    return list;
}

PyObject *decode(const fksdb_type *type, fksdb_slice bytes)
{
    char text[FKSDB_TYPE_TEXT_SIZE];
    size_t size = sizeof text;
    fksdb_error error;
    if (type->kind == FKSDB_KIND_TEXT || type->kind == FKSDB_KIND_HEX) {
        return PyBytes_FromStringAndSize(bytes.data, (Py_ssize_t)bytes.size);
    }
    if (fksdb_type_check(type, bytes.data, bytes.size, &error) != FKSDB_OK) {
        size = strlen(error.message);
        PyOS_snprintf(error.message + size, sizeof error.message - size, "; open it with raw=True");
        error.status =
            type->size != 0 && bytes.size != type->size ? FKSDB_WRONG_SIZE : error.status;
        return raise_status(error.status, &error);
    }
    if (type->width > 0) {
        return type->length > 0 ? unpack_vector(type, bytes.data) : unpack_number(type, bytes.data);
    }
    if (type->kind == FKSDB_KIND_IP) {
        (void)fksdb_type_format(type, bytes.data, bytes.size, text, &size, NULL);
        bytes = (fksdb_slice){text, size};
    }
    return PyUnicode_FromStringAndSize(bytes.data, (Py_ssize_t)bytes.size);
}

PyObject *decode_pair(const fksdb_type types[2], fksdb_slice key, fksdb_slice value)
{
    PyObject *first = decode(&types[0], key);
    PyObject *second = first != NULL ? decode(&types[1], value) : NULL;
    PyObject *pair = second != NULL ? PyTuple_Pack(2, first, second) : NULL;
    Py_XDECREF(first);
    Py_XDECREF(second);
    return pair;
}
