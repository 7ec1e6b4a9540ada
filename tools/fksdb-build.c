/* fksdb-build: builds a file or a shard set from text and from other fksdb files. */
#include "fksdb.h"
#include "tools/builder/interrupt.h"
#include "tools/builder/load.h"
#include "tools/common/units.h"

#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static void prepare_process(void)
{
    /* A file-size limit then fails a write, with a message, and does not kill. */
    (void)signal(SIGXFSZ, SIG_IGN);
#ifdef M_MMAP_THRESHOLD
    /* Left to adjust itself, glibc keeps large freed blocks and copies growing ones, and either
     * would overrun --memory. */
    (void)mallopt(M_MMAP_THRESHOLD, 128 * 1024);
#endif
    /* A spool must not take the place of a closed standard stream, and be read as the input or
     * receive the messages. Opened the wrong way, each stand-in still fails when it is used. */
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
        if (fcntl(descriptor, F_GETFD) < 0) {
            (void)open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
        }
    }
}

static int show_progress(void *bar, const char *stage, uint64_t done, uint64_t total)
{
    progress_update(bar, stage, done, total);
    return interrupt_is_pending();
}

static bool build(const build_settings *settings)
{
    fksdb_writer_options options = settings->writing;
    fksdb_error error;
    progress_bar bar;
    loader inputs = {.settings = settings, .bar = &bar};

    progress_start(&bar, !settings->is_quiet);
    options.error = &error;
    options.progress = show_progress;
    options.context = &bar;
    if (fksdb_writer_open(settings->output, &options, &inputs.writer) != FKSDB_OK) {
        message("%s", error.message);
        return false;
    }
    bool is_built = loader_run(&inputs);
    if (is_built) {
        /* Until now nothing on disk had a name, so a signal could simply end the process. */
        interrupt_defer();
        fksdb_status status = fksdb_writer_finish(inputs.writer);
        is_built = status == FKSDB_OK || (status != FKSDB_CANCELLED && loader_report(&inputs));
    }
    progress_erase(&bar);
    fksdb_writer_close(inputs.writer);
    loader_free(&inputs);
    return is_built;
}

static int stop_if_interrupted(void *context, const char *stage, uint64_t done, uint64_t total)
{
    (void)context;
    (void)stage;
    (void)done;
    (void)total;
    return interrupt_is_pending();
}

static bool assemble(const build_settings *settings)
{
    fksdb_writer_options options = settings->writing;
    fksdb_error error;

    options.error = &error;
    options.progress = stop_if_interrupted;
    interrupt_defer();
    fksdb_status status =
        fksdb_set_assemble(settings->output, (const char *const *)settings->inputs.items,
                           settings->inputs.count, &options);
    if (status != FKSDB_OK && status != FKSDB_CANCELLED) {
        message("%s", error.message);
    }
    return status == FKSDB_OK;
}

static void summarize(const char *path, double seconds)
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
}

int main(int argc, char **argv)
{
    double start = progress_seconds();
    build_settings settings;

    prepare_process();
    settings_read(&settings, argc, argv);
    if (settings.is_quiet) {
        report_hide_notes();
    }
    bool is_built = settings.is_assembly ? assemble(&settings) : build(&settings);
    interrupt_deliver();
    if (is_built && !settings.is_quiet && isatty(STDERR_FILENO)) {
        summarize(settings.output, progress_seconds() - start);
    }
    settings_free(&settings);
    return is_built ? EXIT_SUCCESS : EXIT_TROUBLE;
}
