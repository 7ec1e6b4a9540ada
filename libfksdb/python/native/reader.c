/* The base of fksdb.Database: its lookups, each of which holds the handle while it runs. */
#include "native.h"

typedef struct {
    PyObject base;
    handle *source;    /* NULL once closed, or if it could not be unpickled */
    PyObject *failure; /* in the latter case: the class and the arguments of an exception */
} reader;

typedef PyObject *query(handle *source, PyObject *argument);

static inline PyObject *ask(PyObject *self, query *answer, PyObject *question)
{
    handle *source = ((reader *)self)->source;
    PyObject *failure = ((reader *)self)->failure;
    if (source == NULL && failure != NULL) {
        PyErr_SetObject(PyTuple_GetItem(failure, 0), PyTuple_GetItem(failure, 1));
        return NULL;
    }
    if (source == NULL) {
        PyErr_SetString(PyExc_ValueError, "the database is closed");
        return NULL;
    }
    Py_INCREF(&source->base);
    PyObject *result = answer(source, question);
    Py_DECREF(&source->base);
    return result;
}

#define DEFINE_METHOD(answer)                                                                      \
    static PyObject *call_##answer(PyObject *self, PyObject *question)                             \
    {                                                                                              \
        return ask(self, answer, question);                                                        \
    }

/* Looks a key up and makes the result, or gives NULL with a status or an exception. */
typedef PyObject *reply(handle *source, fksdb_cursor *cursor, fksdb_slice key,
                        fksdb_status *status);

/* Gives None if the key is absent. */
static PyObject *with_cursor(handle *source, PyObject *key, reply *make)
{
    argument wanted;
    int is_possible = argument_take_key(&wanted, &source->types[0], key);
    if (is_possible <= 0) {
        return is_possible == 0 ? Py_NewRef(Py_None) : NULL;
    }
    PyObject *result = NULL;
    fksdb_cursor *cursor = handle_take_cursor(source);
    if (cursor != NULL) {
        fksdb_status status = FKSDB_OK;
        if (source->types[0].kind != FKSDB_KIND_HEX || !PyUnicode_Check(key) ||
            settle_hex_key(&(work){0}, source->types, cursor, &wanted.bytes)) {
            result = make(source, cursor, wanted.bytes, &status);
        }
        if (handle_finish(source, cursor, status) && status == FKSDB_NOT_FOUND) {
            result = Py_NewRef(Py_None);
        }
    }
    argument_release(&wanted);
    return result;
}

static PyObject *first_value(handle *source, fksdb_cursor *cursor, fksdb_slice key,
                             fksdb_status *status)
{
    fksdb_slice value;
    *status = fksdb_cursor_find(cursor, key.data, key.size, &value);
    return *status == FKSDB_OK ? decode(&source->types[1], handle_note(source, value)) : NULL;
}

static PyObject *presence(handle *source, fksdb_cursor *cursor, fksdb_slice key,
                          fksdb_status *status)
{
    (void)source;
    *status = fksdb_cursor_find(cursor, key.data, key.size, NULL);
    return *status == FKSDB_OK ? Py_NewRef(Py_True) : NULL;
}

static PyObject *all_values(handle *source, fksdb_cursor *cursor, fksdb_slice key,
                            fksdb_status *status)
{
    fksdb_slice value;
    PyObject *list = PyList_New(0);
    fksdb_status step =
        list != NULL ? fksdb_cursor_find(cursor, key.data, key.size, &value) : FKSDB_NOT_FOUND;
    for (; list != NULL && step == FKSDB_OK; step = fksdb_cursor_next_value(cursor, &value)) {
        PyObject *item = decode(&source->types[1], handle_note(source, value));
        if (item == NULL || PyList_Append(list, item) != 0) {
            Py_CLEAR(list);
        }
        Py_XDECREF(item);
    }
    if (list != NULL && step != FKSDB_NOT_FOUND) {
        *status = step;
        Py_CLEAR(list);
    }
    return list;
}

PyObject *reader_values(handle *source, fksdb_slice key)
{
    fksdb_status status = FKSDB_OK;
    fksdb_cursor *cursor = handle_take_cursor(source);
    if (cursor == NULL) {
        return NULL;
    }
    PyObject *list = all_values(source, cursor, key, &status);
    handle_finish(source, cursor, status);
    return list;
}

static PyObject *value_view(handle *source, fksdb_cursor *cursor, fksdb_slice key,
                            fksdb_status *status)
{
    fksdb_slice value;
    *status = fksdb_cursor_find(cursor, key.data, key.size, &value);
    if (*status != FKSDB_OK) {
        return NULL;
    }
    if (!source->reuses_values) {
        return region_view(&source->base, value);
    }
    PyObject *copy = decode(&no_types[1], handle_note(source, value));
    PyObject *view = copy != NULL ? PyMemoryView_FromObject(copy) : NULL;
    Py_XDECREF(copy);
    return view;
}

static PyObject *key_position(handle *source, fksdb_cursor *cursor, fksdb_slice key,
                              fksdb_status *status)
{
    uint64_t position = 0;
    (void)source;
    *status = fksdb_cursor_position(cursor, key.data, key.size, &position);
    return *status == FKSDB_OK ? PyLong_FromUnsignedLongLong(position) : NULL;
}

static PyObject *floor_record(handle *source, fksdb_cursor *cursor, fksdb_slice key,
                              fksdb_status *status)
{
    fksdb_slice value;
    *status = fksdb_cursor_floor(cursor, key.data, key.size, &key, &value);
    return *status == FKSDB_OK ? decode_pair(source->types, key, handle_note(source, value)) : NULL;
}

static PyObject *prefix_record(handle *source, fksdb_cursor *cursor, fksdb_slice key,
                               fksdb_status *status)
{
    fksdb_slice value;
    *status = fksdb_cursor_longest_prefix(cursor, key.data, key.size, &key, &value);
    return *status == FKSDB_OK ? decode_pair(source->types, key, handle_note(source, value)) : NULL;
}

static PyObject *required(PyObject *result, PyObject *key)
{
    if (result != Py_None) {
        return result;
    }
    Py_DECREF(result);
    return raise_key_error(key);
}

static PyObject *find(handle *source, PyObject *key)
{
    return with_cursor(source, key, first_value);
}

static PyObject *find_presence(handle *source, PyObject *key)
{
    return with_cursor(source, key, presence);
}

static PyObject *get_all(handle *source, PyObject *key)
{
    PyObject *list = with_cursor(source, key, all_values);
    if (list != Py_None) {
        return list;
    }
    Py_DECREF(list);
    return PyList_New(0);
}

static PyObject *get_view(handle *source, PyObject *key)
{
    return required(with_cursor(source, key, value_view), key);
}

static PyObject *get_index(handle *source, PyObject *key)
{
    return required(with_cursor(source, key, key_position), key);
}

/* Asking takes longer than a floor, so a run of numbers of one size is judged by its first. */
static bool doubt_floor(handle *source, fksdb_slice key)
{
    if (source->undoubted_size == SIZE_MAX || source->undoubted_size == key.size) {
        return true;
    }
    const char *type = fksdb_type_suggest(source->db, key.data, key.size);
    source->undoubted_size = key.size > 0 && *(const char *)key.data <= '9' ? key.size : 0;
    source->undoubted_size = type != NULL ? SIZE_MAX : source->undoubted_size;
    return type == NULL ||
           PyErr_WarnFormat(PyExc_RuntimeWarning, 1,
                            "this file's keys were stored as text, which does not sort as they "
                            "do, so a floor may be wrong; build it with key_type='%s'",
                            type) == 0;
}

/* A number that is out of range may well have a floor, so it must not pass for absent. */
static PyObject *get_floor(handle *source, PyObject *key)
{
    argument trial;
    if (source->types[0].kind == FKSDB_KIND_HEX) {
        return with_cursor(source, key, floor_record);
    }
    if (!argument_take(&trial, &source->types[0], key)) {
        return NULL;
    }
    bool goes_on = doubt_floor(source, trial.bytes);
    argument_release(&trial);
    return goes_on ? with_cursor(source, key, floor_record) : NULL;
}

static PyObject *get_prefix(handle *source, PyObject *key)
{
    return with_cursor(source, key, prefix_record);
}

static PyObject *get_at(handle *source, PyObject *index)
{
    Py_ssize_t position = PyNumber_AsSsize_t(index, PyExc_IndexError);
    fksdb_cursor *cursor =
        PyErr_Occurred() == NULL && handle_know_info(source) ? handle_take_cursor(source) : NULL;
    fksdb_slice key;
    fksdb_slice value;
    if (cursor == NULL) {
        return NULL;
    }
    fksdb_status status = fksdb_cursor_at(
        cursor, (uint64_t)position + (position < 0 ? source->info.key_count : 0), &key, &value);
    PyObject *pair =
        status == FKSDB_OK ? decode_pair(source->types, key, handle_note(source, value)) : NULL;
    if (handle_finish(source, cursor, status) && status == FKSDB_NOT_FOUND) {
        PyErr_Format(PyExc_IndexError, "there is no position %zd among %llu keys", position,
                     (unsigned long long)source->info.key_count);
    }
    return pair;
}

/* The fields of fksdb.Info, as native u64. */
static PyObject *get_facts(handle *source, PyObject *nothing)
{
    (void)nothing;
    if (!handle_know_info(source)) {
        return NULL;
    }
    const fksdb_info *info = &source->info;
    const uint64_t facts[] = {info->format_version, info->is_compressed, info->is_fixed,
                              info->is_set,         info->shard_count,   info->key_count,
                              info->record_count,   info->key_bytes,     info->value_bytes,
                              info->file_bytes,     info->checksum};
    return PyBytes_FromStringAndSize((const char *)facts, sizeof facts);
}

static PyObject *get_identity(handle *source, PyObject *nothing)
{
    (void)nothing;
    return PyLong_FromUnsignedLongLong(fksdb_identity(source->db));
}

/* Whether a remote file has been found replaced, which any lookup tells. */
static PyObject *has_changed(handle *source, PyObject *nothing)
{
    (void)nothing;
    fksdb_cursor *cursor = handle_take_cursor(source);
    if (cursor == NULL) {
        return NULL;
    }
    fksdb_status status = fksdb_cursor_find(cursor, "", 0, NULL);
    bool is_known = status == FKSDB_CHANGED || status == FKSDB_OTHER_SHARD;
    return handle_finish(source, cursor, is_known ? FKSDB_OK : status)
               ? PyBool_FromLong(status == FKSDB_CHANGED)
               : NULL;
}

/* For the keys and the values: the name, the kind, the width and the length. */
static PyObject *get_types(handle *source, PyObject *nothing)
{
    (void)nothing;
    const fksdb_type *key = &source->types[0];
    const fksdb_type *value = &source->types[1];
    return Py_BuildValue("(siII)(siII)", key->name, key->kind, key->width, key->length, value->name,
                         value->kind, value->width, value->length);
}

/* That the values were written with, or "". */
static PyObject *get_dtype(handle *source, PyObject *nothing)
{
    (void)nothing;
    fksdb_slice name = {"", 0};
    (void)fksdb_metadata_get(source->db, FKSDB_VALUE_DTYPE_NAME, &name);
    return PyUnicode_DecodeLatin1(name.data, (Py_ssize_t)name.size, NULL);
}

/* That the file was opened from. */
static PyObject *get_buffer(handle *source, PyObject *nothing)
{
    (void)nothing;
    return PyBytes_FromStringAndSize(source->file->view.buf, source->file->view.len);
}

static PyObject *get_metadata(handle *source, PyObject *nothing)
{
    (void)nothing;
    fksdb_slice name;
    fksdb_slice value;
    fksdb_status status = FKSDB_OK;
    PyObject *list = PyList_New(0);
    for (size_t i = 0;
         list != NULL && (status = fksdb_metadata_at(source->db, i, &name, &value)) == FKSDB_OK;
         i++) {
        PyObject *entry = decode_pair(no_types, name, value);
        if (entry == NULL || PyList_Append(list, entry) != 0) {
            Py_CLEAR(list);
        }
        Py_XDECREF(entry);
    }
    if (list != NULL && status != FKSDB_NOT_FOUND) {
        Py_DECREF(list);
        return raise_status(status, NULL);
    }
    return list;
}

static PyObject *get_handle(handle *source, PyObject *nothing)
{
    (void)nothing;
    return Py_NewRef(&source->base);
}

DEFINE_METHOD(get_handle)
DEFINE_METHOD(get_all)
DEFINE_METHOD(get_view)
DEFINE_METHOD(get_index)
DEFINE_METHOD(get_floor)
DEFINE_METHOD(get_prefix)
DEFINE_METHOD(get_at)
DEFINE_METHOD(get_facts)
DEFINE_METHOD(get_identity)
DEFINE_METHOD(has_changed)
DEFINE_METHOD(get_types)
DEFINE_METHOD(get_dtype)
DEFINE_METHOD(get_buffer)
DEFINE_METHOD(get_metadata)
DEFINE_METHOD(batch_get_many)
DEFINE_METHOD(batch_gather)
DEFINE_METHOD(batch_lookup)
DEFINE_METHOD(batch_contains)
DEFINE_METHOD(batch_index)
DEFINE_METHOD(batch_take)
DEFINE_METHOD(arrow_stream_file)
DEFINE_METHOD(scan_start)

static PyObject *reader_get(PyObject *self, PyObject *const *arguments, Py_ssize_t count,
                            PyObject *names)
{
    Py_ssize_t total = count + (names != NULL ? PyTuple_Size(names) : 0);
    if (count < 1 || total > 2 ||
        (total > count &&
         PyUnicode_CompareWithASCIIString(PyTuple_GetItem(names, 0), "default") != 0)) {
        PyErr_SetString(PyExc_TypeError, "get() takes a key, and a default if you wish");
        return NULL;
    }
    PyObject *value = ask(self, find, arguments[0]);
    if (value != Py_None || total == 1) {
        return value;
    }
    Py_DECREF(value);
    return Py_NewRef(arguments[1]);
}

static PyObject *reader_item(PyObject *self, PyObject *key)
{
    return required(ask(self, find, key), key);
}

static int reader_contains(PyObject *self, PyObject *key)
{
    PyObject *answer = ask(self, find_presence, key);
    int result = answer == NULL ? -1 : answer == Py_True;
    Py_XDECREF(answer);
    return result;
}

static PyObject *count_keys(handle *source, PyObject *nothing)
{
    (void)nothing;
    return handle_know_info(source) ? PyLong_FromUnsignedLongLong(source->info.key_count) : NULL;
}

static Py_ssize_t reader_length(PyObject *self)
{
    PyObject *count = ask(self, count_keys, NULL);
    Py_ssize_t length = count != NULL ? PyLong_AsSsize_t(count) : -1;
    Py_XDECREF(count);
    return length;
}

/* Takes over both references, of which at least one is NULL. */
static PyObject *become(PyObject *object, handle *source, PyObject *failure)
{
    reader *self = (reader *)object;
    const reader old = {.source = self->source, .failure = self->failure};
    self->source = source;
    self->failure = failure;
    Py_XDECREF((PyObject *)old.source);
    Py_XDECREF(old.failure);
    return Py_NewRef(Py_None);
}

static PyObject *reader_close(PyObject *self, PyObject *nothing)
{
    (void)nothing;
    return become(self, NULL, NULL);
}

static PyObject *reader_open(PyObject *self, PyObject *arguments)
{
    handle *opened = handle_open(arguments);
    return opened != NULL ? become(self, opened, NULL) : NULL;
}

static PyObject *reader_share(PyObject *self, PyObject *arguments)
{
    PyObject *other = NULL;
    return PyArg_ParseTuple(arguments, "O!", handle_type, &other)
               ? become(self, (handle *)Py_NewRef(other), NULL)
               : NULL;
}

static PyObject *reader_fail(PyObject *self, PyObject *arguments)
{
    PyObject *parts[2];
    return PyArg_ParseTuple(arguments, "OO", &parts[0], &parts[1])
               ? become(self, NULL, Py_NewRef(arguments))
               : NULL;
}

static PyObject *reader_is_closed(PyObject *self, void *context)
{
    (void)context;
    return PyBool_FromLong(((reader *)self)->source == NULL && ((reader *)self)->failure == NULL);
}

static void reader_free(PyObject *self)
{
    Py_DECREF(become(self, NULL, NULL));
    object_free(self);
}

#define DOCUMENT(name, parameters, text) name "($self, " parameters ")\n--\n\n" text

static PyMethodDef reader_methods[] = {
    {"get", METHOD(reader_get), METH_FASTCALL | METH_KEYWORDS,
     DOCUMENT("get", "key, /, default=None", "The first value of a key, or the default.")},
    {"get_all", call_get_all, METH_O,
     DOCUMENT("get_all", "key, /",
              "A list of every value of a key, in the order they were added.")},
    {"view", call_get_view, METH_O,
     DOCUMENT("view", "key, /",
              "The first value as a read-only memoryview, with no copy unless the file is "
              "compressed. It stays valid after close().")},
    {"floor", call_get_floor, METH_O,
     DOCUMENT("floor", "key, /",
              "The (key, value) of the greatest key that is not above this one, or None.")},
    {"longest_prefix", call_get_prefix, METH_O,
     DOCUMENT("longest_prefix", "key, /",
              "The (key, value) of the longest key that this one starts with, or None.")},
    {"at", call_get_at, METH_O,
     DOCUMENT("at", "position, /",
              "The (key, value) at a position. A negative one counts from the end.")},
    {"index", call_get_index, METH_O,
     DOCUMENT("index", "key, /", "The position of a key, from 0 to len(self) - 1.")},
    {"close", reader_close, METH_NOARGS,
     DOCUMENT("close", "/",
              "Lets go of the file. Views, iterators and running calls keep it until they end.")},
    {"_open", reader_open, METH_VARARGS, NULL},
    {"_handle", call_get_handle, METH_NOARGS, NULL},
    {"_facts", call_get_facts, METH_NOARGS, NULL},
    {"_identity", call_get_identity, METH_NOARGS, NULL},
    {"_has_changed", call_has_changed, METH_NOARGS, NULL},
    {"_types", call_get_types, METH_NOARGS, NULL},
    {"_dtype", call_get_dtype, METH_NOARGS, NULL},
    {"_buffer", call_get_buffer, METH_NOARGS, NULL},
    {"_metadata", call_get_metadata, METH_NOARGS, NULL},
    {"_share", reader_share, METH_VARARGS, NULL},
    {"_fail", reader_fail, METH_VARARGS, NULL},
    {"_get_many", call_batch_get_many, METH_O, NULL},
    {"_lookup", call_batch_lookup, METH_O, NULL},
    {"_contains_many", call_batch_contains, METH_O, NULL},
    {"_index_many", call_batch_index, METH_VARARGS, NULL},
    {"_take", call_batch_take, METH_VARARGS, NULL},
    {"_stream", call_arrow_stream_file, METH_NOARGS, NULL},
    {"_gather", call_batch_gather, METH_VARARGS, NULL},
    {"_scan", call_scan_start, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL}};

static PyGetSetDef reader_fields[] = {
    {"closed", reader_is_closed, NULL, "Whether close() has been called.", NULL},
    {NULL, NULL, NULL, NULL, NULL}};

static PyType_Slot reader_slots[] = {{Py_tp_dealloc, reader_free},
                                     {Py_tp_methods, reader_methods},
                                     {Py_tp_getset, reader_fields},
                                     {Py_mp_subscript, reader_item},
                                     {Py_mp_length, reader_length},
                                     {Py_sq_contains, reader_contains},
                                     {0, NULL}};
PyType_Spec reader_spec = {"fksdb._native.Reader", sizeof(reader), 0, EXTENSIBLE, reader_slots};
