#include "tools/builder/load.h"

#include "tools/builder/columns_file.h"
#include "tools/builder/input_types.h"
#include "tools/builder/losses.h"
#include "tools/builder/metadata.h"
#include "tools/builder/overwrite.h"
#include "tools/builder/sink.h"
#include "tools/common/bus_error.h"
#include "tools/common/options.h"
#include "tools/common/system.h"
#include "tools/common/units.h"
#include "tools/text/unpack.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void count_bytes(void *context, size_t size)
{
    loader *self = context;

    self->done_bytes += size;
    progress_update(self->bar, "reading", self->done_bytes, self->total_bytes);
}

/* Each is said once, for a flag that may have been forgotten. */
static void note_changes(loader *self, const char *name, const fksdb_info *input)
{
    if (self->settings->is_compressed || self->settings->is_fixed || self->settings->base != NULL) {
        return;
    }
    if (input->is_compressed != 0 && !self->has_noted_compression) {
        message_tag("storage-changes");
        report_note(
            name, 0,
            "this input is compressed, but the output will not be without --compress or --update");
        self->has_noted_compression = true;
    }
    if (input->is_fixed != 0 && !self->has_noted_layout) {
        message_tag("storage-changes");
        report_note(
            name, 0,
            "this input has the fixed layout, but the output will not without --fixed or --update");
        self->has_noted_layout = true;
    }
}

/* The writer merges a first input without copying it, if its records need no check here. */
static bool can_add_whole(const loader *self)
{
    const build_settings *settings = self->settings;
    bool has_new_types = type_is_chosen(&settings->types.of[PART_KEY]) ||
                         type_is_chosen(&settings->types.of[PART_VALUE]);

    return !settings->is_preflight && !settings->is_fixed && !has_new_types &&
           settings->writing.shard_count == 0;
}

static bool load_database(loader *self, const parser *reader, const char *path)
{
    const build_settings *settings = self->settings;
    uint64_t verify = settings->is_preflight ? 0 : FKSDB_OPEN_VERIFY;
    database input;

    self->kinds[self->current] = INPUT_DATABASE;
    self->gives_bytes = true;
    bool is_sound =
        database_open(&input, path, &settings->writing, verify) &&
        (!database_is_patch(&input) ||
         report_error(reader->name, 0, "this is a patch; apply it with --update DB --patch")) &&
        input_types_check(settings, &self->types, input.db, reader->name) &&
        columns_review_database(&self->columns, input.db, reader->name);
    if (is_sound) {
        note_changes(self, reader->name, &input.info);
    }
    bool stays_open =
        is_sound && self->current == 0 && settings->base == NULL && system_has_spare_addresses();
    if (stays_open) {
        self->first = input;
    } else if (is_sound && losses_may_drop_values(settings, &input)) {
        losses_warn_of_values(reader->name);
    }
    if (stays_open && can_add_whole(self)) {
        self->record_count = input.info.record_count;
        self->done_bytes += input.info.file_bytes;
        return fksdb_writer_add_all(self->writer, input.db, 0) == FKSDB_OK || loader_report(self);
    }
    is_sound = is_sound && database_read(&input, reader, count_bytes);
    if (!stays_open) {
        database_close(&input);
    }
    return is_sound;
}

static input_kind kind_of_text(input_format format, const parser_options *options)
{
    if (format == FORMAT_TSV || format == FORMAT_CSV) {
        return format_expects_header(options) ? INPUT_OTHER : INPUT_TABLE;
    }
    return format == FORMAT_KEYS || format == FORMAT_MAP ? INPUT_LIST : INPUT_OTHER;
}

/* A preflight leaves what there is to say about the text to the build itself. */
static bool load_text(loader *self, parser *reader, const char *path)
{
    input_format format = self->settings->format;

    if (format == FORMAT_UNKNOWN) {
        format = format_of_path(path, reader->options);
    }
    self->kinds[self->current] = kind_of_text(format, reader->options);
    self->added = 0;
    self->gives_bytes = format == FORMAT_CDB;
    self->is_tsv = format == FORMAT_TSV;
    reader->key_limit =
        self->gives_bytes ? FKSDB_MAX_KEY_SIZE : type_key_limit(&self->types.of[PART_KEY]);
    report_level usual = self->settings->is_quiet ? REPORT_WARNING : REPORT_NOTE;
    report_show_from(self->settings->is_preflight ? REPORT_ERROR : usual);
    bool is_sound = format_parse(format, reader);
    report_show_from(usual);
    columns_review_text(&self->columns, self->added > 0);
    self->has_text = true;
    self->has_characters |= format != FORMAT_CDB;
    self->has_lines |= format != FORMAT_CDB && !reader->is_document;
    return is_sound;
}

static bool load_stream(loader *self, parser *reader, const char *path, const struct stat *facts)
{
    stream *input = reader->input;
    uint64_t bytes_before = self->done_bytes;

    if (!unpack_start(input, reader->options->text.window_limit)) {
        return false;
    }
    /* The extension counts too, so that a file with a damaged start is not read as text. */
    if (stream_starts_with(input, FKSDB_MAGIC, FKSDB_MAGIC_SIZE) ||
        format_has_extension(path, "fksdb")) {
        if (input->below != NULL || !S_ISREG(facts->st_mode)) {
            return report_error(reader->name, 0,
                                "an fksdb file cannot be read from a pipe or from inside gzip or "
                                "zstd; save it as a file, or pipe in fksdb-dump --format cdb");
        }
        self->done_bytes = bytes_before;
        return load_database(self, reader, path);
    }
    return load_text(self, reader, path);
}

static bool look_at(const char *path, struct stat *facts)
{
    return stream_stat(path, facts) || report_errno(stream_name(path), "open");
}

static bool load_input(loader *self, const char *path)
{
    struct stat facts;
    stream input;
    parser reader = {.name = stream_name(path),
                     .options = &self->settings->parsing,
                     .sink = loader_add_record,
                     .context = self,
                     .key_limit = FKSDB_MAX_KEY_SIZE,
                     .guide = &self->columns.guide,
                     .input = &input};

    if (!look_at(path, &facts)) {
        return false;
    }
    if (S_ISDIR(facts.st_mode)) {
        return load_database(self, &reader, path);
    }
    bool is_sound = stream_open(&input, path);
    if (is_sound && isatty(input.descriptor) != 0) { /* somebody is typing */
        progress_erase(self->bar);
    } else {
        input.on_read = count_bytes;
        input.reports_pauses = self->bar->is_visible && !S_ISREG(facts.st_mode);
    }
    input.context = self;
    is_sound = is_sound && load_stream(self, &reader, path, &facts);
    stream_close(&input);
    return is_sound;
}

/* Finds a mistyped path before the first long read, and the total for the progress bar. */
static bool measure_inputs(loader *self)
{
    const path_list *inputs = &self->settings->inputs;
    bool is_known = true;

    for (size_t i = 0; i < inputs->count; i++) {
        struct stat facts;
        if (!look_at(inputs->items[i], &facts)) {
            return false;
        }
        is_known &= S_ISREG(facts.st_mode);
        self->total_bytes += (uint64_t)facts.st_size;
    }
    if (!is_known) {
        self->total_bytes = 0;
    }
    return true;
}

static void warn_of_unused_flags(const loader *self)
{
    const text_options *text = &self->settings->parsing.text;
    bool deletes = self->settings->deletions.count > 0;

    if (!self->has_text) {
        options_warn_no_effect_of_all(FLAG_NEEDS_TEXT,
                                      "on fksdb inputs, whose records are copied as they "
                                      "are; to read them as text, pipe in fksdb-dump");
    }
    if (text->encoding != NULL && !self->has_characters && !deletes) {
        options_warn_no_effect("encoding",
                               "on fksdb inputs or cdb text, whose bytes are never converted");
    }
    if (text->comment != NULL && !self->has_lines && !deletes) {
        options_warn_no_effect(
            "comment",
            "on fksdb inputs, cdb text or JSON documents, which are not read by the line");
    }
}

static bool load_patch(loader *self)
{
    const build_settings *settings = self->settings;
    database patch;
    int already_applied = 0;

    bool is_sound = database_open(&patch, settings->patch, &settings->writing, 0);
    bus_error_set_path(settings->base);
    is_sound =
        is_sound && (fksdb_writer_add_patch(self->writer, patch.db, &already_applied) == FKSDB_OK ||
                     loader_report(self));
    database_close(&patch);
    self->already_applied = already_applied != 0;
    return is_sound;
}

bool loader_run(loader *self)
{
    const build_settings *settings = self->settings;
    const path_list *inputs = &settings->inputs;
    const char *columns_file = settings->columns_file;

    if (inputs->count > MAX_INPUTS) {
        message("there are more than the limit of %d inputs; build in two steps", MAX_INPUTS);
        return false;
    }
    self->kinds = calloc(inputs->count + 1, sizeof *self->kinds);
    if (self->kinds == NULL) {
        return report_no_memory(settings->output);
    }

    bool is_sound = measure_inputs(self) && overwrite_check_foreign(settings) &&
                    metadata_apply(settings, self->writer, &self->types, &self->columns);
    self->has_types =
        type_converts(&self->types.of[PART_KEY]) || type_converts(&self->types.of[PART_VALUE]);
    if (is_sound && !settings->is_preflight) {
        is_sound =
            (columns_file == NULL ||
             columns_file_load(columns_file, &self->columns.guide.first_header)) &&
            deletions_load(&self->deleted, settings, &self->types.of[PART_KEY], self->writer);
    }
    for (; is_sound && self->current < inputs->count; self->current++) {
        self->has_stopped_early = false;
        is_sound = load_input(self, inputs->items[self->current]) || self->has_stopped_early;
    }
    if (is_sound && settings->is_preflight && columns_file != NULL) {
        is_sound = columns_file_save(columns_file, &self->columns.guide.first_header);
    }
    /* Otherwise this build reads some inputs of a larger one, whose preflight saw them all. */
    if (is_sound && (columns_file == NULL || settings->is_preflight)) {
        warn_of_unused_flags(self);
    }
    if (self->first.db != NULL || settings->base != NULL) { /* it may yet be read */
        bus_error_set_path(settings->base != NULL ? settings->base : stream_name(inputs->items[0]));
    }
    is_sound = is_sound && metadata_finish(settings, self->writer, &self->columns);
    if (settings->base != NULL) {
        return is_sound && (settings->patch == NULL || load_patch(self));
    }
    return is_sound && losses_check_output(settings, &self->types, self->record_count);
}

void loader_review(const loader *self, const fksdb_writer_counts *counts)
{
    deletions_review(&self->deleted, self->settings, counts);
    if (self->first.db != NULL && losses_may_drop_values(self->settings, &self->first)) {
        losses_review_values(self->settings, &self->first,
                             stream_name(self->settings->inputs.items[0]));
    }
}

void loader_free(loader *self)
{
    database_close(&self->first);
    free(self->kinds);
    columns_free(&self->columns);
    free(self->rooms[PART_KEY].data);
    free(self->rooms[PART_VALUE].data);
}
