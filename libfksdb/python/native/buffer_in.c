/* Columns from the buffer protocol. */
#include "columns.h"

bool buffer_describe_item(const Py_buffer *view, column *self)
{
    const char *format = view->format != NULL ? view->format : "B";
    *self = (column){.layout = OF_NUMBERS, .width = (size_t)view->itemsize};
    self->is_big_endian = *format == '>' || *format == '!' || (*format != '<' && PY_BIG_ENDIAN);
    format += strspn(format, "@=<>!");
    const char *letter = format + strspn(format, "0123456789");
    if (letter[0] == '\0' || letter[1] != '\0') {
        return false;
    }
    if (strchr("sxwc", *letter) != NULL) {
        self->layout = *letter == 's' ? OF_PADDED : OF_FIXED;
        self->layout = *letter == 'w' ? OF_WIDE : self->layout;
        self->is_text = *letter == 'w';
        return true;
    }
    self->kind = strchr("efd", *letter) != NULL ? FKSDB_KIND_FLOAT : FKSDB_KIND_UNSIGNED;
    self->kind = strchr("bhilqn", *letter) != NULL ? FKSDB_KIND_SIGNED : self->kind;
    return letter == format && strchr("efdbhilqnBHILQN?", *letter) != NULL;
}

bool buffer_describe(const Py_buffer *view, column self[COLUMN_DEPTH])
{
    bool is_matrix = view->ndim == 2;
    column *item = self + is_matrix;
    if (!buffer_describe_item(view, item) ||
        (view->ndim != 1 && !(is_matrix && item->layout == OF_NUMBERS && view->shape[1] > 0))) {
        PyErr_Format(PyExc_TypeError,
                     "an array of %d dimensions with the format '%s' cannot be read as a column",
                     view->ndim, view->format != NULL ? view->format : "B");
        return false;
    }
    /* ctypes leaves out the strides. */
    item->stride = view->strides != NULL ? view->strides[is_matrix] : view->itemsize;
    if (is_matrix) {
        *self = (column){.layout = OF_LISTS, .length = (size_t)view->shape[1]};
        self->stride = view->strides != NULL ? view->strides[0] : view->shape[1] * view->itemsize;
    }
    self->data = view->buf;
    return true;
}
