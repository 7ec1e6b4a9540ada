/* Giving records to a writer: one, many pairs, or two columns. */
#include "columns.h"
#include "writer.h"

static bool start_change(writer *self)
{
    self->has_changes = true;
    if (self->forks_warned_of == fork_count) {
        return true;
    }
    self->forks_warned_of = fork_count;
    return PyErr_WarnEx(PyExc_RuntimeWarning,
                        "this process has a copy of its parent's writer, so its records will not "
                        "be in the parent's file; send them to the parent, or write shards",
                        1) == 0;
}

/* A range of addresses is several keys side by side. A value of NULL deletes. It needs no GIL. */
static inline fksdb_status write_keys(const writer *self, fksdb_slice keys,
                                      const fksdb_slice *value, uint64_t origin)
{
    size_t size = self->types[0].kind == FKSDB_KIND_IP ? FKSDB_NETWORK_SIZE : keys.size;
    fksdb_status status = FKSDB_OK;
    size_t at = 0;
    do {
        const char *key = (const char *)keys.data + at;
        status = value != NULL ? fksdb_writer_add_from(self->build, key, size, value->data,
                                                       value->size, origin)
                               : fksdb_writer_delete(self->build, key, size);
        at += size;
    } while (status == FKSDB_OK && at < keys.size);
    return status;
}

/* The library names the record of any other error itself. */
static bool require_written(writer *self, fksdb_status status, const char *noun, uint64_t number)
{
    if (!writer_require(self, status) && status == FKSDB_TOO_LARGE) {
        name_place(noun, number, NULL);
    }
    return status == FKSDB_OK;
}

/* The metadata keeps the dtype of values that are arrays, so that gather can tell a wrong one. */
static bool note_dtype(writer *self, const char *dtype)
{
    if (dtype[0] == '\0' || self->dtype[0] == '?' || strcmp(dtype, self->dtype) == 0) {
        return true;
    }
    if (self->dtype[0] == '\0') {
        memcpy(self->dtype, dtype, sizeof self->dtype);
        return writer_require(self, fksdb_writer_set_metadata(self->build, FKSDB_VALUE_DTYPE_NAME,
                                                              dtype, strlen(dtype)));
    }
    int outcome = PyErr_WarnFormat(PyExc_RuntimeWarning, 1,
                                   "record %llu has the dtype %s, but earlier values have %s; "
                                   "a value_type would convert them",
                                   (unsigned long long)self->count, dtype, self->dtype);
    self->dtype[0] = '?';
    (void)fksdb_writer_remove_metadata(self->build, FKSDB_VALUE_DTYPE_NAME);
    return outcome == 0;
}

static void release_record(argument parts[2])
{
    argument_release(&parts[0]);
    argument_release(&parts[1]);
}

static bool take_record(writer *self, PyObject *key, PyObject *value, argument parts[2])
{
    self->count++;
    self->may_choose[0] = self->may_choose[1] = false;
    bool has_key = argument_take_keys(&parts[0], &self->types[0], key) > 0;
    if (!has_key || !argument_take(&parts[1], &self->types[1], value)) {
        if (has_key) {
            argument_release(&parts[0]);
        }
        name_place("record", self->count, key);
        return false;
    }
    if (!note_dtype(self, parts[1].dtype)) {
        release_record(parts);
        return false;
    }
    return true;
}

/* It keeps the GIL: giving it up for each record would mean waiting for it each time. */
static bool write_one(writer *self, const argument parts[2])
{
    return require_written(self, write_keys(self, parts[0].bytes, &parts[1].bytes, self->count),
                           "record", self->count);
}

bool writer_add(writer *self, PyObject *arguments)
{
    PyObject *key = NULL;
    PyObject *value = NULL;
    argument parts[2];
    if (!PyArg_UnpackTuple(arguments, "add", 2, 2, &key, &value) || !start_change(self) ||
        !take_record(self, key, value, parts)) {
        return false;
    }
    bool is_added = write_one(self, parts);
    release_record(parts);
    return is_added;
}

bool writer_delete(writer *self, PyObject *key)
{
    argument keys;
    if (!start_change(self) || argument_take_keys(&keys, &self->types[0], key) == 0) {
        return false;
    }
    fksdb_status status = write_keys(self, keys.bytes, NULL, 0);
    argument_release(&keys);
    return writer_require(self, status);
}

/* ---- Pairs ---- */

typedef struct {
    arena copies;
    uint64_t first; /* the number of the first record */
    size_t count;
    size_t sizes[2 * PIECE][2];
} pairs_piece;

static bool hand_over(writer *self, pairs_piece *records)
{
    const char *key = records->copies.data;
    fksdb_status status = FKSDB_OK;
    size_t i = 0;
    work_begin(&self->job, Py_None);
    for (; status == FKSDB_OK && i < records->count; i++) {
        const size_t *sizes = records->sizes[i];
        status = write_keys(self, (fksdb_slice){key, sizes[0]},
                            &(fksdb_slice){key + sizes[0], sizes[1]}, records->first + i);
        key += sizes[0] + sizes[1];
    }
    work_end(&self->job);
    records->count = records->copies.size = 0;
    return require_written(self, status, "record", records->first + i - 1);
}

/* A large record is not copied. */
static bool collect(writer *self, pairs_piece *records, const argument parts[2])
{
    enum { MOST_BYTES = PIECE_BYTES / 4 };
    fksdb_slice key = parts[0].bytes;
    fksdb_slice value = parts[1].bytes;
    if (key.size > MOST_BYTES || value.size > MOST_BYTES) {
        return hand_over(self, records) && PyErr_CheckSignals() == 0 && write_one(self, parts);
    }
    char *room = arena_extend(&records->copies, key.size + value.size);
    if (room == NULL) {
        return PyErr_NoMemory() != NULL;
    }
    memcpy(room, key.data, key.size);
    memcpy(room + key.size, value.data, value.size);
    records->first = records->count == 0 ? self->count : records->first;
    records->sizes[records->count][0] = key.size;
    records->sizes[records->count++][1] = value.size;
    return (records->count < (size_t)2 * PIECE && records->copies.size < MOST_BYTES) ||
           (hand_over(self, records) && PyErr_CheckSignals() == 0);
}

static bool collect_pair(writer *self, pairs_piece *records, PyObject *item)
{
    argument parts[2];
    /* Text, a set, a dict's keys or a table's columns may be two too, but are no record. */
    bool is_other =
        !PyTuple_Check(item) && !PyList_Check(item) &&
        (!PySequence_Check(item) || PyUnicode_Check(item) || PyBytes_Check(item) ||
         PyObject_HasAttrString(item, "keys") || PyObject_HasAttrString(item, "schema"));
    PyObject *pair = is_other ? PyTuple_New(0) : PySequence_Tuple(item);
    if (pair != NULL && PyTuple_Size(pair) != 2) {
        PyErr_SetString(is_other ? PyExc_TypeError : PyExc_ValueError,
                        "a record must be a pair of a key and a value; for tables, give key=");
        name_place("record", self->count + 1, NULL);
        Py_CLEAR(pair);
    }
    bool is_added = pair != NULL &&
                    take_record(self, PyTuple_GetItem(pair, 0), PyTuple_GetItem(pair, 1), parts);
    if (is_added) {
        is_added = collect(self, records, parts);
        release_record(parts);
    }
    Py_XDECREF(pair);
    return is_added;
}

bool writer_add_many(writer *self, PyObject *pairs)
{
    PyObject *raised[3];
    PyObject *iterator = start_change(self) ? PyObject_GetIter(pairs) : NULL;
    pairs_piece *records = iterator != NULL ? calloc(1, sizeof *records) : NULL;
    if (records == NULL) {
        Py_XDECREF(iterator);
        return iterator != NULL && PyErr_NoMemory() != NULL;
    }
    bool is_added = true;
    for (PyObject *item; is_added && (item = PyIter_Next(iterator)) != NULL;) {
        is_added = collect_pair(self, records, item);
        Py_DECREF(item);
    }
    /* The records before an exception count, as they would in a loop of add(). */
    PyErr_Fetch(&raised[0], &raised[1], &raised[2]);
    is_added = hand_over(self, records) && raised[0] == NULL;
    if (raised[0] != NULL) {
        PyErr_Restore(raised[0], raised[1], raised[2]);
    }
    free(records->copies.data);
    free(records);
    Py_DECREF(iterator);
    return is_added;
}

/* ---- Columns ---- */

/* One of the two that are read side by side. */
typedef struct {
    row_source *source; /* NULL for values that are all empty */
    piece *cells;
    size_t at;
} side;

static bool start_side(writer *self, side *made, row_source *source, size_t number, fksdb_role role)
{
    char name[sizeof self->types->name];
    fksdb_error error;
    *made = (side){source, &source->pieces[number], 0};
    made->cells->type = &self->types[role];
    made->cells->is_for_writing = true;
    source->row = self->row;
    const column *given = source->columns[number];
    bool is_all_null =
        source->iterator == NULL && given[given->layout == OF_FIELD].layout == OF_NULLS;
    if (!self->may_choose[role] || is_all_null) {
        return true;
    }
    self->may_choose[role] = false;
    bool is_ready = source_find_rows(&self->job, source);
    work_hold(&self->job);
    if (!is_ready ||
        (source->iterator == NULL && !column_name_type(given, source->end > 0, role, name))) {
        return false;
    }
    const char *chosen = source->iterator != NULL ? source->type_hint : name;
    if (fksdb_type_find(chosen, strlen(chosen), role, &self->types[role], &error) != FKSDB_OK) {
        return raise_status(error.status, &error) != NULL;
    }
    return writer_require(self, writer_store_type(self, role));
}

/* A table's two pieces run out together, and are filled together. */
static bool refill(writer *self, side sides[2])
{
    for (size_t i = 0; i < 2; i++) {
        bool is_shared = i == 1 && sides[1].source == sides[0].source;
        if (is_shared) {
            sides[1].at = sides[0].at;
        } else if (sides[i].source != NULL && sides[i].at == sides[i].cells->count) {
            sides[i].at = 0;
            if (!source_next(&self->job, sides[i].source)) {
                return false;
            }
        }
    }
    return true;
}

static bool write_row(writer *self, side sides[2], bool skips_nulls)
{
    fksdb_slice parts[2] = {{"", 0}, {"", 0}};
    const char *missing = NULL;
    for (size_t i = 2; i-- > 0;) {
        if (sides[i].source != NULL) {
            parts[i] = sides[i].cells->cells[sides[i].at];
            bool is_null = sides[i].cells->states[sides[i].at++] == CELL_NULL;
            missing = is_null ? (i == 0 ? "key" : "value") : missing;
        }
    }
    self->count++;
    if (missing == NULL) {
        fksdb_status status = write_keys(self, parts[0], &parts[1], self->count);
        return status == FKSDB_OK || require_written(self, status, "row", self->row);
    }
    if (!skips_nulls) {
        work_fail(&self->job, PyExc_ValueError,
                  "the %s is null; to leave such rows out, give skip_nulls=True", missing);
        name_place("row", self->row, NULL);
    }
    return skips_nulls;
}

static bool write_rows(writer *self, side sides[2], bool skips_nulls)
{
    while (refill(self, sides)) {
        size_t keys = sides[0].cells->count - sides[0].at;
        size_t values = sides[1].source != NULL ? sides[1].cells->count - sides[1].at : keys;
        if (keys == 0 || values == 0) {
            return keys == values ||
                   work_fail(&self->job, PyExc_ValueError, "there are more %s than the %llu %s",
                             keys > 0 ? "keys" : "values", (unsigned long long)self->row,
                             keys > 0 ? "values" : "keys");
        }
        work_release(&self->job);
        for (size_t left = keys < values ? keys : values; left > 0; left--, self->row++) {
            if (!write_row(self, sides, skips_nulls)) {
                return false;
            }
        }
    }
    return false;
}

/* The arguments: the keys or a table, the values or None, whether to skip nulls, and whether these
 * rows go on from the last. */
bool writer_add_columns(writer *self, PyObject *arguments)
{
    PyObject *given[2];
    int skips_nulls = 0;
    int goes_on = 0;
    side sides[2] = {{NULL, NULL, 0}, {NULL, NULL, 0}};
    if (!PyArg_ParseTuple(arguments, "OOpp", &given[0], &given[1], &skips_nulls, &goes_on) ||
        !start_change(self)) {
        return false;
    }
    self->row = goes_on ? self->row : 0;
    self->job = (work){.progress = Py_None};
    row_source *first = source_open(given[0]);
    row_source *second = first != NULL && given[1] != Py_None ? source_open(given[1]) : NULL;
    bool is_added = first != NULL && (second != NULL || given[1] == Py_None) &&
                    start_side(self, &sides[0], first, 0, FKSDB_KEYS);
    if (is_added && (second != NULL || first->count == 2)) {
        is_added = start_side(self, &sides[1], second != NULL ? second : first, second == NULL,
                              FKSDB_VALUES);
    } else if (is_added && self->types[1].size != 0) {
        is_added = work_fail(&self->job, PyExc_ValueError, "there are no values for the type %s",
                             self->types[1].name);
    }
    self->may_choose[1] &= sides[1].source != NULL || !is_added;
    is_added = is_added && write_rows(self, sides, skips_nulls != 0);
    work_hold(&self->job);
    source_close(first);
    source_close(second);
    return is_added;
}
