/* JSON Lines: makes a record of each object. */
#include "tools/parse/json/json_object.h"
#include "tools/parse/json/unescape.h"
#include "tools/parse/parser.h"

#include <stdlib.h>
#include <string.h>

/* Room for the largest value in base64. */
#define MAX_JSON_LINE_SIZE (FKSDB_MAX_VALUE_SIZE / 2 * 3)

/* Each field is followed by its base64 form, which has a name only where no flag chose one. */
enum { KEY, KEY_BASE64, VALUE, VALUE_BASE64, FIELD_COUNT };

typedef struct {
    json_field fields[FIELD_COUNT];
    /* The key is decoded here, as the line may be the value. An escape spells a byte in six. */
    char key[6 * FKSDB_MAX_KEY_SIZE + 2];
} json_record;

static quoted name_of(const json_field *field)
{
    return quote(field->name, strlen(field->name));
}

/* Picks whichever of a field and its base64 form is there. */
static json_field *pick(const parser *self, uint64_t number, json_field *pair, const char *flag)
{
    if (pair[0].text != NULL && pair[1].text != NULL) {
        report_error(self->name, number, "the object has both %s and %s", name_of(&pair[0]).text,
                     name_of(&pair[1]).text);
    } else if (pair[0].text == NULL && pair[1].text == NULL) {
        report_error(self->name, number,
                     "the object has no field %s at its top level; choose a field with %s",
                     name_of(&pair[0]).text, flag);
    } else {
        return pair[0].text != NULL ? &pair[0] : &pair[1];
    }
    return NULL;
}

/* A string gives its text, and anything else its JSON. */
static bool decode(const parser *self, uint64_t number, const json_field *field, bool is_base64,
                   fksdb_slice *bytes)
{
    bool is_string = field->text[0] == '"';
    char *text = field->text + is_string;
    size_t size = field->size - (is_string ? 2 : 0);

    if (is_string && !unescape_json(text, &size)) {
        return report_error(self->name, number,
                            "the field %s holds half of a surrogate pair, which is no character",
                            name_of(field).text);
    }
    if (is_base64 && (!is_string || !unescape_base64(text, &size))) {
        return report_error(self->name, number, "the field %s is not a string of base64",
                            name_of(field).text);
    }
    *bytes = (fksdb_slice){text, size};
    return true;
}

static bool read_key(const parser *self, uint64_t number, json_record *record, fksdb_slice *key)
{
    json_field *field = pick(self, number, &record->fields[KEY], "--key");

    if (field == NULL) {
        return false;
    }
    if (strchr("{[tfn", field->text[0]) != NULL) {
        return report_error(self->name, number, "the key %s must be a string or a number, not %s",
                            name_of(field).text, quote(field->text, field->size).text);
    }
    if (field->size > sizeof record->key) {
        return report_long_key(self->name, number);
    }
    field->text = memcpy(record->key, field->text, field->size);
    return decode(self, number, field, field == &record->fields[KEY_BASE64], key);
}

static bool read_object(parser *self, line *text, uint64_t number, void *state)
{
    json_record *record = state;
    fksdb_slice key = {0};
    fksdb_slice value = {text->data, text->size};

    if (count_blanks(text->data, text->size) == text->size) {
        return true;
    }
    if (!json_object_read(self->name, number, text, record->fields, FIELD_COUNT) ||
        !read_key(self, number, record, &key)) {
        return false;
    }
    if (record->fields[VALUE].name != NULL) {
        const json_field *field = pick(self, number, &record->fields[VALUE], "--value");
        if (field == NULL ||
            !decode(self, number, field, field == &record->fields[VALUE_BASE64], &value)) {
            return false;
        }
    }
    return parser_emit(self, key, value, number);
}

static bool check_start(parser *self, line *text, uint64_t number, void *state)
{
    line head = {.data = text->data, .size = FKSDB_MAX_KEY_SIZE};

    (void)state;
    if (text->size > MAX_JSON_LINE_SIZE) {
        return report_error(self->name, number,
                            "the line is longer than the limit of %u bytes (1.5 GiB)",
                            MAX_JSON_LINE_SIZE);
    }
    return json_object_starts(self->name, number, &head);
}

bool parse_jsonl(parser *self)
{
    const parser_options *options = self->options;
    json_record *record = calloc(1, sizeof *record);

    if (record == NULL) {
        return report_no_memory(self->name);
    }
    record->fields[KEY].name = options->key != NULL ? options->key : "key";
    record->fields[KEY_BASE64].name = options->key != NULL ? NULL : "key_base64";
    record->fields[VALUE].name = options->value;
    if (options->key == NULL && options->value == NULL) {
        record->fields[VALUE].name = "value";
        record->fields[VALUE_BASE64].name = "value_base64";
    }
    bool is_sound = parser_each_line(self, read_object, check_start, record);
    free(record);
    return is_sound;
}
