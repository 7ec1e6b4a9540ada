/* From the rows of a column to the bytes of a type. A number is converted exactly or not at all,
 * except that one float is rounded to another. */
#include "columns.h"

#include <math.h>

static const fksdb_slice no_bytes = {"", 0};

bool piece_add_copy(work *job, piece *self, cell_state state, fksdb_slice bytes)
{
    piece_add(self, state, (fksdb_slice){NULL, bytes.size});
    return arena_add(&self->copies, bytes) || work_fail_status(job, FKSDB_NO_MEMORY, NULL);
}

/* Adds a cell that is yet to be filled. */
static char *add_room(work *job, piece *self, size_t size)
{
    char *room = arena_extend(&self->copies, size);
    piece_add(self, CELL_PLAIN, (fksdb_slice){NULL, size});
    return room != NULL || work_fail_status(job, FKSDB_NO_MEMORY, NULL) ? room : NULL;
}

/* Takes the last cell back. Its bytes stay until the next is added. */
static void undo_room(piece *self)
{
    self->copies.size -= self->cells[--self->count].size;
}

void piece_end(piece *self)
{
    const char *next = self->copies.data;
    for (size_t i = 0; next != NULL && i < self->count; i++) {
        if (self->cells[i].data == NULL) {
            self->cells[i].data = next;
            next += self->cells[i].size;
        }
    }
}

static bool add_state(piece *self, cell_state state)
{
    piece_add(self, state, no_bytes);
    return true;
}

static bool refuse_kind(work *job, const piece *output, const char *given)
{
    const fksdb_type *type = output->type;
    return work_fail(job, PyExc_TypeError, "the %ss are %s, but the file's have %s%s",
                     type->role == FKSDB_KEYS ? "key" : "value", given,
                     type->kind == FKSDB_KIND_TEXT ? "no type" : "the type ",
                     type->kind == FKSDB_KIND_TEXT ? "" : type->name);
}

/* ---- Bytes and text ---- */

static bool add_networks(work *job, piece *output, fksdb_slice text)
{
    uint8_t networks[FKSDB_MAX_NETWORKS][FKSDB_NETWORK_SIZE];
    size_t count = 0;
    fksdb_error error;
    if (fksdb_networks_parse(text.data, text.size, networks, &count, &error) != FKSDB_OK) {
        return work_fail_status(job, error.status, &error);
    }
    return piece_add_copy(job, output, CELL_PLAIN,
                          (fksdb_slice){networks, count * sizeof *networks});
}

static bool add_text(work *job, piece *output, fksdb_slice text)
{
    const fksdb_type *type = output->type;
    fksdb_error error;
    if (type->kind == FKSDB_KIND_IP && output->is_for_writing) {
        return add_networks(job, output, text);
    }
    if (type->kind == FKSDB_KIND_HEX && !output->is_for_writing) {
        return piece_add_copy(job, output, CELL_HEX_TEXT, text);
    }
    size_t size = type->kind == FKSDB_KIND_HEX ? text.size / 2 : text.size;
    size = type->size != 0 ? type->size : size;
    char *room = add_room(job, output, size);
    return room != NULL &&
           (fksdb_type_parse(type, text.data, text.size, room, &size, &error) == FKSDB_OK ||
            work_fail_status(job, error.status, &error));
}

/* They stay where they are, if they can. */
static bool add_bytes(work *job, piece *output, fksdb_slice bytes, bool is_text)
{
    const fksdb_type *type = output->type;
    fksdb_error error;
    bytes = bytes.size > 0 ? bytes : no_bytes;
    if (type->size != 0 || (type->kind == FKSDB_KIND_HEX && is_text)) {
        return is_text ? add_text(job, output, bytes) : refuse_kind(job, output, "bytes");
    }
    if (output->is_for_writing &&
        fksdb_type_check(type, bytes.data, bytes.size, &error) != FKSDB_OK) {
        return work_fail_status(job, error.status, &error);
    }
    piece_add(output, CELL_PLAIN, bytes);
    return true;
}

static bool add_padded(work *job, piece *output, fksdb_slice item)
{
    const fksdb_type *type = output->type;
    fksdb_slice text = item;
    while (text.size > 0 && ((const char *)text.data)[text.size - 1] == 0) {
        text.size--;
    }
    if (type->kind != FKSDB_KIND_TEXT && type->kind != FKSDB_KIND_HEX) {
        return add_bytes(job, output, text, true);
    }
    if (output->is_for_writing && text.size < item.size && type->kind == FKSDB_KIND_TEXT) {
        return work_fail(job, PyExc_ValueError,
                         "an item of dtype S%zu ends in a zero byte; give the type 'utf8' if that "
                         "only fills it up, or 'hex' to keep it",
                         item.size);
    }
    piece_add(output, output->is_for_writing || text.size == item.size ? CELL_PLAIN : CELL_PADDED,
              item);
    return true;
}

static inline uint64_t load_bits(const char *bytes, size_t width, bool is_big_endian)
{
    uint64_t bits = 0;
    if (width == 8 && is_big_endian == PY_BIG_ENDIAN) {
        memcpy(&bits, bytes, sizeof bits);
        return bits;
    }
    for (size_t i = 0; i < width; i++) {
        bits = bits << 8 | (uint8_t)bytes[is_big_endian ? i : width - 1 - i];
    }
    return bits;
}

/* A surrogate comes out as bytes that are not UTF-8, and so is refused. */
static bool add_wide(work *job, piece *output, const column *self, const char *item)
{
    size_t count = self->width / 4;
    while (count > 0 && load_bits(item + 4 * (count - 1), 4, false) == 0) {
        count--;
    }
    char small[256];
    char *text = 4 * count <= sizeof small ? small : malloc(4 * count);
    size_t size = 0;
    for (size_t i = 0; text != NULL && i < count; i++) {
        uint64_t code = load_bits(item + 4 * i, 4, self->is_big_endian);
        unsigned more = (unsigned)((code >= 0x80) + (code >= 0x800) + (code >= 0x10000));
        text[size++] = (char)(more == 0 ? code : (0xff80U >> more | code >> 6 * more) & 0xff);
        while (more-- > 0) {
            text[size++] = (char)(0x80 | (code >> 6 * more & 0x3f));
        }
    }
    bool is_added = text != NULL ? add_text(job, output, (fksdb_slice){text, size})
                                 : work_fail_status(job, FKSDB_NO_MEMORY, NULL);
    if (text != small) {
        free(text);
    }
    return is_added;
}

/* ---- Numbers ---- */

static inline fksdb_number load_number(const column *self, const char *bytes)
{
    uint64_t bits = load_bits(bytes, self->width, self->is_big_endian);
    if (self->kind != FKSDB_KIND_FLOAT) {
        uint64_t sign = self->kind == FKSDB_KIND_SIGNED ? (uint64_t)1 << (8 * self->width - 1) : 0;
        return (fksdb_number){(bits ^ sign) - sign};
    }
    uint8_t stored[sizeof bits];
    for (size_t i = 0; i < sizeof stored; i++) {
        stored[i] = (uint8_t)(bits >> 8 * i);
    }
    return fksdb_type_unpack(float_types + self->width / 4, stored);
}

typedef enum { FITS, OUT_OF_RANGE, INEXACT } fit;

/* A float beyond the last of consecutive integers may once have been another one. */
static inline fit pack_number(const column *from, fksdb_number number, const fksdb_type *type,
                              char *bytes)
{
    static const double last_sure[] = {0x1p11, 0x1p24, 0x1p53};
    bool is_negative = from->kind == FKSDB_KIND_SIGNED && number.as_signed < 0;
    if (from->kind == FKSDB_KIND_FLOAT && type->kind != FKSDB_KIND_FLOAT) {
        double value = number.as_float;
        if (!(fabs(value) < last_sure[from->width / 4]) || (double)(int64_t)value != value) {
            return INEXACT;
        }
        number.as_signed = (int64_t)value;
        is_negative = value < 0;
    }
    if (type->kind != FKSDB_KIND_FLOAT) {
        bool keeps_sign = is_negative == (type->kind == FKSDB_KIND_SIGNED && number.as_signed < 0);
        return keeps_sign && fksdb_type_pack(type, number, bytes) == FKSDB_OK ? FITS : OUT_OF_RANGE;
    }
    uint64_t size = is_negative ? -number.as_unsigned : number.as_unsigned;
    if (from->kind != FKSDB_KIND_FLOAT) {
        number.as_float = is_negative ? -(double)size : (double)size;
    }
    if (fksdb_type_pack(type, number, bytes) != FKSDB_OK) {
        return OUT_OF_RANGE;
    }
    double back = fabs(fksdb_type_unpack(type, bytes).as_float);
    return from->kind == FKSDB_KIND_FLOAT || (back < 0x1p64 && (uint64_t)back == size) ? FITS
                                                                                       : INEXACT;
}

static bool refuse_number(work *job, const column *from, fksdb_number number, const piece *output,
                          fit verdict)
{
    work_hold(job);
    PyObject *shown = number_object(from->kind, number);
    if (shown != NULL) {
        PyErr_Format(verdict == INEXACT ? PyExc_ValueError : PyExc_OverflowError,
                     verdict == INEXACT ? "%R cannot be converted exactly to the type %s"
                                        : "%R is out of range for the type %s",
                     shown, output->type->name);
        Py_DECREF(shown);
    }
    return false;
}

/* The count is 0 for a lone number. */
static inline bool add_numbers(work *job, piece *output, const column *from, const char *first,
                               size_t count)
{
    const fksdb_type *type = output->type;
    if (count != type->length) {
        return work_fail(job, PyExc_ValueError, "it has %zu number%s, but the type is %s",
                         count + (count == 0), count > 1 ? "s" : "", type->name);
    }
    if (from->kind == type->kind && from->width == type->width && !from->is_big_endian &&
        type->role == FKSDB_VALUES && (count <= 1 || from->stride == (ptrdiff_t)from->width)) {
        piece_add(output, CELL_PLAIN, (fksdb_slice){first, type->size});
        return true;
    }
    char *room = add_room(job, output, type->size);
    for (size_t i = 0; room != NULL && i * type->width < type->size; i++) {
        fksdb_number number = load_number(from, first + (ptrdiff_t)i * from->stride);
        fit verdict = pack_number(from, number, type, room + i * type->width);
        if (verdict == FITS) {
            continue;
        }
        /* Before it had nulls, pandas wrote NaN for a missing integer. */
        bool is_null = from->kind == FKSDB_KIND_FLOAT && isnan(number.as_float);
        undo_room(output);
        if (is_null || (verdict == OUT_OF_RANGE && !output->is_for_writing)) {
            return add_state(output, is_null ? CELL_NULL : CELL_IMPOSSIBLE);
        }
        return refuse_number(job, from, number, output, verdict);
    }
    return room != NULL;
}

static bool add_number(work *job, piece *output, const column *self, const char *bytes)
{
    char text[32];
    if (output->type->width != 0) {
        return add_numbers(job, output, self, bytes, 0);
    }
    if (output->type->kind != FKSDB_KIND_IP || self->kind == FKSDB_KIND_FLOAT) {
        return refuse_kind(job, output, "numbers");
    }
    fksdb_number number = load_number(self, bytes);
    int size = self->kind == FKSDB_KIND_SIGNED
                   ? snprintf(text, sizeof text, "%lld", (long long)number.as_signed)
                   : snprintf(text, sizeof text, "%llu", (unsigned long long)number.as_unsigned);
    return add_text(job, output, (fksdb_slice){text, (size_t)size});
}

static inline bool is_null(const column *self, int64_t row)
{
    row += self->offset;
    return self->validity != NULL && (self->validity[row / 8] >> row % 8 & 1) == 0;
}

static inline int64_t load_offset(const column *self, int64_t row)
{
    const char *bytes = self->data + (self->offset + row) * (int64_t)self->width;
    return (int64_t)load_bits(bytes, self->width, PY_BIG_ENDIAN);
}

/* A list with a null in it counts as null. */
static bool add_list(work *job, piece *output, const column *self, int64_t row)
{
    const column *inner = self + 1;
    int64_t start = (self->offset + row) * (int64_t)self->length;
    size_t count = self->length;
    const char *first = NULL;
    if (count == 0) {
        start = load_offset(self, row);
        count = (size_t)(load_offset(self, row + 1) - start);
    }
    for (size_t i = 0; inner->validity != NULL && i < count; i++) {
        if (is_null(inner, start + (int64_t)i)) {
            return add_state(output, CELL_NULL);
        }
    }
    if (count == 0) {
        return work_fail(job, PyExc_ValueError, "it has no numbers");
    }
    first = self->buffers != NULL ? inner->data + (inner->offset + start) * inner->stride
                                  : self->data + row * self->stride;
    if (output->type->width != 0) {
        return add_numbers(job, output, inner, first,
                           count - (count == 1 && output->type->length == 0));
    }
    if (inner->kind != FKSDB_KIND_UNSIGNED || inner->width != 1 ||
        output->type->kind == FKSDB_KIND_UTF8 || output->type->size != 0) {
        return refuse_kind(job, output, "lists of numbers");
    }
    char *room = add_room(job, output, count);
    for (size_t i = 0; room != NULL && i < count; i++) {
        room[i] = first[(ptrdiff_t)i * inner->stride];
    }
    return room != NULL;
}

/* A short item lies in its view, and a long one in one of the further buffers. */
static fksdb_slice read_view(const column *self, const char *view)
{
    int32_t words[4];
    memcpy(words, view, sizeof words);
    const char *start =
        words[0] <= 12 ? view + 4 : (const char *)self->buffers[2 + words[2]] + words[3];
    __builtin_prefetch(start); /* after a shuffle or a join, it may lie anywhere */
    __builtin_prefetch(start + words[0]);
    return (fksdb_slice){start, (size_t)words[0]};
}

bool column_read(work *job, const column *self, int64_t row, piece *output)
{
    for (; !is_null(self, row) && self->layout >= OF_CODES; self++) {
        row += self->offset;
        row = self->layout == OF_CODES
                  ? load_number(self, self->data + row * self->stride).as_signed
                  : row;
    }
    if (self->layout == OF_NULLS || is_null(self, row)) {
        return add_state(output, CELL_NULL);
    }
    if (self->layout == OF_LISTS) {
        return add_list(job, output, self, row);
    }
    const char *item = self->data + (self->offset + row) * self->stride;
    int64_t start = 0;
    size_t size = 0;
    switch (self->layout) {
    case OF_NUMBERS:
        return add_number(job, output, self, item);
    case OF_PADDED:
        return add_padded(job, output, (fksdb_slice){item, self->width});
    case OF_WIDE:
        return add_wide(job, output, self, item);
    case OF_VIEWS:
        return add_bytes(job, output, read_view(self, item), self->is_text);
    case OF_OFFSETS:
        start = load_offset(self, row);
        size = (size_t)(load_offset(self, row + 1) - start);
        item = size > 0 ? (const char *)self->buffers[2] + start : "";
        return add_bytes(job, output, (fksdb_slice){item, size}, self->is_text);
    default:
        return add_bytes(job, output, (fksdb_slice){item, self->width}, false);
    }
}

bool column_name_type(const column *self, bool has_rows, fksdb_role role, char name[24])
{
    int64_t row = 0;
    for (; self->layout >= OF_CODES; self++) {
        row = self->layout == OF_FIELD ? self->offset : 0;
    }
    const bool is_list = self->layout == OF_LISTS;
    const column *number = self + is_list;
    const bool is_float = number->kind == FKSDB_KIND_FLOAT;
    size_t length = self->length;
    if (is_list && length == 0 && has_rows) {
        length = (size_t)(load_offset(self, row + 1) - load_offset(self, row));
    }
    if (number->layout != OF_NUMBERS || (is_list && role == FKSDB_KEYS && length != 1)) {
        PyOS_snprintf(name, 24, "%s", self->is_text ? "utf8" : "text");
        return true;
    }
    if (is_float && role == FKSDB_KEYS) {
        return PyErr_Format(PyExc_TypeError,
                            "the keys are floats; if they are whole, give key_type='i64'") != NULL;
    }
    if (is_list && length == 0) {
        return PyErr_Format(PyExc_TypeError, "the first row does not show the size of the lists; "
                                             "give a value_type such as 'f32[8]'") != NULL;
    }
    bool is_widened =
        !is_float && (number->width == 2 || (number->width == 1 && role == FKSDB_KEYS));
    int size = PyOS_snprintf(name, 24, "%c%zu", "uif"[number->kind - FKSDB_KIND_UNSIGNED],
                             is_widened ? 32 : 8 * number->width);
    if (is_list && role == FKSDB_VALUES) {
        PyOS_snprintf(name + size, (size_t)(24 - size), "[%zu]", length);
    }
    return true;
}
