#include "tools/parse/csv/row.h"

#include <stdlib.h>
#include <string.h>

static bool reserve(row *self, size_t more)
{
    if (self->data != NULL && self->capacity - self->size >= more) {
        return true;
    }
    size_t capacity = self->size + self->size / 4 + more + 4096;
    char *data = realloc(self->data, capacity);
    if (data == NULL) {
        return false;
    }
    self->data = data;
    self->capacity = capacity;
    return true;
}

bool row_append(row *self, const char *bytes, size_t size)
{
    if (!reserve(self, size)) {
        return false;
    }
    memcpy(self->data + self->size, bytes, size);
    self->size += size;
    return true;
}

bool row_end_field(row *self, char separator)
{
    if (!reserve(self, 1)) {
        return false;
    }
    self->data[self->size++] = separator;
    self->starts[++self->count] = (uint32_t)self->size;
    return true;
}

bool row_add_field(row *self, fksdb_slice field, char separator)
{
    return self->count < MAX_COLUMNS && row_append(self, field.data, field.size) &&
           row_end_field(self, separator);
}

/* How many bytes quoting adds to a field. */
static size_t quoting_size(fksdb_slice field)
{
    const char *text = field.data;
    size_t quotes = 0;
    bool has_break = false;

    for (size_t i = 0; i < field.size; i++) {
        quotes += text[i] == '"';
        has_break |= text[i] == ',' || text[i] == '\n' || text[i] == '\r';
    }
    return quotes > 0 || has_break ? quotes + 2 : 0;
}

/* Writes a field backward from end, which is not before the field's own end. Returns its start. */
static char *move_field(fksdb_slice field, char *end)
{
    const char *text = field.data;

    if (quoting_size(field) == 0) {
        return memmove(end - field.size, text, field.size);
    }
    *--end = '"';
    for (size_t i = field.size; i-- > 0;) {
        char byte = text[i];
        *--end = byte;
        if (byte == '"') {
            *--end = byte;
        }
    }
    *--end = '"';
    return end;
}

bool row_quote(row *self)
{
    size_t growth = 0;

    for (size_t i = 0; i < self->count; i++) {
        growth += quoting_size(row_field(self, i));
    }
    if (growth == 0) {
        return true;
    }
    if (!reserve(self, growth)) {
        return false;
    }

    self->size += growth;
    char *end = self->data + self->size;
    for (size_t i = self->count; i-- > 0;) {
        fksdb_slice field = row_field(self, i);
        self->starts[i + 1] = (uint32_t)(end - self->data);
        *--end = ',';
        end = move_field(field, end);
    }
    return true;
}

void row_remove(row *self, size_t column)
{
    uint32_t start = self->starts[column];
    uint32_t gap = self->starts[column + 1] - start;

    self->size -= gap;
    memmove(self->data + start, self->data + start + gap, self->size - start);
    for (size_t i = column + 1; i < self->count; i++) {
        self->starts[i] = self->starts[i + 1] - gap;
    }
    self->count--;
}

void row_truncate(row *self, size_t count)
{
    self->count = count;
    self->size = self->starts[count];
}

size_t row_used_count(const row *self)
{
    size_t count = self->count;

    while (count > 0 && row_field(self, count - 1).size == 0) {
        count--;
    }
    return count;
}
