#include "tools/print/records.h"

#include "tools/common/options.h"
#include "tools/common/output.h"
#include "tools/print/json.h"
#include "tools/text/sniff.h"

#include <stdlib.h>
#include <string.h>

#define ADVICE "use --format cdb or --format jsonl"

const char *const record_format_names[] = {"tsv", "keys", "jsonl", "cdb", NULL};

static const char mark_signs[] = " +-<>";
static const char *const mark_names[] = {NULL, "added", "removed", "old", "new"};

void records_review_value_type(const record_printer *self)
{
    if (!type_converts(&self->types.of[PART_VALUE])) {
        return;
    }
    if (self->format == RECORDS_KEYS) {
        options_warn_no_effect("value-type", "with --format keys, which prints no values");
    } else if (self->format == RECORDS_CDB) {
        options_warn_no_effect("value-type", "with --format cdb, which prints the stored bytes");
    }
}

static bool holds(fksdb_slice text, char byte)
{
    return text.size > 0 && memchr(text.data, byte, text.size) != NULL;
}

static bool holds_line_break(fksdb_slice text)
{
    return holds(text, '\n') || holds(text, '\r');
}

static bool is_all_tabs(fksdb_slice text)
{
    size_t count = 0;
    while (count < text.size && ((const char *)text.data)[count] == '\t') {
        count++;
    }
    return count == text.size;
}

/* Why a line cannot carry a record, or NULL. For the keys format, the value is empty. */
static const char *obstacle(const record_printer *self, fksdb_slice key, fksdb_slice value)
{
    if (holds_line_break(key)) {
        return "the key holds a line break";
    }
    if (holds_line_break(value)) {
        return "its value holds a line break";
    }
    if (self->format == RECORDS_TSV && holds(key, '\t')) {
        return "the key holds a tab";
    }
    if (key.size == 0 && is_all_tabs(value) && !self->allows_empty_rows) {
        return "its line would be an empty row";
    }
    return NULL;
}

static void check_start(record_printer *self)
{
    bool is_all = self->start_size < sizeof self->start;
    stream sample = {.data = self->start, .end = self->start_size, .has_ended = is_all};

    self->checks_start = false;
    if (!sniff_is_plain_text(&sample)) {
        message_fatal("%s: as %s, the first records would be taken for a byte-order mark, UTF-16 "
                      "or a binary file; " ADVICE,
                      self->path, record_format_names[self->format]);
    }
}

static void collect_start(record_printer *self, fksdb_slice text)
{
    size_t room = sizeof self->start - self->start_size;
    size_t size = text.size < room ? text.size : room;

    if (size > 0) {
        memcpy(self->start + self->start_size, text.data, size);
    }
    self->start_size += size;
}

static void print_line(record_printer *self, fksdb_slice key, fksdb_slice value)
{
    bool is_tsv = self->format == RECORDS_TSV;
    const char *reason = obstacle(self, key, value);

    if (reason != NULL) {
        output_flush(); /* so that the output ends with a whole line */
        message_fatal("%s: %s cannot carry key %s, as %s; " ADVICE, self->path,
                      record_format_names[self->format], quote(key.data, key.size).text, reason);
    }
    if (self->checks_start) {
        collect_start(self, key);
        collect_start(self, (fksdb_slice){"\t", is_tsv});
        collect_start(self, value);
        collect_start(self, (fksdb_slice){"\n", 1});
        if (self->start_size == sizeof self->start) {
            check_start(self);
        }
    }
    if (self->mark != MARK_NONE) {
        output_bytes((char[]){mark_signs[self->mark], '\t'}, 2);
    }
    output_bytes(key.data, key.size);
    if (is_tsv) {
        output_byte('\t');
        output_bytes(value.data, value.size);
    }
    output_byte('\n');
}

static void print_jsonl(record_mark mark, fksdb_slice key, fksdb_slice value)
{
    output_byte('{');
    if (mark != MARK_NONE) {
        json_text("change", mark_names[mark]);
        output_byte(',');
    }
    json_bytes("key", key.data, key.size);
    output_byte(',');
    json_bytes("value", value.data, value.size);
    output_bytes("}\n", 2);
}

static void print_cdb(record_mark mark, fksdb_slice key, fksdb_slice value)
{
    output_byte(mark_signs[mark != MARK_NONE ? mark : MARK_ADDED]);
    output_number(key.size);
    output_byte(',');
    output_number(value.size);
    output_byte(':');
    output_bytes(key.data, key.size);
    output_bytes("->", 2);
    output_bytes(value.data, value.size);
    output_byte('\n');
}

fksdb_slice records_text(record_printer *self, record_part part, fksdb_slice key, fksdb_slice value)
{
    const fksdb_type *type = &self->types.of[part];
    fksdb_slice bytes = part == PART_KEY ? key : value;
    fksdb_error error;

    if (!type_converts(type)) {
        return bytes;
    }
    if (!type_write(type, &bytes, &self->rooms[part], &error)) {
        output_flush();
        message_fatal("%s: key %s: %s; try --%s-type hex", self->path,
                      type_quote_key(&self->types.of[PART_KEY], key).text, error.message,
                      part_names[part]);
    }
    return type->kind == FKSDB_KIND_IP && self->trims_addresses ? type_trim_address(bytes) : bytes;
}

void records_print(record_printer *self, fksdb_slice key, fksdb_slice value)
{
    if (self->format == RECORDS_CDB) {
        print_cdb(self->mark, key, value);
        return;
    }
    if (self->format == RECORDS_KEYS) {
        value = (fksdb_slice){0};
    } else {
        value = records_text(self, PART_VALUE, key, value);
    }
    key = records_text(self, PART_KEY, key, value);
    if (self->format == RECORDS_JSONL) {
        print_jsonl(self->mark, key, value);
    } else {
        print_line(self, key, value);
    }
}

void records_free(record_printer *self)
{
    free(self->rooms[PART_KEY].data);
    free(self->rooms[PART_VALUE].data);
}

void records_end(record_printer *self)
{
    records_free(self);
    if (self->checks_start && self->start_size > 0) {
        check_start(self);
    }
    if (self->format == RECORDS_CDB) {
        output_byte('\n');
    }
}
