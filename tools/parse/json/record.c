#include "tools/parse/json/record.h"

#include "tools/parse/json/pointer.h"
#include "tools/parse/json/unescape.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static fksdb_slice name_or_none(const char *name)
{
    return (fksdb_slice){name, name != NULL ? strlen(name) : 0};
}

json_record *json_record_create(const parser *source, json_container container)
{
    const parser_options *options = source->options;
    json_record *self = calloc(1, sizeof *self);

    if (self == NULL) {
        report_no_memory(source->name);
        return NULL;
    }
    self->source = source;
    self->fields[KEY].name = name_or_none(options->key);
    self->fields[VALUE].name = name_or_none(options->value);
    if (options->key == NULL && container == JSON_IN_LIST) {
        self->fields[KEY].name = name_or_none("key");
        self->fields[KEY_BASE64].name = name_or_none("key_base64");
    }
    if (options->key == NULL && options->value == NULL && container == JSON_IN_LIST) {
        self->fields[VALUE].name = name_or_none("value");
        self->fields[VALUE_BASE64].name = name_or_none("value_base64");
    }
    return self;
}

bool json_refuse(const char *name, uint64_t number, const json_scanner *scan, const char *start,
                 uint64_t byte)
{
    const char *from = scan->at - start > 20 ? scan->at - 20 : start;
    const char *to = scan->end - scan->at > 20 ? scan->at + 20 : scan->end;

    if (scan->fault == json_too_deep) {
        return report_error(name, number, "the JSON is nested deeper than the limit of %d levels",
                            MAX_JSON_DEPTH);
    }
    return report_error(name, number, "invalid JSON at byte %" PRIu64 ", near %s: %s", byte,
                        quote(from, (size_t)(to - from)).text, scan->fault);
}

static quoted name_of(const json_field *field)
{
    return quote(field->name.data, field->name.size);
}

static bool refuse_repeat(const json_record *self, const json_field *field)
{
    return report_error(self->source->name, self->line, "the field %s occurs twice",
                        name_of(field).text);
}

/* Moves to the next member's value, and gives its name, which is empty in an array. False at the
 * container's end, or with a fault. */
static inline bool next_member(json_scanner *scan, char closer, bool is_first, json_field *name)
{
    char next = json_peek(scan);

    if (next == closer) {
        scan->at++;
        return false;
    }
    if (!is_first && next != ',') {
        return json_fail(scan, "expected a comma or a closing bracket");
    }
    scan->at += !is_first;
    if (closer == ']') {
        return true;
    }
    if (json_peek(scan) != '"') {
        return json_fail(scan, "expected a name in double quotes");
    }
    name->text = scan->at;
    if (!json_pass_string(scan)) {
        return false;
    }
    name->size = (size_t)(scan->at - name->text);
    name->has_escape = scan->has_escape;
    if (json_peek(scan) != ':') {
        return json_fail(scan, "expected a colon");
    }
    scan->at++;
    return true;
}

static inline bool take_value(json_scanner *scan, json_field *value)
{
    char first = json_peek(scan);

    value->text = scan->at;
    bool is_sound = first == '"' ? json_pass_string(scan) : json_pass_value(scan, 1);
    value->size = (size_t)(scan->at - value->text);
    value->has_escape = scan->has_escape;
    return is_sound;
}

static inline bool is_named(const json_field *field, const json_field *name)
{
    if (name->has_escape) {
        return field->name.data != NULL &&
               pointer_spells((fksdb_slice){name->text, name->size}, field->name);
    }
    return field->name.size == name->size - 2 && field->name.data != NULL &&
           memcmp(field->name.data, name->text + 1, field->name.size) == 0;
}

void json_record_forget(json_record *self)
{
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        self->fields[i].text = NULL;
    }
}

bool json_record_scan(json_record *self, json_scanner *scan)
{
    json_field name = {0};
    json_field value = {0};

    json_record_forget(self);
    scan->at++;
    for (bool is_first = true; next_member(scan, '}', is_first, &name) && take_value(scan, &value);
         is_first = false) {
        for (json_field *field = self->fields; field < self->fields + FIELD_COUNT; field++) {
            if (!is_named(field, &name)) {
                continue;
            }
            if (field->text != NULL) {
                return refuse_repeat(self, field);
            }
            field->text = value.text;
            field->size = value.size;
            field->has_escape = value.has_escape;
        }
    }
    return scan->fault == NULL;
}

/* Whether a pointer's first step leads to the member of this number and name. */
static bool is_step(const char *pointer, char closer, uint64_t number, const json_field *name)
{
    if (closer == ']') {
        return pointer_numbers(pointer, number);
    }
    return pointer_names(pointer, (fksdb_slice){name->text, name->size});
}

/* Takes a field's name for a pointer into a sound value. It may lead nowhere. */
static bool follow(const json_record *self, json_field *field, json_field place)
{
    const char *pointer = field->name.data;

    if (pointer == NULL || !pointer_is_valid(pointer) ||
        (*pointer == '\0' && place.text[0] == '{')) {
        return true;
    }
    for (; *pointer != '\0' && place.text != NULL; pointer += pointer_step_size(pointer)) {
        json_scanner scan = {.at = place.text + 1, .end = place.text + place.size};
        char closer = place.text[0] == '{' ? '}' : ']';
        bool has_members = place.text[0] == '{' || place.text[0] == '[';
        json_field name = {0};
        json_field value = {0};
        place.text = NULL;
        for (uint64_t i = 0;
             has_members && next_member(&scan, closer, i == 0, &name) && take_value(&scan, &value);
             i++) {
            bool is_it = is_step(pointer, closer, i, &name);
            if (is_it && place.text != NULL) {
                return refuse_repeat(self, field);
            }
            place = is_it ? value : place;
        }
    }
    place.name = field->name;
    *field = place;
    return true;
}

/* Moves from the start of a container, which may be cut short, to the value of the field, or else
 * to where a pointer's first step leads. */
static bool enter(json_scanner *scan, const json_field *field, const char *pointer)
{
    char first = json_peek(scan);
    char closer = first == '{' ? '}' : ']';
    json_field name = {0};
    json_field value = {0};

    if (first != '{' && (first != '[' || field != NULL)) {
        return false;
    }
    scan->at++;
    for (uint64_t i = 0; next_member(scan, closer, i == 0, &name); i++) {
        if (field != NULL ? is_named(field, &name) : is_step(pointer, closer, i, &name)) {
            return true;
        }
        if (!take_value(scan, &value)) {
            break;
        }
    }
    return false;
}

static bool is_too_long(json_scanner scan)
{
    json_field key = {0};

    take_value(&scan, &key);
    return key.size > MAX_JSON_KEY_SIZE;
}

static bool starts_long_key(const json_field *field, json_scanner start)
{
    const char *pointer = field->name.data;
    json_scanner scan = start;

    if (pointer == NULL) {
        return false;
    }
    if (enter(&scan, field, NULL)) {
        return is_too_long(scan);
    }
    bool is_there = pointer_is_valid(pointer) && (*pointer != '\0' || json_peek(&start) != '{');
    for (; is_there && *pointer != '\0'; pointer += pointer_step_size(pointer)) {
        is_there = enter(&start, NULL, pointer);
    }
    return is_there && is_too_long(start);
}

bool json_record_check_start(const json_record *self, json_scanner start)
{
    return (!starts_long_key(&self->fields[KEY], start) &&
            !starts_long_key(&self->fields[KEY_BASE64], start)) ||
           report_long_key(self->source->name, self->line);
}

/* Picks whichever of a field and its base64 form is there. */
static inline json_field *pick(const json_record *self, json_field *pair, const json_field *whole,
                               const char *flag)
{
    const char *name = self->source->name;

    if ((pair[0].text != NULL) != (pair[1].text != NULL)) {
        return pair[0].text != NULL ? &pair[0] : &pair[1];
    }
    if (pair[0].text != NULL) {
        report_error(name, self->line, "the object has both %s and %s", name_of(&pair[0]).text,
                     name_of(&pair[1]).text);
        return NULL;
    }
    if (!follow(self, pair, *whole)) {
        return NULL;
    }
    if (pair[0].text == NULL && *(const char *)pair[0].name.data == '/') {
        report_error(name, self->line, "the record has nothing at %s; check %s",
                     name_of(&pair[0]).text, flag);
    } else if (pair[0].text == NULL && whole->text[0] != '{') {
        report_error(name, self->line,
                     "the record %s is no object, and so has no field %s; give %s a JSON Pointer "
                     "such as /0, or '' for all of it",
                     quote(whole->text, whole->size).text, name_of(&pair[0]).text, flag);
    } else if (pair[0].text == NULL) {
        bool may_be_map =
            self->line == 1 && self->source->options->key == NULL && pair == &self->fields[KEY];
        report_error(name, self->line,
                     "the object has no field %s at its top level; choose a field with %s%s",
                     name_of(&pair[0]).text, flag,
                     may_be_map ? ", or give --format json if its names are the keys" : "");
    }
    return pair[0].text != NULL ? pair : NULL;
}

/* A string gives its text, and anything else its JSON. */
static inline bool decode(const json_record *self, const json_field *field, bool is_base64,
                          fksdb_slice *bytes)
{
    bool is_string = field->text[0] == '"';
    char *text = field->text + is_string;
    size_t size = field->size - (is_string ? 2 : 0);

    if (is_string && field->has_escape && !unescape_json(text, &size)) {
        return report_error(self->source->name, self->line,
                            "%s%s holds half of a surrogate pair, which is no character",
                            field->name.data != NULL ? "the field " : "a string",
                            field->name.data != NULL ? name_of(field).text : "");
    }
    if (is_base64 && (!is_string || !unescape_base64(text, &size))) {
        return report_error(self->source->name, self->line,
                            "the field %s is not a string of base64", name_of(field).text);
    }
    *bytes = (fksdb_slice){text, size};
    return true;
}

/* The key is copied if decoding would change it. Otherwise it has no escape, and so is not
 * in a value that decoding changes. */
static inline bool read_key(json_record *self, json_field field, bool is_base64, fksdb_slice *key)
{
    char first = field.text[0];

    if (first != '"' && strchr("{[tfn", first) != NULL) {
        return report_error(self->source->name, self->line,
                            "the key %s must be a string or a number, not %s", name_of(&field).text,
                            quote(field.text, field.size).text);
    }
    if (field.size > sizeof self->key) {
        return report_long_key(self->source->name, self->line);
    }
    if (field.has_escape || is_base64) {
        field.text = memcpy(self->key, field.text, field.size);
    }
    return decode(self, &field, is_base64, key);
}

bool json_record_emit(json_record *self, json_field name, json_field whole, fksdb_slice spelling)
{
    json_field *fields = self->fields;
    const json_field *key_field =
        fields[KEY].name.data != NULL ? pick(self, &fields[KEY], &whole, "--key") : &name;
    const json_field *value_field = &whole;
    fksdb_slice key = {0};
    fksdb_slice value = spelling;

    if (key_field != NULL && fields[VALUE].name.data != NULL) {
        value_field = pick(self, &fields[VALUE], &whole, "--value");
    }
    return key_field != NULL && value_field != NULL &&
           read_key(self, *key_field, key_field == &fields[KEY_BASE64], &key) &&
           ((value_field == &whole && whole.text[0] != '"') ||
            decode(self, value_field, value_field == &fields[VALUE_BASE64], &value)) &&
           parser_emit(self->source, key, value, self->line);
}
