/* Keys or values in Arrow's layout, and the base of fksdb.Column. */
#include "columns.h"

array *array_create(const fksdb_type *stored)
{
    array *self = calloc(1, sizeof *self);
    if (self == NULL) {
        return NULL;
    }
    const char *name = stored->kind == FKSDB_KIND_IP ? "utf8" : stored->name;
    atomic_init(&self->users, 1);
    self->stored = *stored;
    (void)fksdb_type_find(name, strlen(name), FKSDB_VALUES, &self->type, NULL);
    if (!arena_add(&self->offsets, (fksdb_slice){&(int64_t){0}, sizeof(int64_t)}) ||
        arena_extend(&self->data, 0) == NULL) {
        array_drop(self);
        return NULL;
    }
    return self;
}

void array_drop(array *self)
{
    if (self != NULL && atomic_fetch_sub(&self->users, 1) == 1) {
        free(self->validity.data);
        free(self->offsets.data);
        free(self->data.data);
        free(self);
    }
}

/* Adds the data of a row that has been checked. */
static bool add_data(array *self, fksdb_slice bytes)
{
    const fksdb_type *stored = &self->stored;
    char room[FKSDB_TYPE_TEXT_SIZE];
    if (bytes.data == NULL) {
        char *zeroes = arena_extend(&self->data, self->type.size);
        return zeroes != NULL && memset(zeroes, 0, self->type.size) != NULL;
    }
    if (stored->kind == FKSDB_KIND_IP) {
        size_t size = sizeof room;
        (void)fksdb_type_format(stored, bytes.data, bytes.size, room, &size, NULL);
        bytes = (fksdb_slice){room, size};
    } else if (stored->role == FKSDB_KEYS && stored->width != 0) {
        (void)fksdb_type_pack(&self->type, fksdb_type_unpack(stored, bytes.data), room);
        bytes.data = room;
    }
    return arena_add(&self->data, bytes);
}

fksdb_status array_append(array *self, fksdb_slice bytes, fksdb_error *error)
{
    if (bytes.data != NULL &&
        fksdb_type_check(&self->stored, bytes.data, bytes.size, error) != FKSDB_OK) {
        return error->status;
    }
    bool has_room = (self->length % 8 != 0 || arena_add(&self->validity, (fksdb_slice){"", 1})) &&
                    add_data(self, bytes) &&
                    (self->type.size != 0 ||
                     arena_add(&self->offsets, (fksdb_slice){&(int64_t){(int64_t)self->data.size},
                                                             sizeof(int64_t)}));
    if (!has_room) {
        *error = (fksdb_error){FKSDB_NO_MEMORY, 0, "out of memory"};
        return error->status;
    }
    ((uint8_t *)self->validity.data)[self->length / 8] |=
        (uint8_t)((bytes.data != NULL) << self->length % 8);
    self->null_count += bytes.data == NULL;
    self->length++;
    return FKSDB_OK;
}

PyObject *array_wrap(array *self)
{
    array_object *made = (array_object *)PyType_GenericAlloc(array_type, 0);
    if (made == NULL) {
        array_drop(self);
        return NULL;
    }
    made->items = self;
    return &made->base;
}

static Py_ssize_t array_length(PyObject *object)
{
    return (Py_ssize_t)((array_object *)object)->items->length;
}

static PyObject *array_item(PyObject *object, Py_ssize_t index)
{
    const array *self = ((array_object *)object)->items;
    size_t row = (size_t)index;
    if (row >= self->length) {
        return PyErr_Format(PyExc_IndexError, "there is no such row among %zu", self->length);
    }
    if ((((const uint8_t *)self->validity.data)[row / 8] >> row % 8 & 1) == 0) {
        return Py_NewRef(Py_None);
    }
    int64_t ends[] = {(int64_t)(row * self->type.size), (int64_t)((row + 1) * self->type.size)};
    if (self->type.size == 0) {
        memcpy(ends, self->offsets.data + row * sizeof *ends, sizeof ends);
    }
    return decode(&self->type,
                  (fksdb_slice){self->data.data + ends[0], (size_t)(ends[1] - ends[0])});
}

static PyObject *count_nulls(PyObject *object, PyObject *nothing)
{
    (void)nothing;
    return PyLong_FromSize_t(((array_object *)object)->items->null_count);
}

static void array_free(PyObject *object)
{
    array_drop(((array_object *)object)->items);
    object_free(object);
}

static PyMethodDef array_methods[] = {{"export", arrow_export_array, METH_NOARGS, NULL},
                                      {"count_nulls", count_nulls, METH_NOARGS, NULL},
                                      {NULL, NULL, 0, NULL}};
static PyType_Slot array_slots[] = {{Py_tp_dealloc, array_free},
                                    {Py_tp_methods, array_methods},
                                    {Py_sq_length, array_length},
                                    {Py_sq_item, array_item},
                                    {0, NULL}};
PyType_Spec array_spec = {"fksdb._native.Array", sizeof(array_object), 0, SEALED, array_slots};
