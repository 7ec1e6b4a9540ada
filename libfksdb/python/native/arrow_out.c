/* Arrays and streams for Arrow's consumers. Those may call back on any thread, without the GIL, and
 * may move a child out of its parent. So no callback needs Python, and each struct owns its part.
 */
#include "columns.h"

#include <errno.h>

enum { BATCH_ROWS = 1 << 16, BATCH_BYTES = 8 << 20 };

typedef struct {
    char format[32];
    arrow_schema *pointers[2], children[2];
} schema_part;

static void release_schema(arrow_schema *self)
{
    for (int64_t i = 0; i < self->child_count; i++) {
        ARROW_RELEASE(self->children[i]);
    }
    free(self->own);
    self->release = NULL;
}

/* Gives the children, which start as released; or NULL. */
static arrow_schema *start_schema(arrow_schema *self, const char *name, const char *format,
                                  int64_t child_count)
{
    schema_part *own = calloc(1, sizeof *own);
    if (own == NULL) {
        return NULL;
    }
    (void)snprintf(own->format, sizeof own->format, "%s", format);
    own->pointers[0] = &own->children[0];
    own->pointers[1] = &own->children[1];
    *self =
        (arrow_schema){own->format,    name, NULL, ARROW_NULLABLE, child_count, own->pointers, NULL,
                       release_schema, own};
    return own->children;
}

/* After a failure, this and the like leave a struct that is yet to be released. */
static bool export_type(arrow_schema *self, const char *name, const fksdb_type *type)
{
    static const char *const letters[] = {ARROW_UNSIGNED, ARROW_SIGNED, ARROW_FLOAT};
    char format[32] = "Z";
    if (type->length > 0) {
        (void)snprintf(format, sizeof format, "+w:%u", (unsigned)type->length);
        self = start_schema(self, name, format, 1);
        name = "item";
    }
    if (type->width > 0) {
        format[0] = letters[type->kind - FKSDB_KIND_UNSIGNED][__builtin_ctz(type->width)];
    } else if (type->kind == FKSDB_KIND_UTF8 || type->kind == FKSDB_KIND_IP) {
        format[0] = 'U';
    }
    format[1] = '\0';
    return self != NULL && start_schema(self, name, format, 0) != NULL;
}

typedef struct {
    array *items; /* NULL for a table */
    const void *buffers[3];
    arrow_array *pointers[2], children[2];
} array_part;

static void release_array(arrow_array *self)
{
    for (int64_t i = 0; i < self->child_count; i++) {
        ARROW_RELEASE(self->children[i]);
    }
    array_drop(((array_part *)self->own)->items);
    free(self->own);
    self->release = NULL;
}

/* It has one buffer, and no nulls. */
static array_part *start_array(arrow_array *self, array *items, size_t length, int64_t child_count)
{
    array_part *own = calloc(1, sizeof *own);
    if (own == NULL) {
        return NULL;
    }
    if (items != NULL) {
        atomic_fetch_add(&items->users, 1);
    }
    own->items = items;
    own->pointers[0] = &own->children[0];
    own->pointers[1] = &own->children[1];
    *self = (arrow_array){(int64_t)length, 0,  0, 1, child_count, own->buffers, own->pointers, NULL,
                          release_array,   own};
    return own;
}

static bool export_items(arrow_array *self, array *items)
{
    const fksdb_type *type = &items->type;
    array_part *own = start_array(self, items, items->length, type->length > 0);
    if (own != NULL && items->null_count > 0) {
        self->null_count = (int64_t)items->null_count;
        own->buffers[0] = items->validity.data;
    }
    if (own != NULL && type->length > 0) {
        self = own->children;
        own = start_array(self, items, items->length * type->length, 0);
    }
    if (own == NULL) {
        return false;
    }
    self->buffer_count = type->size != 0 ? 2 : 3;
    own->buffers[1] = items->offsets.data;
    own->buffers[self->buffer_count - 1] = items->data.data;
    return true;
}

/* ---- Streams ---- */

/* A file's records, or else one batch that is ready. */
typedef struct {
    fksdb_type types[2];
    shared_file *file;
    fksdb_cursor *cursor;
    array *batch[2];
    fksdb_error error;
} stream_part;

static int fail_memory(stream_part *own)
{
    own->error = (fksdb_error){FKSDB_NO_MEMORY, 0, "out of memory"};
    return ENOMEM;
}

static int give_schema(arrow_stream *self, arrow_schema *schema)
{
    stream_part *own = self->own;
    schema->release = NULL;
    arrow_schema *fields = start_schema(schema, "", "+s", 2);
    if (fields == NULL || !export_type(&fields[0], "key", &own->types[0]) ||
        !export_type(&fields[1], "value", &own->types[1])) {
        ARROW_RELEASE(schema);
        return fail_memory(own);
    }
    return 0;
}

static void read_batch(stream_part *own)
{
    array *keys = own->batch[0] = array_create(&own->types[0]);
    array *values = own->batch[1] = array_create(&own->types[1]);
    if (keys == NULL || values == NULL) {
        fail_memory(own);
        return;
    }
    for (fksdb_status status = FKSDB_OK; status == FKSDB_OK && keys->length < BATCH_ROWS &&
                                         keys->data.size + values->data.size < BATCH_BYTES;) {
        fksdb_slice key;
        fksdb_slice value;
        status = fksdb_cursor_next(own->cursor, &key, &value);
        if (status == FKSDB_OK) {
            status = array_append(keys, key, &own->error);
        } else if (status != FKSDB_NOT_FOUND) {
            own->error = *fksdb_cursor_error(own->cursor);
        }
        if (status == FKSDB_OK) {
            status = array_append(values, value, &own->error);
        }
    }
}

static void drop_batch(stream_part *own)
{
    for (size_t i = 0; i < 2; i++) {
        array_drop(own->batch[i]);
        own->batch[i] = NULL;
    }
}

/* A failure is final, so that no consumer goes on behind lost records. */
static int give_batch(arrow_stream *self, arrow_array *batch)
{
    stream_part *own = self->own;
    batch->release = NULL;
    if (own->cursor != NULL && own->error.status == FKSDB_OK) {
        read_batch(own);
    }
    if (own->error.status == FKSDB_OK && own->batch[0] != NULL && own->batch[0]->length > 0) {
        array_part *table = start_array(batch, NULL, own->batch[0]->length, 2);
        if (table == NULL || !export_items(&table->children[0], own->batch[0]) ||
            !export_items(&table->children[1], own->batch[1])) {
            ARROW_RELEASE(batch);
            fail_memory(own);
        }
    }
    drop_batch(own);
    if (own->error.status == FKSDB_OK) {
        return 0;
    }
    return own->error.status == FKSDB_NO_MEMORY ? ENOMEM : EIO;
}

static const char *give_error(arrow_stream *self)
{
    return ((stream_part *)self->own)->error.message;
}

static void release_stream(arrow_stream *self)
{
    stream_part *own = self->own;
    drop_batch(own);
    fksdb_cursor_close(own->cursor);
    shared_file_drop(own->file);
    free(own);
    self->release = NULL;
}

/* ---- Capsules ---- */

static void free_capsule(PyObject *capsule)
{
    const char *name = PyCapsule_GetName(capsule);
    void *content = PyCapsule_GetPointer(capsule, name);
    if (strcmp(name, SCHEMA_CAPSULE) == 0) {
        ARROW_RELEASE((arrow_schema *)content);
    } else if (strcmp(name, ARRAY_CAPSULE) == 0) {
        ARROW_RELEASE((arrow_array *)content);
    } else {
        ARROW_RELEASE((arrow_stream *)content);
    }
    free(content);
}

/* Its struct starts as released. */
static PyObject *make_capsule(const char *name, size_t size)
{
    if (PY_BIG_ENDIAN) {
        return PyErr_Format(PyExc_NotImplementedError,
                            "Arrow output needs a little-endian machine");
    }
    void *content = calloc(1, size);
    PyObject *capsule =
        content != NULL ? PyCapsule_New(content, name, free_capsule) : PyErr_NoMemory();
    if (capsule == NULL) {
        free(content);
    }
    return capsule;
}

PyObject *arrow_export_array(PyObject *object, PyObject *nothing)
{
    (void)nothing;
    array *items = ((array_object *)object)->items;
    PyObject *schema = make_capsule(SCHEMA_CAPSULE, sizeof(arrow_schema));
    PyObject *data = schema != NULL ? make_capsule(ARRAY_CAPSULE, sizeof(arrow_array)) : NULL;
    PyObject *pair = NULL;
    if (data != NULL) {
        bool is_made =
            export_type(PyCapsule_GetPointer(schema, SCHEMA_CAPSULE), "", &items->type) &&
            export_items(PyCapsule_GetPointer(data, ARRAY_CAPSULE), items);
        pair = is_made ? PyTuple_Pack(2, schema, data) : PyErr_NoMemory();
    }
    Py_XDECREF(schema);
    Py_XDECREF(data);
    return pair;
}

static PyObject *make_stream(stream_part **own)
{
    PyObject *capsule = make_capsule(STREAM_CAPSULE, sizeof(arrow_stream));
    *own = capsule != NULL ? calloc(1, sizeof **own) : NULL;
    if (*own == NULL) {
        Py_XDECREF(capsule);
        return capsule != NULL ? PyErr_NoMemory() : NULL;
    }
    *(arrow_stream *)PyCapsule_GetPointer(capsule, STREAM_CAPSULE) =
        (arrow_stream){give_schema, give_batch, give_error, release_stream, *own};
    return capsule;
}

PyObject *arrow_stream_file(handle *source, PyObject *nothing)
{
    (void)nothing;
    stream_part *own = NULL;
    PyObject *capsule = make_stream(&own);
    if (own == NULL) {
        return NULL;
    }
    memcpy(own->types, source->types, sizeof own->types);
    own->file = source->file;
    atomic_fetch_add(&own->file->users, 1);
    if (fksdb_cursor_open(source->db, FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER, &own->cursor) !=
        FKSDB_OK) {
        Py_DECREF(capsule);
        return PyErr_NoMemory();
    }
    return capsule;
}

PyObject *arrow_stream_arrays(PyObject *module, PyObject *arguments)
{
    (void)module;
    array_object *given[2];
    stream_part *own = NULL;
    if (!PyArg_ParseTuple(arguments, "O!O!", array_type, &given[0], array_type, &given[1])) {
        return NULL;
    }
    if (given[0]->items->length != given[1]->items->length) {
        return PyErr_Format(PyExc_ValueError, "the columns differ in length");
    }
    PyObject *capsule = make_stream(&own);
    for (size_t i = 0; own != NULL && i < 2; i++) {
        own->types[i] = given[i]->items->type;
        own->batch[i] = given[i]->items;
        atomic_fetch_add(&own->batch[i]->users, 1);
    }
    return capsule;
}
