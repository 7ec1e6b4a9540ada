/* fksdb-build: builds a file or a shard set from text and from other fksdb files. */
#include "fksdb.h"
#include "tools/builder/interrupt.h"
#include "tools/builder/load.h"
#include "tools/builder/metadata.h"
#include "tools/builder/sink.h"
#include "tools/common/options.h"
#include "tools/common/standard_streams.h"
#include "tools/common/system.h"
#include "tools/common/units.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void prepare_process(void)
{
    /* A file-size limit then fails a write, with a message, and does not kill. */
    (void)signal(SIGXFSZ, SIG_IGN);
    system_return_freed_memory(); /* or it would overrun --memory */
}

static const double noticeable_wait = 0.2; /* seconds */

/* What the library's callbacks need. */
typedef struct {
    const build_settings *settings;
    progress_bar bar;
    double waits_since; /* 0 until it does */
    bool has_said_waiting;
    fksdb_writer_counts counts;
} listener;

static int show_progress(void *context, const char *stage, uint64_t done, uint64_t total)
{
    listener *self = context;

    if (strcmp(stage, "waiting") != 0) {
        progress_update(&self->bar, stage, done, total);
    } else if (self->waits_since == 0) {
        self->waits_since = progress_seconds();
    } else if (!self->has_said_waiting &&
               progress_seconds() - self->waits_since > noticeable_wait) {
        message("%s: waiting for another %s, which holds its lock", self->settings->output,
                self->settings->base != NULL ? "update" : "build of this set");
        self->has_said_waiting = true;
    }
    return interrupt_is_pending();
}

static void show_warning(void *context, const char *text)
{
    (void)context;
    message("warning: %s", text);
}

/* As the first input of other builds, this file gives them the metadata of this one. */
static bool write_sample(const loader *inputs, fksdb_error *error)
{
    const build_settings *settings = inputs->settings;
    build_columns inherited = {0};
    fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
    fksdb_writer *writer = NULL;
    record_types types;

    options.error = error;
    if (fksdb_writer_open(settings->sample, &options, &writer) != FKSDB_OK) {
        return report_library_error(NULL, error);
    }
    report_show_from(REPORT_ERROR); /* the warnings have been given */
    bool is_written = metadata_apply(settings, writer, &types, &inherited) &&
                      metadata_finish(settings, writer, &inputs->columns) &&
                      (fksdb_writer_finish(writer) == FKSDB_OK ||
                       report_library_error(NULL, fksdb_writer_error(writer)));
    fksdb_writer_close(writer);
    columns_free(&inherited);
    return is_written;
}

static void report_update(const build_settings *settings, const fksdb_writer_counts *counts)
{
    report_note(settings->output, 0, "%s key%s added, %s replaced, %s deleted, %s not found",
                readable_count(counts->keys_added).text, plural(counts->keys_added),
                readable_count(counts->keys_replaced).text,
                readable_count(counts->keys_deleted).text,
                readable_count(counts->keys_not_found).text);
}

static bool finish(listener *self, const loader *inputs)
{
    const build_settings *settings = self->settings;

    if (inputs->already_applied) {
        report_note(settings->base, 0, "the patch has been applied already");
        if (settings->output == settings->base && !settings_change_storage(settings)) {
            return true;
        }
    }
    /* Until now nothing on disk had a name, so a signal could simply end the process. */
    interrupt_defer();
    fksdb_status status = fksdb_writer_finish(inputs->writer);
    if (status != FKSDB_OK) {
        return status != FKSDB_CANCELLED && loader_report(inputs);
    }
    (void)fksdb_writer_counts_get(inputs->writer, &self->counts);
    loader_review(inputs, &self->counts);
    if (settings->base != NULL) {
        report_update(settings, &self->counts);
    }
    return true;
}

static bool build(listener *self, const fksdb_writer_options *options)
{
    const build_settings *settings = self->settings;
    loader inputs = {.settings = settings, .bar = &self->bar};

    fksdb_status status =
        settings->base != NULL
            ? fksdb_writer_open_update(settings->base, settings->output, options, &inputs.writer)
            : fksdb_writer_open(settings->output, options, &inputs.writer);
    if (status != FKSDB_OK) {
        return report_library_error(NULL, options->error);
    }
    bool is_built = loader_run(&inputs) && (settings->is_preflight || finish(self, &inputs));
    fksdb_writer_close(inputs.writer);
    is_built = is_built && (settings->sample == NULL || write_sample(&inputs, options->error));
    loader_free(&inputs);
    return is_built;
}

static bool assemble(const build_settings *settings, const fksdb_writer_options *options)
{
    for (size_t i = 0; i < settings->inputs.count; i++) {
        const char *path = settings->inputs.items[i];
        struct stat facts;
        if (stat(path, &facts) == 0 && S_ISDIR(facts.st_mode)) {
            return report_error(path, 0,
                                "this is a folder; --assemble takes the shard files, so "
                                "name them, or list them with --inputs-from");
        }
    }
    options_warn_no_effect_of_all(FLAG_ASSEMBLE_IGNORES,
                                  "with --assemble, which only verifies and publishes the shards");
    interrupt_defer();
    fksdb_status status =
        fksdb_set_assemble(settings->output, (const char *const *)settings->inputs.items,
                           settings->inputs.count, options);
    return status == FKSDB_OK ||
           (status != FKSDB_CANCELLED && report_library_error(NULL, options->error));
}

static bool run(const build_settings *settings, fksdb_writer_counts *counts)
{
    fksdb_writer_options options = settings->writing;
    fksdb_error error;
    listener self = {.settings = settings, .counts = FKSDB_WRITER_COUNTS_INIT};

    progress_start(&self.bar, !settings->is_quiet && !settings->is_assembly);
    options.error = &error;
    options.progress = show_progress;
    options.warning = show_warning;
    options.context = &self;
    bool is_built = settings->is_assembly ? assemble(settings, &options) : build(&self, &options);
    progress_erase(&self.bar);
    *counts = self.counts;
    return is_built;
}

static void summarize(const char *path, const fksdb_writer_counts *counts, double seconds)
{
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb *db = NULL;

    if (fksdb_open(path, NULL, &db) == FKSDB_OK && fksdb_info_get(db, &info) == FKSDB_OK) {
        message("wrote %s: %s record%s, %s key%s, %s, in %.2f s", path,
                readable_count(info.record_count).text, plural(info.record_count),
                readable_count(info.key_count).text, plural(info.key_count),
                readable_size(info.file_bytes).text, seconds);
    }
    fksdb_close(db);
    if (counts->keys_deleted + counts->keys_not_found + counts->duplicates_dropped > 0) {
        message("%s key%s deleted, %s not found, %s duplicate%s dropped",
                readable_count(counts->keys_deleted).text, plural(counts->keys_deleted),
                readable_count(counts->keys_not_found).text,
                readable_count(counts->duplicates_dropped).text,
                plural(counts->duplicates_dropped));
    }
}

int main(int argc, char **argv)
{
    double start = progress_seconds();
    fksdb_writer_counts counts;

    standard_streams_reserve();
    prepare_process();
    const build_settings *settings = settings_read(argc, argv);
    if (settings->is_quiet) {
        report_show_from(REPORT_WARNING);
    }
    report_advise_on_memory("; try a smaller --memory");
    bool is_built = run(settings, &counts);
    interrupt_deliver();
    if (is_built && !settings->is_quiet && !settings->is_preflight && settings->base == NULL &&
        isatty(STDERR_FILENO)) {
        summarize(settings->output, &counts, progress_seconds() - start);
    }
    return is_built ? EXIT_SUCCESS : report_exit_status();
}
