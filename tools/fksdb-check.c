#include "fksdb.h"
#include "tools/common/bus_error.h"
#include "tools/common/options.h"
#include "tools/common/output.h"
#include "tools/common/progress.h"
#include "tools/common/standard_streams.h"
#include "tools/print/findings.h"

#include <stdlib.h>

static findings report;
static progress_bar bar;
static uint64_t threads;

/* clang-format off */
static flag_row flags[] = {
    {"quick", NULL, RELEASE_1_0, "verify only the checksums", .is_given = &report.is_quick},
    {"json", NULL, RELEASE_1_0, "print the report as JSON", .is_given = &report.is_json},
    {"threads", "N", RELEASE_1_2, "the most to use (default: one per processor)",
        .number64 = &threads, .least = 1, .most = 1024},
    LAST_FLAGS};
/* clang-format on */

static const command_line this_command = {
    "fksdb-check",
    "Usage: fksdb-check [OPTION]... FILE...\n"
    "Verify fksdb files or shard sets: every checksum, the index and every value.\n",
    flags,
    "Exit status: 0 if all are valid, 1 if one is not, 2 if one could not be checked.\n"
    "\n"
    "Examples:\n"
    "  fksdb-check users.fksdb\n"
    "  fksdb-check --quick --json users.fksdb\n"};

static int on_finding(void *context, const fksdb_finding *finding)
{
    (void)context;
    findings_add(&report, finding);
    return 0;
}

static int check(const char *path)
{
    fksdb_error error;
    fksdb_check_options settings = FKSDB_CHECK_OPTIONS_INIT;

    settings.error = &error;
    settings.finding = on_finding;
    settings.progress = progress_update;
    settings.context = &bar;
    settings.threads = threads;
    settings.flags = report.is_quick ? FKSDB_CHECK_QUICK : 0;

    bus_error_set_path(path);
    progress_start(&bar, true);
    findings_begin_file(&report, path);
    fksdb_status status = fksdb_check(path, &settings);
    progress_erase(&bar);
    findings_end_file(&report, status, &error);
    return findings_exit_status(status);
}

int main(int argc, char **argv)
{
    int worst = EXIT_SUCCESS;

    standard_streams_reserve();
    int file_count = options_read(&this_command, argc, argv);
    if (file_count == 0) {
        options_fail("name a file to check");
    }
    for (int i = 0; i < file_count; i++) {
        int status = check(argv[i]);
        worst = status > worst ? status : worst;
    }
    findings_end(&report);
    output_close();
    return worst;
}
