/* Keys and values, from Python to their stored bytes. */
#include "columns.h"

static const char *role_of(const fksdb_type *type)
{
    return type->role == FKSDB_KEYS ? "key" : "value";
}

static bool refuse_object(const fksdb_type *type, const char *wanted, PyObject *object)
{
    PyObject *name = PyType_GetName(Py_TYPE(object));
    if (name != NULL) {
        PyErr_Format(PyExc_TypeError, "a %s of this file must be %s, not %U", role_of(type), wanted,
                     name);
        Py_DECREF(name);
    }
    return false;
}

static bool require_valid(fksdb_status status, const fksdb_error *error)
{
    if (status != FKSDB_OK) {
        raise_status(status, error);
    }
    return status == FKSDB_OK;
}

static bool refuse_range(const fksdb_type *type)
{
    unsigned bits = 8 * type->width;
    if (type->kind == FKSDB_KIND_UNSIGNED) {
        PyErr_Format(PyExc_OverflowError, "a %s of this file must be from 0 to 2**%u - 1",
                     role_of(type), bits);
    } else if (type->kind == FKSDB_KIND_SIGNED) {
        PyErr_Format(PyExc_OverflowError, "a %s of this file must be from -2**%u to 2**%u - 1",
                     role_of(type), bits - 1, bits - 1);
    } else {
        PyErr_Format(PyExc_OverflowError, "a number is too large for the type %s", type->name);
    }
    return false;
}

/* Python compares an int and a float exactly. */
static bool require_exact(const fksdb_type *type, PyObject *object, const void *bytes)
{
    PyObject *integer = PyNumber_Index(object);
    PyObject *stored =
        integer != NULL ? number_object(type->kind, fksdb_type_unpack(type, bytes)) : NULL;
    int is_equal = stored != NULL ? PyObject_RichCompareBool(integer, stored, Py_EQ) : -1;
    if (is_equal == 0) {
        PyErr_Format(PyExc_ValueError, "%R cannot be converted exactly to the type %s", integer,
                     type->name);
    } else if (integer == NULL && PyErr_ExceptionMatches(PyExc_TypeError)) {
        PyErr_Clear(); /* an array has __index__ even if it holds a float */
        is_equal = 1;
    }
    Py_XDECREF(integer);
    Py_XDECREF(stored);
    return is_equal > 0;
}

static bool pack_number(const fksdb_type *type, PyObject *object, void *bytes)
{
    fksdb_number number = {0};
    if (type->kind == FKSDB_KIND_FLOAT) {
        number.as_float = PyFloat_AsDouble(object);
    } else if (!PyIndex_Check(object)) {
        return refuse_object(type, type->length > 0 ? "made of int" : "an int", object);
    } else {
        PyObject *integer = PyNumber_Index(object);
        if (integer == NULL) {
            return false;
        }
        number.as_unsigned = type->kind == FKSDB_KIND_SIGNED ? (uint64_t)PyLong_AsLongLong(integer)
                                                             : PyLong_AsUnsignedLongLong(integer);
        Py_DECREF(integer);
    }
    if (PyErr_Occurred() != NULL) {
        return PyErr_ExceptionMatches(PyExc_OverflowError) && refuse_range(type);
    }
    if (fksdb_type_pack(type, number, bytes) != FKSDB_OK) {
        return refuse_range(type);
    }
    return type->kind != FKSDB_KIND_FLOAT || !PyIndex_Check(object) ||
           require_exact(type, object, bytes);
}

static bool allocate(argument *self, size_t size)
{
    self->allocated = PyMem_Malloc(size);
    self->bytes = (fksdb_slice){self->allocated, size};
    return self->allocated != NULL || PyErr_NoMemory() != NULL;
}

/* A masked array's buffer and items have something at the masked places too. */
static bool require_unmasked(PyObject *object)
{
    static PyObject *last_plain; /* a static type, which cannot go away */
    PyObject *type = (PyObject *)Py_TYPE(object);
    if (type == last_plain || !PyObject_HasAttrString(type, "recordmask")) {
        last_plain =
            (PyType_GetFlags(Py_TYPE(object)) & Py_TPFLAGS_HEAPTYPE) == 0 ? type : last_plain;
        return true;
    }
    PyObject *module = PyImport_ImportModule("fksdb._columns");
    PyObject *result =
        module != NULL ? PyObject_CallMethod(module, "require_unmasked", "(O)", object) : NULL;
    Py_XDECREF(module);
    Py_XDECREF(result);
    return result != NULL;
}

/* Whether a buffer has a vector's very bytes, which are then taken. */
static bool take_if_stored(argument *self, const fksdb_type *type, PyObject *object)
{
    column item;
    if (!PyObject_CheckBuffer(object) ||
        PyObject_GetBuffer(object, &self->view, PyBUF_FULL_RO) != 0) {
        PyErr_Clear();
        return false;
    }
    self->bytes = (fksdb_slice){self->view.buf, type->size};
    return self->view.ndim == 1 && (size_t)self->view.len == type->size &&
           PyBuffer_IsContiguous(&self->view, 'C') && buffer_describe_item(&self->view, &item) &&
           item.layout == OF_NUMBERS && item.kind == type->kind && item.width == type->width &&
           !item.is_big_endian;
}

static bool take_vector(argument *self, const fksdb_type *type, PyObject *object)
{
    if (!require_unmasked(object)) {
        return false;
    }
    if (take_if_stored(self, type, object)) {
        return true;
    }
    bool is_bytes = PyBytes_Check(object) || PyByteArray_Check(object);
    if (!PySequence_Check(object) || PyUnicode_Check(object) ||
        (is_bytes && (type->width > 1 || type->kind != FKSDB_KIND_UNSIGNED))) {
        return refuse_object(type, "a sequence of numbers", object);
    }
    PyObject *numbers = PySequence_Tuple(object);
    if (numbers != NULL && PyTuple_Size(numbers) != (Py_ssize_t)type->length) {
        fksdb_error error = {.status = FKSDB_WRONG_SIZE};
        PyOS_snprintf(error.message, sizeof error.message,
                      "a value has %zd numbers, but the type is %s", PyTuple_Size(numbers),
                      type->name);
        Py_CLEAR(numbers);
        raise_status(error.status, &error);
    }
    bool is_taken = numbers != NULL && allocate(self, type->size);
    for (size_t i = 0; is_taken && i < type->length; i++) {
        is_taken = pack_number(type, PyTuple_GetItem(numbers, (Py_ssize_t)i),
                               (char *)self->allocated + i * type->width);
    }
    Py_XDECREF(numbers);
    return is_taken;
}

/* The objects of the module ipaddress print as the library reads them, and so does an int. */
static PyObject *text_of_network(const fksdb_type *type, PyObject *object, fksdb_slice *text)
{
    Py_ssize_t size = 0;
    if (!PyUnicode_Check(object) && !PyIndex_Check(object) &&
        !PyObject_HasAttrString(object, "max_prefixlen")) {
        refuse_object(type, "a str, an int, or an address or network of ipaddress", object);
        return NULL;
    }
    PyObject *string = PyObject_Str(object);
    text->data = string != NULL ? PyUnicode_AsUTF8AndSize(string, &size) : NULL;
    text->size = (size_t)size;
    if (text->data == NULL) {
        Py_CLEAR(string);
    }
    return string;
}

static bool take_network(argument *self, const fksdb_type *type, PyObject *object)
{
    fksdb_slice text;
    fksdb_error error;
    PyObject *string = text_of_network(type, object, &text);
    self->bytes = (fksdb_slice){self->small, sizeof self->small};
    bool is_taken =
        string != NULL && require_valid(fksdb_type_parse(type, text.data, text.size, self->small,
                                                         &self->bytes.size, &error),
                                        &error);
    Py_XDECREF(string);
    return is_taken;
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

/* NumPy's numbers and text have a buffer, but whoever passes one as a key hardly means its memory.
 * An array of numbers may be meant so, as a key of several. */
static bool review_items(argument *self, const fksdb_type *type, PyObject *object)
{
    const bool is_key = type->role == FKSDB_KEYS;
    column item;
    bool is_known = buffer_describe_item(&self->view, &item);
    if (holds_pointers(self->view.format) ||
        (is_key &&
         ((self->view.ndim == 0 && PyIndex_Check(object)) || (is_known && item.is_text)))) {
        return refuse_object(type, "bytes-like or a str", object);
    }
    if (!is_known || item.layout != OF_NUMBERS ||
        (item.width == 1 && item.kind != FKSDB_KIND_SIGNED)) {
        return true;
    }
    PyOS_snprintf(self->dtype, sizeof self->dtype, "%c%c%c", item.is_big_endian ? '>' : '<',
                  "uif"[item.kind - FKSDB_KIND_UNSIGNED], (int)('0' + item.width));
    return !is_key || item.width == 1 ||
           PyErr_WarnEx(PyExc_RuntimeWarning,
                        "numbers are taken as their memory for a key that has no such type; "
                        "if that is meant, pass tobytes()",
                        1) == 0;
}

static bool take_buffer(argument *self, const fksdb_type *type, PyObject *object)
{
    fksdb_error error;
    if (!PyObject_CheckBuffer(object)) {
        return refuse_object(type, "bytes-like or a str", object);
    }
    if (!require_unmasked(object) || PyObject_GetBuffer(object, &self->view, PyBUF_FULL_RO) != 0 ||
        !review_items(self, type, object)) {
        return false;
    }
    self->bytes = (fksdb_slice){self->view.len > 0 ? self->view.buf : "", (size_t)self->view.len};
    if (!PyBuffer_IsContiguous(&self->view, 'C') &&
        (!allocate(self, self->bytes.size) ||
         PyBuffer_ToContiguous(self->allocated, &self->view, self->view.len, 'C') != 0)) {
        return false;
    }
    return require_valid(fksdb_type_check(type, self->bytes.data, self->bytes.size, &error),
                         &error);
}

/* PyUnicode_AsUTF8AndSize leaves a copy attached to any text that is not ASCII. */
static bool take_text(argument *self, PyObject *object)
{
    enum { WORTH_ASKING = 4096 };
    char *data = NULL;
    Py_ssize_t size = 0;
    PyObject *is_ascii =
        PyUnicode_GetLength(object) > WORTH_ASKING
            ? PyObject_CallMethod((PyObject *)&PyUnicode_Type, "isascii", "O", object)
            : Py_NewRef(Py_False);
    if (is_ascii == Py_True) {
        data = (char *)PyUnicode_AsUTF8AndSize(object, &size);
    } else if (is_ascii != NULL && (self->owner = PyUnicode_AsUTF8String(object)) != NULL) {
        PyBytes_AsStringAndSize(self->owner, &data, &size);
    }
    Py_XDECREF(is_ascii);
    self->bytes = (fksdb_slice){data, (size_t)size};
    return data != NULL;
}

bool settle_hex_key(work *job, const fksdb_type *type, fksdb_cursor *cursor, fksdb_slice *key)
{
    size_t size = key->size;
    fksdb_status status = fksdb_cursor_find(cursor, key->data, key->size, NULL);
    if (status != FKSDB_NOT_FOUND && status != FKSDB_OTHER_SHARD) {
        return status == FKSDB_OK || work_fail_status(job, status, fksdb_cursor_error(cursor));
    }
    if (fksdb_type_parse(type, key->data, key->size, (void *)key->data, &size, NULL) == FKSDB_OK) {
        key->size = size;
        return true;
    }
    work_hold(job);
    return PyErr_WarnEx(PyExc_RuntimeWarning,
                        "this file's keys are hex, and a str that is given for one is not", 1) == 0;
}

static bool take_by_kind(argument *self, const fksdb_type *type, PyObject *object)
{
    char *data = NULL;
    Py_ssize_t size = 0;
    if (type->length > 0) {
        return take_vector(self, type, object);
    }
    if (type->width > 0) {
        self->bytes = (fksdb_slice){self->small, type->size};
        return pack_number(type, object, self->small);
    }
    if (type->kind == FKSDB_KIND_IP) {
        return take_network(self, type, object);
    }
    if (PyBytes_CheckExact(object) && type->kind != FKSDB_KIND_UTF8) {
        PyBytes_AsStringAndSize(object, &data, &size);
        self->bytes = (fksdb_slice){data, (size_t)size};
        return true;
    }
    if (!PyUnicode_Check(object)) {
        return take_buffer(self, type, object);
    }
    return take_text(self, object) &&
           (type->kind != FKSDB_KIND_HEX ||
            PyErr_WarnEx(PyExc_RuntimeWarning,
                         "a str is stored as its UTF-8 even for the type hex; pass "
                         "bytes.fromhex(text), or text.encode() if that is meant",
                         1) == 0);
}

static void argument_start(argument *self)
{
    self->view.obj = self->owner = NULL;
    self->allocated = NULL;
    self->dtype[0] = '\0';
}

static bool argument_end(argument *self, bool is_taken)
{
    if (!is_taken) {
        argument_release(self);
    }
    return is_taken;
}

bool argument_take(argument *self, const fksdb_type *type, PyObject *object)
{
    argument_start(self);
    return argument_end(self, take_by_kind(self, type, object));
}

/* As a copy, for settle_hex_key. */
static bool take_hex_text(argument *self, PyObject *object)
{
    argument_start(self);
    if (!take_text(self, object)) {
        return false;
    }
    fksdb_slice text = self->bytes;
    return argument_end(self, allocate(self, text.size) &&
                                  memcpy(self->allocated, text.data, text.size) != NULL);
}

void argument_release(argument *self)
{
    if (self->view.obj != NULL) {
        PyBuffer_Release(&self->view);
    }
    if (self->allocated != NULL) {
        PyMem_Free(self->allocated);
    }
    Py_XDECREF(self->owner);
}

int argument_take_key(argument *self, const fksdb_type *type, PyObject *object)
{
    if (type->kind == FKSDB_KIND_HEX && PyUnicode_Check(object)
            ? take_hex_text(self, object)
            : argument_take(self, type, object)) {
        return 1;
    }
    if (type->width == 0 || !PyErr_ExceptionMatches(PyExc_OverflowError)) {
        return -1;
    }
    PyErr_Clear();
    return 0;
}

size_t argument_take_keys(argument *self, const fksdb_type *type, PyObject *object)
{
    uint8_t networks[FKSDB_MAX_NETWORKS][FKSDB_NETWORK_SIZE];
    size_t count = 0;
    fksdb_slice text;
    fksdb_error error;
    if (type->kind != FKSDB_KIND_IP) {
        return argument_take(self, type, object);
    }
    argument_start(self);
    PyObject *string = text_of_network(type, object, &text);
    bool is_taken =
        string != NULL &&
        require_valid(fksdb_networks_parse(text.data, text.size, networks, &count, &error),
                      &error) &&
        allocate(self, count * FKSDB_NETWORK_SIZE);
    Py_XDECREF(string);
    if (!is_taken) {
        return 0;
    }
    memcpy(self->allocated, networks, self->bytes.size);
    return count;
}
