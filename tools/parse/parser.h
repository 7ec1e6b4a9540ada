/* What the parsers of all formats share. A function that returns false has printed why. */
#ifndef TOOLS_PARSE_PARSER_H
#define TOOLS_PARSE_PARSER_H

#include "fksdb.h"
#include "tools/text/lines.h"
#include "tools/text/report.h"

/* The longest line or row: the largest key and value, and some room for what lies between. */
#define MAX_LINE_SIZE (FKSDB_MAX_VALUE_SIZE + 2 * (FKSDB_MAX_KEY_SIZE + 1))

/* The flags of these names, where given. */
typedef struct {
    const char *key;
    const char *value;
    const char *key_columns;
    const char *value_columns;
    const char *records;
    text_options text;
    bool has_header;
    bool makes_json;
    char separator;
} parser_options;

typedef struct column_guide column_guide;

/* Takes one record, whose bytes live only for the call, and its line or record number. */
typedef bool record_sink(void *context, fksdb_slice key, fksdb_slice value, uint64_t place);

typedef struct {
    const char *name;
    const parser_options *options;
    record_sink *sink;
    void *context;
    size_t key_limit;    /* for the text of a key, which as hex is twice its size */
    column_guide *guide; /* what tables are aligned with, or NULL */
    stream *input;
    lines text;       /* started for every format but cdb */
    bool is_document; /* set by the parser that does not read by the line */
} parser;

static inline bool parser_emit(const parser *self, fksdb_slice key, fksdb_slice value,
                               uint64_t place)
{
    if (key.size > self->key_limit) {
        return report_long_key(self->name, place);
    }
    if (value.size > FKSDB_MAX_VALUE_SIZE) {
        return report_long_value(self->name, place);
    }
    return self->sink(self->context, key, value, place);
}

static inline bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

/* How many blanks the text starts with. */
static inline size_t count_blanks(const char *text, size_t size)
{
    size_t count = 0;
    while (count < size && is_blank(text[count])) {
        count++;
    }
    return count;
}

typedef bool line_reader(parser *self, line *text, uint64_t number, void *state);

/* Gives each line that is not empty to read_line. Before waiting for more of a long line, shows
 * what there is of it to check_start, which must refuse it at some length. It is inline so that
 * each format gets a loop of its own. */
static inline bool parser_each_line(parser *self, line_reader *read_line, line_reader *check_start,
                                    void *state)
{
    lines *text = &self->text;

    for (line next;;) {
        while (lines_take(text, &next)) {
            if (!lines_check_end(text, &next) ||
                (next.size > 0 && !lines_is_comment(text, &next, text->number) &&
                 !read_line(self, &next, text->number, state))) {
                return false;
            }
        }
        if (self->input->has_ended) {
            return true;
        }
        next = lines_unfinished(text);
        bool is_comment = lines_is_comment(text, &next, text->number + 1);
        if (next.size > (is_comment ? MAX_LINE_SIZE : self->key_limit) &&
            !check_start(self, &next, text->number + 1, state)) {
            return false;
        }
        if (!lines_fill(text)) {
            return false;
        }
    }
}

typedef enum { TABLE_TSV, TABLE_CSV } table_syntax;

/* Each reads its input to the end. */
bool parse_keys(parser *self);
bool parse_map(parser *self);
bool parse_tsv(parser *self); /* the key is the first column, and there is no header */
bool parse_table(parser *self, table_syntax syntax); /* csv, and any other tsv */
bool parse_jsonl(parser *self);
bool parse_json(parser *self);
bool parse_cdb(parser *self);

#endif
