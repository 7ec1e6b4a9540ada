#include "tools/builder/sink.h"

#include "tools/common/units.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define PLACE_MASK ((UINT64_C(1) << PLACE_BITS) - 1)

/* For a fault of an input's first record. */
static const char *advise_on_header(input_kind kind)
{
    if (kind == INPUT_TABLE) {
        return "; if the first row is a header, give --header";
    }
    return kind == INPUT_LIST ? REPORT_HEADER_ADVICE : "";
}

static bool report_at(const loader *self, size_t input, uint64_t place, const char *text,
                      const char *advice)
{
    const char *name = stream_name(self->settings->inputs.items[input]);

    if (self->kinds[input] == INPUT_DATABASE) {
        return report_error(name, 0, "record %" PRIu64 ": %s", place, text);
    }
    return report_error(name, place, "%s%s", text, advice);
}

bool loader_report(const loader *self)
{
    char text[sizeof(quoted) + 160];
    fksdb_slice key;
    uint64_t origin = 0;

    if (fksdb_writer_duplicate(self->writer, &key, &origin) != FKSDB_OK) {
        return report_library_error(NULL, fksdb_writer_error(self->writer));
    }
    size_t input = (size_t)(origin >> PLACE_BITS);
    uint64_t place = origin & PLACE_MASK;
    const char *advice = place == 1 ? advise_on_header(self->kinds[input]) : "";
    if (key.size > 0 && *(const char *)key.data == '#' &&
        !type_converts(&self->types.of[PART_KEY])) {
        advice = REPORT_COMMENT_ADVICE;
    }
    if (self->types.of[PART_KEY].kind == FKSDB_KIND_IP) {
        advice = "; where ranges nest, put the inner ones last, and choose last";
    }
    report_mark_hash_line(NULL, 0); /* so that it is said once */
    (void)snprintf(text, sizeof text, "duplicate key %s; choose with --duplicates=%s",
                   type_quote_key(&self->types.of[PART_KEY], key).text,
                   self->settings->is_fixed ? "first or last" : "first, last or all");
    message_tag("duplicate-key");
    return report_at(self, input, place, text, advice);
}

/* A header may break a rule itself, or set a size that the record after it does not have. */
static bool refuse_record(const loader *self, uint64_t place, const char *text, uint64_t suspects)
{
    return report_at(self, self->current, place, text,
                     self->added < suspects ? advise_on_header(self->kinds[self->current]) : "");
}

static bool refuse_size(const loader *self, uint64_t place, record_part part, size_t size,
                        const char *rule, size_t wanted)
{
    char text[256];

    (void)snprintf(text, sizeof text, "the %s has %zu byte%s, but %s %zu", part_names[part], size,
                   plural(size), rule, wanted);
    return refuse_record(self, place, text, 2);
}

/* Turns typed text into bytes, or holds bytes to the type. */
static bool prepare(loader *self, record_part part, fksdb_slice *bytes, uint64_t place)
{
    const fksdb_type *type = &self->types.of[part];
    fksdb_error error;

    if (self->gives_bytes && self->added == 0 && self->kinds[self->current] != INPUT_DATABASE &&
        (type->size != 0 || type->kind == FKSDB_KIND_HEX) && bytes->size > 0 &&
        type_read(type, &(fksdb_slice){bytes->data, bytes->size}, &self->rooms[part], &error)) {
        report_warning(stream_name(self->settings->inputs.items[self->current]), place,
                       "this %s looks like text of the type %s, but cdb gives bytes, which are not "
                       "converted; use another format",
                       part_names[part], type->name);
    }
    if (self->gives_bytes ? fksdb_type_check(type, bytes->data, bytes->size, &error) == FKSDB_OK
                          : type_read(type, bytes, &self->rooms[part], &error)) {
        return true;
    }
    return error.status == FKSDB_NO_MEMORY ? report_no_memory(self->settings->output)
                                           : refuse_record(self, place, error.message, 1);
}

/* Says where the record is that the writer has refused with FKSDB_WRONG_SIZE. */
static bool report_wrong_size(const loader *self, uint64_t place, size_t key_size,
                              size_t value_size)
{
    const fksdb *base = fksdb_writer_base(self->writer);
    const char *rule = "with --fixed it must have the size of the first, which is";
    size_t sizes[PART_COUNT] = {self->first_sizes[PART_KEY], self->first_sizes[PART_VALUE]};
    fksdb_info info = FKSDB_INFO_INIT;

    if (base != NULL && fksdb_info_get(base, &info) == FKSDB_OK && info.record_count > 0) {
        if (info.is_fixed == 0) {
            return loader_report(self);
        }
        rule = "the database has the fixed layout, in which each has";
        sizes[PART_KEY] = info.fixed_key_size;
        sizes[PART_VALUE] = info.fixed_value_size;
    }
    record_part part = key_size != sizes[PART_KEY] ? PART_KEY : PART_VALUE;
    return refuse_size(self, place, part, part == PART_KEY ? key_size : value_size, rule,
                       sizes[part]);
}

/* Holds a record that comes with no names to the recorded columns. */
static bool check_columns(loader *self, fksdb_slice key, fksdb_slice value, uint64_t place)
{
    column_guide *guide = &self->columns.guide;
    input_kind kind = self->kinds[self->current];
    const char *name = stream_name(self->settings->inputs.items[self->current]);

    if (kind == INPUT_DATABASE) {
        return !self->columns.lacks_names || guide_check_record(guide, name, 0, key, value);
    }
    if (self->is_tsv && guide->wanted.form == FORM_CSV && value.size > 0 &&
        memchr(value.data, '\t', value.size) != NULL) {
        return guide_report(guide, name, place, "this row has tabs; give the table a header");
    }
    return guide_check_record(guide, name, place, key, value);
}

static inline bool write_record(loader *self, fksdb_slice key, fksdb_slice value, uint64_t place)
{
    uint64_t origin = (uint64_t)self->current << PLACE_BITS | (place & PLACE_MASK);

    if (self->record_count++ == 0) {
        self->first_sizes[PART_KEY] = key.size;
        self->first_sizes[PART_VALUE] = value.size;
    }
    fksdb_status status = FKSDB_OK;
    /* A preflight spools nothing, but only the writer knows the rule for sizes. */
    if (!self->settings->is_preflight ||
        (self->settings->writing.flags & FKSDB_WRITER_FIXED) != 0) {
        status =
            fksdb_writer_add_from(self->writer, key.data, key.size, value.data, value.size, origin);
    }
    if (status == FKSDB_WRONG_SIZE) {
        return report_wrong_size(self, place, key.size, value.size);
    }
    return status == FKSDB_OK || loader_report(self);
}

static bool write_typed(loader *self, fksdb_slice key, fksdb_slice value, uint64_t place)
{
    uint8_t networks[FKSDB_MAX_NETWORKS][FKSDB_NETWORK_SIZE];
    size_t count = 0;
    fksdb_error error;

    if (self->types.of[PART_KEY].kind != FKSDB_KIND_IP || self->gives_bytes) {
        return prepare(self, PART_KEY, &key, place) && prepare(self, PART_VALUE, &value, place) &&
               write_record(self, key, value, place);
    }
    bool is_sound =
        (fksdb_networks_parse(key.data, key.size, networks, &count, &error) == FKSDB_OK ||
         refuse_record(self, place, error.message, 1)) &&
        prepare(self, PART_VALUE, &value, place);
    for (size_t i = 0; is_sound && i < count; i++) {
        is_sound = write_record(self, (fksdb_slice){networks[i], FKSDB_NETWORK_SIZE}, value, place);
    }
    return is_sound;
}

bool loader_add_record(void *context, fksdb_slice key, fksdb_slice value, uint64_t place)
{
    loader *self = context;
    const column_guide *guide = &self->columns.guide;

    /* A vector's type says more of its value than the columns that it once came from. */
    if (guide->wanted.form != FORM_NONE && guide->given.form == FORM_NONE &&
        self->types.of[PART_VALUE].length == 0 && !check_columns(self, key, value, place)) {
        return false;
    }
    if (!(self->has_types ? write_typed(self, key, value, place)
                          : write_record(self, key, value, place))) {
        return false;
    }
    self->added++;
    self->has_stopped_early = self->settings->is_preflight;
    return !self->has_stopped_early;
}
