#include "tools/query/answers.h"

#include "tools/common/output.h"
#include "tools/common/units.h"
#include "tools/text/keyfile.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { BATCH_SIZE = 256, MOST_NAMED_ELSEWHERE = 10 };

/* A disk reads about this much in order in the time that it takes for one key's scattered pages. */
enum { BYTES_WORTH_A_KEY = 128 * 1024 };

static void print_value(answers *self, fksdb_slice key, fksdb_slice value)
{
    if (self->prints_keys) {
        records_print(&self->printer, key, value);
    } else if (self->is_raw) {
        output_bytes(value.data, value.size);
    } else {
        value = records_text(&self->printer, PART_VALUE, key, value);
        output_bytes(value.data, value.size);
        output_byte('\n');
    }
}

static bool has_networks(const answers *self)
{
    return self->printer.types.of[PART_KEY].kind == FKSDB_KIND_IP;
}

static quoted quote_key(const answers *self, fksdb_slice key)
{
    return type_quote_key(&self->printer.types.of[PART_KEY], key);
}

/* It is text of no type, and so is an empty line's key. */
static void print_fallback(answers *self, fksdb_slice key)
{
    record_printer *printer = &self->printer;
    const record_types types = printer->types;

    printer->types = (record_types){0};
    if (key.size > 0) {
        printer->types.of[PART_KEY] = types.of[PART_KEY];
    }
    print_value(self, key, (fksdb_slice){self->fallback, strlen(self->fallback)});
    printer->types = types;
}

/* This and the next flush first, so that a terminal shows all in the order it was asked. */
static void note_absent(answers *self, fksdb_slice key)
{
    static const char *const sought[] = {"key", "a prefix of", "a key at or below"};
    const fksdb_info *info = &self->source.info;

    self->absent_count++;
    if (self->fallback != NULL) {
        print_fallback(self, key);
    }
    bool is_lone_shard = info->shard_count > 1 && info->is_set == 0;
    if (!self->names_absent_keys && !(is_lone_shard && self->absent_count == 1)) {
        return;
    }
    output_flush();
    message("%s: %s %s not found%s", self->source.path, sought[self->match],
            quote_key(self, key).text,
            is_lone_shard ? ", but this is only one shard of a set" : "");
}

static void note_elsewhere(answers *self, fksdb_slice key)
{
    const reader *source = &self->source;

    if (++self->elsewhere_count > MOST_NAMED_ELSEWHERE) {
        return;
    }
    output_flush();
    if (self->match != MATCH_EXACT || has_networks(self)) {
        message("%s: the answer for %s may be in a shard that --only-shards leaves out",
                source->path, quote_key(self, key).text);
        return;
    }
    message("%s: key %s belongs to shard %" PRIu32 ", which --only-shards leaves out", source->path,
            quote_key(self, key).text, fksdb_shard_route(source->db, key.data, key.size));
}

static fksdb_status find(const answers *self, fksdb_slice key, fksdb_slice *found,
                         fksdb_slice *value)
{
    fksdb_cursor *cursor = self->source.cursor;

    if (self->match == MATCH_PREFIX || (self->match == MATCH_EXACT && has_networks(self))) {
        return fksdb_cursor_longest_prefix(cursor, key.data, key.size, found, value);
    }
    if (self->match == MATCH_FLOOR) {
        return fksdb_cursor_floor(cursor, key.data, key.size, found, value);
    }
    *found = key;
    return fksdb_cursor_find(cursor, key.data, key.size, value);
}

/* Asking takes longer than a floor, so a run of numbers of one size is judged by its first. */
static void doubt_floor(answers *self, fksdb_slice key)
{
    fksdb_kind kind = self->printer.types.of[PART_KEY].kind;

    if (self->has_doubted || key.size == self->undoubted_size ||
        (kind != FKSDB_KIND_TEXT && kind != FKSDB_KIND_UTF8)) {
        return;
    }
    const char *type = fksdb_type_suggest(self->source.db, key.data, key.size);
    self->undoubted_size = key.size > 0 && *(const char *)key.data <= '9' ? key.size : 0;
    self->has_doubted = type != NULL;
    if (type != NULL) {
        output_flush();
        message("%s: warning: its keys look like %s, but were stored as text, which sorts "
                "otherwise, so a floor may be wrong; build it with --key-type %s",
                self->source.path, strcmp(type, "ip") == 0 ? "addresses" : "numbers", type);
    }
}

void answers_one(answers *self, fksdb_slice key)
{
    fksdb_cursor *cursor = self->source.cursor;
    fksdb_slice found;
    fksdb_slice value;
    fksdb_status status = find(self, key, &found, &value);

    if (self->match == MATCH_FLOOR) {
        doubt_floor(self, key);
    }
    if (status == FKSDB_OTHER_SHARD) {
        note_elsewhere(self, key);
        return;
    }
    if (status == FKSDB_NOT_FOUND) {
        note_absent(self, key);
    }
    for (; status == FKSDB_OK; status = fksdb_cursor_next_value(cursor, &value)) {
        print_value(self, self->prints_found_key ? found : key, value);
    }
    if (status != FKSDB_NOT_FOUND) {
        reader_fail(&self->source);
    }
}

/* Once the keys, asked for or in sight, would cost a fifth of reading all, reading all may be the
 * faster. */
static void expect_keys(answers *self, uint64_t count)
{
    if (!self->reads_ahead && count > BATCH_SIZE &&
        5 * count > self->source.info.file_bytes / BYTES_WORTH_A_KEY) {
        self->reads_ahead = true;
        reader_read_ahead(&self->source);
    }
}

static void answer_batch(answers *self, const fksdb_slice *keys, size_t count)
{
    const reader *source = &self->source;
    fksdb_slice values[BATCH_SIZE];

    /* A batch gives only first values, but brings the pages of the others too. If it fails, single
     * finds get past a batch that is too large to decode, and otherwise answer the keys before the
     * one at fault. */
    fksdb_status status = fksdb_cursor_find_many(source->cursor, keys, count, values);
    bool is_batched = self->match == MATCH_EXACT &&
                      source->info.record_count == source->info.key_count &&
                      (status == FKSDB_OK || status == FKSDB_OTHER_SHARD);
    for (size_t i = 0; i < count; i++) {
        if (!is_batched) {
            answers_one(self, keys[i]);
        } else if (values[i].data != NULL) {
            print_value(self, keys[i], values[i]);
        } else if (values[i].size == FKSDB_SIZE_OTHER_SHARD) {
            note_elsewhere(self, keys[i]);
        } else {
            note_absent(self, keys[i]);
        }
    }
}

void answers_listed(answers *self, const char *path, const text_options *options)
{
    keyfile *file = keyfile_open(path, options, &self->printer.types.of[PART_KEY]);
    keyfile_result result = file != NULL ? KEYFILE_KEY : KEYFILE_FAILED;
    fksdb_slice keys[BATCH_SIZE];
    char numbers[BATCH_SIZE][FKSDB_NETWORK_SIZE];
    uint64_t asked = 0;

    if (file != NULL && self->fallback != NULL) { /* each line then has an answer */
        keyfile_keep_empty_lines(file);
    }

    while (result == KEYFILE_KEY || result == KEYFILE_DRAINED) {
        size_t count = 0;
        while (count < BATCH_SIZE &&
               (result = keyfile_next(file, &keys[count], numbers[count])) == KEYFILE_KEY) {
            count++;
        }
        asked += count;
        expect_keys(self, asked + keyfile_guess_keys_left(file));
        answer_batch(self, keys, count);
        /* The program that sends the keys may be waiting for these answers. */
        if (result != KEYFILE_KEY) {
            output_flush();
        }
    }
    keyfile_close(file);
    if (result == KEYFILE_FAILED) {
        exit(EXIT_TROUBLE);
    }
}

int answers_end(const answers *self)
{
    if (self->elsewhere_count > MOST_NAMED_ELSEWHERE) {
        message("%s: in all, %s keys belong to shards that are not open", self->source.path,
                readable_count(self->elsewhere_count).text);
    }
    if (self->elsewhere_count > 0) {
        return EXIT_TROUBLE;
    }
    return self->absent_count > 0 && self->fallback == NULL ? EXIT_NO : EXIT_SUCCESS;
}
