/* Many lookups at once. Each call takes its keys a piece at a time, and has a step that answers for
 * a piece. */
#include "columns.h"

enum { AHEAD = 16, LARGE_VALUE = 4096, SMALL_PIECE = 256 };

typedef struct batch {
    work job;
    handle *source;
    fksdb_cursor *cursor;
    row_source *rows;
    piece *keys;
    size_t most_decoded;
    fksdb_slice values[PIECE];

    /* What the calls collect. */
    PyObject *list;
    array *arrays[2];
    arena marks, results;
    size_t row_size;   /* SIZE_MAX until a value shows it */
    bool has_own_rows; /* and not in the caller's array */
    int64_t fallback;
    int wants_values;
} batch;

typedef bool batch_step(batch *self);

static bool fail_cursor(batch *self, fksdb_status status)
{
    return work_fail_status(&self->job, status, fksdb_cursor_error(self->cursor));
}

static bool fail_memory(batch *self)
{
    return work_fail_status(&self->job, FKSDB_NO_MEMORY, NULL);
}

static bool is_key(const batch *self, size_t i)
{
    return self->keys->states[i] != CELL_NULL && self->keys->states[i] != CELL_IMPOSSIBLE;
}

/* As NumPy reads it if that is a key, and otherwise with all its zeroes. */
static bool settle_padded_key(batch *self, fksdb_slice *key)
{
    size_t size = key->size;
    while (size > 0 && ((const char *)key->data)[size - 1] == 0) {
        size--;
    }
    fksdb_status status = fksdb_cursor_find(self->cursor, key->data, size, NULL);
    key->size = status != FKSDB_NOT_FOUND ? size : key->size;
    return status <= FKSDB_OTHER_SHARD || fail_cursor(self, status);
}

static bool settle_keys(batch *self)
{
    piece *keys = self->keys;
    for (size_t i = 0; i < keys->count; i++) {
        if ((keys->states[i] == CELL_PADDED && !settle_padded_key(self, &keys->cells[i])) ||
            (keys->states[i] == CELL_HEX_TEXT &&
             !settle_hex_key(&self->job, keys->type, self->cursor, &keys->cells[i]))) {
            return false;
        }
    }
    work_release(&self->job);
    return true;
}

static void batch_free(batch *self)
{
    if (self != NULL) {
        Py_XDECREF(self->list);
        array_drop(self->arrays[0]);
        array_drop(self->arrays[1]);
        free(self->marks.data);
        free(self->has_own_rows ? self->results.data : NULL);
        free(self);
    }
}

static batch *batch_create(handle *source)
{
    batch *self = malloc(sizeof *self);
    if (self == NULL) {
        return (batch *)PyErr_NoMemory();
    }
    memset(self, 0, offsetof(batch, values));
    memset(&self->list, 0, sizeof *self - offsetof(batch, list));
    self->source = source;
    self->has_own_rows = true;
    return self;
}

/* Pieces are kept so small that their values fit in memory many times over. */
static bool batch_run(batch *self, PyObject *description, const fksdb_type *type, batch_step *step)
{
    const fksdb_info *info = &self->source->info;
    self->rows = source_open(description);
    self->cursor = self->rows != NULL ? handle_take_cursor(self->source) : NULL;
    bool is_sound = self->cursor != NULL;
    if (is_sound) {
        uint64_t most =
            (uint64_t)4 * PIECE_BYTES / (1 + info->value_bytes / (1 + info->record_count));
        most = self->source->file->fetcher != NULL && most >= SMALL_PIECE ? SMALL_PIECE - 1 : most;
        self->rows->most = most < PIECE ? (size_t)most + 1 : PIECE;
        self->keys = self->rows->pieces;
        self->keys->type = type;
    }
    while (is_sound && (is_sound = source_next(&self->job, self->rows)) && self->keys->count > 0) {
        work_release(&self->job);
        is_sound = settle_keys(self) && step(self);
    }
    work_hold(&self->job);
    source_close(self->rows);
    if (self->cursor != NULL) {
        (void)handle_note(self->source, (fksdb_slice){NULL, self->most_decoded});
        handle_finish(self->source, self->cursor, FKSDB_OK);
    }
    return is_sound;
}

/* ---- Values ---- */

/* Takes the values from first to end, whose data is NULL where the key is absent. */
typedef bool value_sink(batch *self, size_t first, size_t end);

/* Finds the keys from the first on: many, or fewer if their values are too large to decode at once.
 * Gives how many, or 0 on an error. */
static size_t find_some(batch *self, size_t first)
{
    size_t count = self->keys->count - first;
    /* So many are still in the cache when they are copied. A list would take the GIL too often. */
    count = 2 * (self->list == NULL && count > SMALL_PIECE ? SMALL_PIECE : count);
    fksdb_status status = FKSDB_OK;
    work_release(&self->job);
    do {
        count /= 2;
        status = fksdb_cursor_find_many(self->cursor, self->keys->cells + first, count,
                                        self->values + first);
    } while (status == FKSDB_TOO_LARGE && count > 1);
    if (status != FKSDB_OK && status != FKSDB_OTHER_SHARD) {
        return fail_cursor(self, status);
    }
    size_t decoded = 0;
    for (size_t i = first; i < first + count; i++) {
        if (!is_key(self, i)) {
            self->values[i] = (fksdb_slice){NULL, 0};
        } else if (self->values[i].size == FKSDB_SIZE_OTHER_SHARD) {
            return fail_cursor(self, status);
        }
        decoded += self->values[i].size;
    }
    self->most_decoded = decoded > self->most_decoded ? decoded : self->most_decoded;
    return count;
}

static inline bool find_values(batch *self, value_sink *sink)
{
    for (size_t done = 0, end = 0; done < self->keys->count; done = end) {
        end = done + find_some(self, done);
        if (end == done || !sink(self, done, end)) {
            return false;
        }
    }
    return true;
}

/* Large values are first touched when they are copied, so that is done without the GIL. Nothing
 * else can reach their objects yet. */
static bool list_values(batch *self, size_t first, size_t end)
{
    const fksdb_type *type = &self->source->types[FKSDB_VALUES];
    const bool gives_bytes = type->kind == FKSDB_KIND_TEXT || type->kind == FKSDB_KIND_HEX;
    char *unfilled[PIECE];
    work_hold(&self->job);
    for (size_t i = first; i < end; i++) {
        fksdb_slice value = self->values[i];
        bool is_late = gives_bytes && value.size >= LARGE_VALUE;
        PyObject *item = is_late ? PyBytes_FromStringAndSize(NULL, (Py_ssize_t)value.size) : NULL;
        if (!is_late) {
            item = value.data != NULL ? decode(type, value) : Py_NewRef(Py_None);
        }
        bool is_added = item != NULL && PyList_Append(self->list, item) == 0;
        unfilled[i] = is_added && is_late ? PyBytes_AsString(item) : NULL;
        Py_XDECREF(item);
        if (!is_added) {
            return false;
        }
    }
    for (size_t i = first; i < end; i++) {
        if (unfilled[i] != NULL) {
            work_release(&self->job);
            memcpy(unfilled[i], self->values[i].data, self->values[i].size);
        }
    }
    return true;
}

static bool list_step(batch *self)
{
    return find_values(self, list_values);
}

PyObject *batch_get_many(handle *source, PyObject *keys)
{
    batch *self = batch_create(source);
    bool is_done = self != NULL && (self->list = PyList_New(0)) != NULL &&
                   batch_run(self, keys, source->types, list_step);
    PyObject *list = is_done ? Py_NewRef(self->list) : NULL;
    batch_free(self);
    return list;
}

static bool append_to(batch *self, fksdb_role role, fksdb_slice bytes)
{
    fksdb_error error;
    return array_append(self->arrays[role], bytes, &error) == FKSDB_OK ||
           work_fail_status(&self->job, error.status, &error);
}

static bool append_values(batch *self, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++) {
        const fksdb_slice *soon = &self->values[i + AHEAD < end ? i + AHEAD : i];
        if (soon->size > 0) { /* the lookup has touched only its start */
            __builtin_prefetch((const char *)soon->data + soon->size - 1);
        }
        if (!append_to(self, FKSDB_VALUES, self->values[i])) {
            return false;
        }
    }
    return true;
}

static bool lookup_step(batch *self)
{
    return find_values(self, append_values);
}

static bool start_array(batch *self, fksdb_role role)
{
    self->arrays[role] = array_create(&self->source->types[role]);
    return self->arrays[role] != NULL || fail_memory(self);
}

static PyObject *end_array(batch *self, fksdb_role role)
{
    array *items = self->arrays[role];
    self->arrays[role] = NULL;
    return array_wrap(items);
}

PyObject *batch_lookup(handle *source, PyObject *keys)
{
    batch *self = batch_create(source);
    bool is_done = self != NULL && start_array(self, FKSDB_VALUES) &&
                   batch_run(self, keys, source->types, lookup_step);
    PyObject *values = is_done ? end_array(self, FKSDB_VALUES) : NULL;
    batch_free(self);
    return values;
}

/* The rows of absent keys are zeroes, and wait for the next value or the end. */
static char *extend_rows(batch *self, size_t count)
{
    arena *rows = &self->results;
    size_t gap = 0;
    if (__builtin_mul_overflow(count, self->row_size, &gap) ||
        (!self->has_own_rows && gap > rows->capacity)) {
        work_fail(&self->job, PyExc_ValueError, "there are more keys than there is room for");
        return NULL;
    }
    gap -= rows->size;
    char *room = arena_extend(rows, gap);
    return room != NULL || fail_memory(self) ? room : NULL;
}

static bool copy_rows(batch *self, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++) {
        fksdb_slice value = self->values[i];
        size_t row = self->marks.size;
        if (!arena_add(&self->marks, (fksdb_slice){&(char){(char)(value.data != NULL)}, 1})) {
            return fail_memory(self);
        }
        if (value.data == NULL) {
            continue;
        }
        self->row_size = self->row_size == SIZE_MAX ? value.size : self->row_size;
        if (value.size != self->row_size) {
            return work_fail(&self->job, PyExc_ValueError,
                             "the value of keys[%zu] has %zu bytes, but %s %zu", row, value.size,
                             self->results.size > 0 ? "those before it have" : "a row has",
                             self->row_size);
        }
        char *room = extend_rows(self, row + 1);
        if (room == NULL) {
            return false;
        }
        char *own = self->results.data + self->results.size - value.size;
        memset(room, 0, (size_t)(own - room));
        memcpy(own, value.data, value.size);
    }
    return true;
}

static bool gather_step(batch *self)
{
    return find_values(self, copy_rows);
}

static bool end_rows(batch *self)
{
    if (self->row_size == SIZE_MAX) {
        return true;
    }
    char *room = extend_rows(self, self->marks.size);
    return room != NULL &&
           memset(room, 0, (size_t)(self->results.data + self->results.size - room)) != NULL;
}

/* The arguments: the keys, the size of a row or -1 for that of the first value, and a buffer for
 * the rows or None. Gives the rows unless it had that buffer, a byte for each key that tells
 * whether it was found, and the size of a row or -1. */
PyObject *batch_gather(handle *source, PyObject *arguments)
{
    PyObject *keys = NULL;
    Py_ssize_t row_size = 0;
    PyObject *out = NULL;
    Py_buffer view = {0};
    if (!PyArg_ParseTuple(arguments, "OnO", &keys, &row_size, &out) ||
        (out != Py_None && PyObject_GetBuffer(out, &view, PyBUF_WRITABLE) != 0)) {
        return NULL;
    }
    batch *self = batch_create(source);
    PyObject *result = NULL;
    if (self != NULL) {
        self->row_size = (size_t)row_size;
        self->has_own_rows = view.len == 0;
        self->results = (arena){self->has_own_rows ? NULL : view.buf, 0, (size_t)view.len};
    }
    if (self != NULL && batch_run(self, keys, source->types, gather_step) && end_rows(self)) {
        PyObject *rows = self->has_own_rows ? arena_export(&self->results) : Py_NewRef(Py_None);
        PyObject *marks = rows != NULL ? arena_export(&self->marks) : NULL;
        result =
            marks != NULL ? Py_BuildValue("OOn", rows, marks, (Py_ssize_t)self->row_size) : NULL;
        Py_XDECREF(rows);
        Py_XDECREF(marks);
    }
    batch_free(self);
    PyBuffer_Release(&view);
    return result;
}

/* ---- Keys and positions ---- */

static bool mark_values(batch *self, size_t first, size_t end)
{
    char *marks = arena_extend(&self->results, end - first);
    for (size_t i = first; marks != NULL && i < end; i++) {
        *marks++ = (char)(self->values[i].data != NULL);
    }
    return marks != NULL || fail_memory(self);
}

/* So that single lookups in a remote file do not wait. */
static bool fetch_keys(batch *self)
{
    fksdb_status status =
        fksdb_cursor_find_many(self->cursor, self->keys->cells, self->keys->count, NULL);
    return status == FKSDB_OK || fail_cursor(self, status);
}

/* A batch would decompress or fetch the values. */
static bool contains_step(batch *self)
{
    if (!self->source->reuses_values) {
        return find_values(self, mark_values);
    }
    if (!fetch_keys(self)) {
        return false;
    }
    for (size_t i = 0; i < self->keys->count; i++) {
        fksdb_slice key = self->keys->cells[i];
        fksdb_status status = is_key(self, i)
                                  ? fksdb_cursor_find(self->cursor, key.data, key.size, NULL)
                                  : FKSDB_NOT_FOUND;
        if (status != FKSDB_OK && status != FKSDB_NOT_FOUND) {
            return fail_cursor(self, status);
        }
        self->values[i].data = status == FKSDB_OK ? "" : NULL;
    }
    return mark_values(self, 0, self->keys->count);
}

static bool index_step(batch *self)
{
    if (!fetch_keys(self)) {
        return false;
    }
    for (size_t i = 0; i < self->keys->count; i++) {
        fksdb_slice key = self->keys->cells[i];
        uint64_t position = 0;
        fksdb_status status =
            is_key(self, i) ? fksdb_cursor_position(self->cursor, key.data, key.size, &position)
                            : FKSDB_NOT_FOUND;
        if (status != FKSDB_OK && status != FKSDB_NOT_FOUND) {
            return fail_cursor(self, status);
        }
        int64_t result = status == FKSDB_OK ? (int64_t)position : self->fallback;
        if (!arena_add(&self->results, (fksdb_slice){&result, sizeof result})) {
            return fail_memory(self);
        }
    }
    return true;
}

static PyObject *collect_results(handle *source, PyObject *keys, batch_step *step, int64_t fallback)
{
    batch *self = batch_create(source);
    if (self == NULL) {
        return NULL;
    }
    self->fallback = fallback;
    PyObject *results =
        batch_run(self, keys, source->types, step) ? arena_export(&self->results) : NULL;
    batch_free(self);
    return results;
}

/* Gives a byte for each key. */
PyObject *batch_contains(handle *source, PyObject *keys)
{
    return collect_results(source, keys, contains_step, 0);
}

/* The arguments: the keys, and the position of an absent one. Gives native int64. */
PyObject *batch_index(handle *source, PyObject *arguments)
{
    PyObject *keys = NULL;
    long long fallback = 0;
    return PyArg_ParseTuple(arguments, "OL", &keys, &fallback)
               ? collect_results(source, keys, index_step, fallback)
               : NULL;
}

static bool take_step(batch *self)
{
    const uint64_t count = self->source->info.key_count;
    for (size_t i = 0; i < self->keys->count; i++) {
        fksdb_slice key = {NULL, 0};
        fksdb_slice value = {NULL, 0};
        fksdb_status status = self->keys->states[i] == CELL_NULL ? FKSDB_OK : FKSDB_NOT_FOUND;
        if (is_key(self, i)) {
            fksdb_number position = fksdb_type_unpack(self->keys->type, self->keys->cells[i].data);
            status = fksdb_cursor_at(self->cursor,
                                     position.as_unsigned + (position.as_signed < 0 ? count : 0),
                                     &key, self->wants_values ? &value : NULL);
        }
        if (status == FKSDB_NOT_FOUND) {
            return work_fail(&self->job, PyExc_IndexError,
                             "row %llu is no position among %llu keys",
                             (unsigned long long)self->rows->row + i, (unsigned long long)count);
        }
        if (status != FKSDB_OK) {
            return fail_cursor(self, status);
        }
        self->most_decoded = value.size > self->most_decoded ? value.size : self->most_decoded;
        if (!append_to(self, FKSDB_KEYS, key) || !append_to(self, FKSDB_VALUES, value)) {
            return false;
        }
    }
    return true;
}

/* The arguments: the positions, and whether to read the values. Gives two Arrays. */
PyObject *batch_take(handle *source, PyObject *arguments)
{
    PyObject *positions = NULL;
    PyObject *result = NULL;
    fksdb_type type;
    batch *self = batch_create(source);
    (void)fksdb_type_find("i64", 3, FKSDB_KEYS, &type, NULL);
    if (self != NULL && handle_know_info(source) &&
        PyArg_ParseTuple(arguments, "Op", &positions, &self->wants_values) &&
        start_array(self, FKSDB_KEYS) && start_array(self, FKSDB_VALUES) &&
        batch_run(self, positions, &type, take_step)) {
        PyObject *keys = end_array(self, FKSDB_KEYS);
        PyObject *values = keys != NULL ? end_array(self, FKSDB_VALUES) : NULL;
        result = values != NULL ? PyTuple_Pack(2, keys, values) : NULL;
        Py_XDECREF(keys);
        Py_XDECREF(values);
    }
    batch_free(self);
    return result;
}
