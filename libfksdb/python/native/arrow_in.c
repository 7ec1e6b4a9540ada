/* Columns from Arrow's C data interface. As its specification says, the producer is trusted. */
#include "columns.h"

static bool describe_number(const char *format, column *self)
{
    static const char *const letters[] = {ARROW_UNSIGNED, ARROW_SIGNED, ARROW_FLOAT};
    for (unsigned i = 0; format[0] > ' ' && format[1] == '\0' && i < 3; i++) {
        const char *found = strchr(letters[i], format[0]);
        if (found != NULL) {
            self->layout = OF_NUMBERS;
            self->kind = (fksdb_kind)(FKSDB_KIND_UNSIGNED + i);
            self->width = (size_t)1 << (found - letters[i]);
            return true;
        }
    }
    return false;
}

/* The bytes of most extension types mean something else: those of Polars' objects are addresses. */
static bool is_unknown_extension(const char *metadata)
{
    static const char *const known[] = {"arrow.uuid", "arrow.json", "arrow.fixed_shape_tensor"};
    static const char wanted[] = "ARROW:extension:name";
    int32_t count = 0;
    bool is_name = false;
    if (metadata != NULL) {
        memcpy(&count, metadata, sizeof count);
    }
    for (int64_t i = 0, at = sizeof count; i < 2 * (int64_t)count; i++) {
        int32_t size = 0;
        memcpy(&size, metadata + at, sizeof size);
        const char *text = metadata + at + sizeof size;
        for (size_t k = 0; is_name && k < sizeof known / sizeof *known; k++) {
            is_name = (size_t)size != strlen(known[k]) || memcmp(text, known[k], (size_t)size) != 0;
        }
        if (is_name) {
            return true;
        }
        is_name =
            i % 2 == 0 && size == sizeof wanted - 1 && memcmp(text, wanted, (size_t)size) == 0;
        at += (int64_t)sizeof size + size;
    }
    return false;
}

static bool describe_level(const arrow_schema *schema, column *self)
{
    static const struct {
        const char *format;
        column_layout layout;
        bool is_text;
        size_t width;
    } plain[] = {
        {"n", OF_NULLS, false, 0},  {"z", OF_OFFSETS, false, 4}, {"Z", OF_OFFSETS, false, 8},
        {"u", OF_OFFSETS, true, 4}, {"U", OF_OFFSETS, true, 8},  {"vz", OF_VIEWS, false, 16},
        {"vu", OF_VIEWS, true, 16}, {"+l", OF_LISTS, false, 4},  {"+L", OF_LISTS, false, 8}};
    const char *format = schema->format;
    *self = (column){.is_big_endian = PY_BIG_ENDIAN};
    if (is_unknown_extension(schema->metadata)) {
        return false;
    }
    for (size_t i = 0; i < sizeof plain / sizeof *plain; i++) {
        if (strcmp(format, plain[i].format) == 0) {
            self->layout = plain[i].layout;
            self->is_text = plain[i].is_text;
            self->width = plain[i].width;
            return true;
        }
    }
    if (strncmp(format, "w:", 2) == 0) {
        self->layout = OF_FIXED;
        self->width = strtoul(format + 2, NULL, 10);
        return true;
    }
    if (strncmp(format, "+w:", 3) == 0) {
        self->layout = OF_LISTS;
        self->length = strtoul(format + 3, NULL, 10);
        return self->length > 0;
    }
    return describe_number(format, self);
}

bool arrow_describe(const arrow_schema *schema, int64_t field, column self[COLUMN_DEPTH])
{
    if (field >= 0) {
        *self++ = (column){.layout = OF_FIELD, .field = field};
        schema = schema->children[field];
    }
    const char *name = schema->name != NULL ? schema->name : "";
    bool is_known = describe_level(schema, self);
    if (is_known && schema->dictionary != NULL) {
        self++->layout = OF_CODES;
        schema = schema->dictionary;
        is_known = schema->dictionary == NULL && describe_level(schema, self);
    }
    if (is_known && self->layout == OF_LISTS) {
        schema = schema->children[0];
        is_known = schema->dictionary == NULL && describe_level(schema, ++self) &&
                   self->layout == OF_NUMBERS;
    }
    if (!is_known) {
        PyErr_Format(
            PyExc_TypeError,
            "the column '%s' has %sArrow's format '%s'; cast it to integers, floats, text, "
            "bytes or lists of numbers",
            name, is_unknown_extension(schema->metadata) ? "an extension type over " : "",
            schema->format);
    }
    return is_known;
}

void arrow_bind(column *self, const arrow_array *batch)
{
    for (;; self++) {
        self->offset = batch->offset;
        self->buffers = batch->buffers;
        self->validity =
            batch->buffer_count > 0 && batch->null_count != 0 ? batch->buffers[0] : NULL;
        self->data = batch->buffer_count > 1 && batch->buffers[1] != NULL ? batch->buffers[1] : "";
        self->stride = (ptrdiff_t)self->width;
        if (self->layout < OF_LISTS) {
            return;
        }
        batch = self->layout == OF_CODES ? batch->dictionary : batch->children[self->field];
    }
}

static PyObject *list_fields(const arrow_schema *schema)
{
    PyObject *names = PyList_New(0);
    for (int64_t i = 0; names != NULL && i < schema->child_count; i++) {
        const char *text = schema->children[i]->name;
        PyObject *name = PyUnicode_FromString(text != NULL ? text : "");
        if (name == NULL || PyList_Append(names, name) != 0) {
            Py_CLEAR(names);
        }
        Py_XDECREF(name);
    }
    return names;
}

size_t arrow_choose(const arrow_schema *schema, PyObject *choose, int64_t fields[2])
{
    bool is_table = strcmp(schema->format, "+s") == 0;
    PyObject *names = is_table ? list_fields(schema) : Py_NewRef(Py_None);
    PyObject *chosen = names != NULL ? PyObject_CallFunctionObjArgs(choose, names, NULL) : NULL;
    long long numbers[2] = {-1, -1};
    size_t count = 0;
    if (chosen != NULL && PyArg_ParseTuple(chosen, "L|L", &numbers[0], &numbers[1])) {
        count = (size_t)PyTuple_Size(chosen);
        fields[0] = numbers[0];
        fields[1] = numbers[1];
    }
    Py_XDECREF(names);
    Py_XDECREF(chosen);
    return count;
}
