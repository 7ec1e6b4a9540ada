#include "tools/common/bus_error.h"

#include "fksdb.h"
#include "tools/common/message.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Written beforehand, as a signal handler may not format text. */
static char report[4608];
static int exit_status;
static atomic_int faults;

static void report_and_exit(int signal_number)
{
    (void)signal_number;
    /* Several threads may fault at once. The first reports, and ends the others. */
    if (atomic_fetch_add(&faults, 1) > 0) {
        for (;;) {
            (void)pause();
        }
    }
    ssize_t ignored = write(STDERR_FILENO, report, strlen(report));
    (void)ignored;
    _exit(exit_status);
}

void bus_error_set_path(const char *path)
{
    char name[4096];
    struct sigaction action = {.sa_handler = report_and_exit};

    exit_status = message_uses_tempfail ? EXIT_TRY_AGAIN : EXIT_TROUBLE;
    fksdb_escape(name, sizeof name, path, strlen(path), FKSDB_ESCAPE_LINE);
    (void)snprintf(
        report, sizeof report,
        "%s%s: %s: the file was cut short while it was being read, or its disk failed; %s\n",
        isatty(STDERR_FILENO) ? "\r\033[K" : "", message_name(), name, BUS_ERROR_ADVICE);
    (void)sigemptyset(&action.sa_mask);
    (void)sigaction(SIGBUS, &action, NULL);
}
