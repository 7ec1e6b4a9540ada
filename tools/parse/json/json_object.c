/* yajl checks the grammar, but gets no string callback: it would then decode each string into a
 * second copy, and turn half a surrogate pair into "?". */
#include "tools/parse/json/json_object.h"

#include "tools/parse/parser.h"
#include "tools/text/sniff.h"

#include <ctype.h>
#include <string.h>
#include <yajl/yajl_parse.h>

typedef struct {
    const char *name;
    uint64_t number;
    const line *text;
    json_field *fields;
    size_t count;
    yajl_handle handle;
    size_t depth;
    size_t object_end;
    char *value; /* the start of the top-level value that is being read */
} walk;

/* The place just behind the latest token. */
static char *position(const walk *self)
{
    return self->text->data + yajl_get_bytes_consumed(self->handle);
}

static int end_value(void *context)
{
    walk *self = context;

    for (size_t i = 0; self->depth == 1 && i < self->count; i++) {
        if (self->fields[i].text == self->value) {
            self->fields[i].size = (size_t)(position(self) - self->value);
        }
    }
    return 1;
}

static int on_boolean(void *context, int value)
{
    (void)value;
    return end_value(context);
}

static int on_number(void *context, const char *digits, size_t size)
{
    (void)digits;
    (void)size;
    return end_value(context);
}

static int on_open(void *context)
{
    walk *self = context;

    return ++self->depth <= MAX_JSON_DEPTH ||
           report_error(self->name, self->number,
                        "the JSON is nested deeper than the limit of %d levels", MAX_JSON_DEPTH);
}

static int on_close(void *context)
{
    walk *self = context;

    if (--self->depth == 0) {
        self->object_end = yajl_get_bytes_consumed(self->handle);
    }
    return end_value(self);
}

static int on_name(void *context, const unsigned char *name, size_t size)
{
    walk *self = context;
    const char *end = self->text->data + self->text->size;

    if (self->depth != 1) {
        return 1;
    }
    self->value = position(self);
    while (self->value < end && (*self->value == ':' || isspace((unsigned char)*self->value))) {
        self->value++;
    }
    for (json_field *field = self->fields; field < self->fields + self->count; field++) {
        if (field->name == NULL || strlen(field->name) != size ||
            memcmp(field->name, name, size) != 0) {
            continue;
        }
        if (field->text != NULL) {
            return report_error(self->name, self->number, "the field %s occurs twice",
                                quote(name, size).text);
        }
        field->text = self->value;
    }
    return 1;
}

static bool refuse_syntax(const walk *self, size_t at, const char *cause)
{
    const line *text = self->text;

    at = at < text->size ? at : text->size;
    size_t from = at > 20 ? at - 20 : 0;
    size_t to = text->size - at > 20 ? at + 20 : text->size;
    return report_error(self->name, self->number, "invalid JSON at byte %zu, near %s: %.*s", at,
                        quote(text->data + from, to - from).text, (int)strcspn(cause, "\n"), cause);
}

static bool run(walk *self)
{
    const unsigned char *bytes = (const unsigned char *)self->text->data;
    size_t size = self->text->size;

    /* The line reader warns of text that is not UTF-8, and what trails is checked below. */
    (void)yajl_config(self->handle, yajl_dont_validate_strings, 1);
    (void)yajl_config(self->handle, yajl_allow_trailing_garbage, 1);
    yajl_status status = yajl_parse(self->handle, bytes, size);
    if (status == yajl_status_error) {
        unsigned char *cause = yajl_get_error(self->handle, 0, bytes, size);
        refuse_syntax(self, yajl_get_bytes_consumed(self->handle),
                      cause != NULL ? (char *)cause : "");
        yajl_free_error(self->handle, cause);
    }
    if (status != yajl_status_ok) {
        return false;
    }
    if (self->object_end == 0) {
        return report_error(self->name, self->number,
                            "the JSON object does not end on its line; if objects span lines, "
                            "pipe the file through jq -c .");
    }
    size_t end = self->object_end;
    end += count_blanks(self->text->data + end, size - end);
    return end == size || refuse_syntax(self, end, "text follows the object");
}

/* The size of a well-formed string, with its quotes. */
static size_t string_size(const char *text)
{
    size_t at = 1;

    while (text[at] != '"') {
        at += text[at] == '\\' ? 2 : 1;
    }
    return at + 1;
}

bool json_object_starts(const char *name, uint64_t number, const line *text)
{
    size_t at = count_blanks(text->data, text->size);

    if (at == text->size || text->data[at] == '{') {
        return true;
    }
    if (text->data[at] == '[') {
        return report_error(name, number, SNIFF_JSON_ARRAY_ADVICE);
    }
    return report_error(name, number, "expected a JSON object, but found %s",
                        quote(text->data + at, text->size - at).text);
}

bool json_object_read(const char *name, uint64_t number, const line *text, json_field *fields,
                      size_t count)
{
    static const yajl_callbacks callbacks = {.yajl_null = end_value,
                                             .yajl_boolean = on_boolean,
                                             .yajl_number = on_number,
                                             .yajl_start_map = on_open,
                                             .yajl_map_key = on_name,
                                             .yajl_end_map = on_close,
                                             .yajl_start_array = on_open,
                                             .yajl_end_array = on_close};
    walk self = {.name = name, .number = number, .text = text, .fields = fields, .count = count};

    if (!json_object_starts(name, number, text)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        fields[i].text = NULL;
    }
    self.handle = yajl_alloc(&callbacks, NULL, &self);
    if (self.handle == NULL) {
        return report_no_memory(name);
    }
    bool is_sound = run(&self);
    yajl_free(self.handle);
    for (size_t i = 0; is_sound && i < count; i++) {
        if (fields[i].text != NULL && fields[i].text[0] == '"') {
            fields[i].size = string_size(fields[i].text);
        }
    }
    return is_sound;
}
