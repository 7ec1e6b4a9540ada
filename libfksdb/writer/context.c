#include "libfksdb/writer/context.h"

#include "libfksdb/os/thread.h"

#include <stdarg.h>
#include <stdio.h>

bool fksdb_context_is_forked(const fksdb_context *build)
{
    return build->process != 0 && build->process != fksdb_os_process();
}

fksdb_status fksdb_context_report(const fksdb_context *build, const char *stage, uint64_t done,
                                  uint64_t total)
{
    if (build->progress != NULL && build->progress(build->context, stage, done, total) != 0) {
        return FKSDB_FAIL(build->error, FKSDB_CANCELLED, build->path, "the build was cancelled");
    }
    if (fksdb_context_is_forked(build)) {
        return FKSDB_FAIL(
            build->error, FKSDB_INVALID_ARGUMENT, build->path,
            "the process forked during a call of the writer, so only the parent can continue");
    }
    return FKSDB_OK;
}

void fksdb_context_warn(const fksdb_context *build, const char *format, ...)
{
    char text[400];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (build->warning != NULL) {
        fksdb_error warning;
        fksdb_error_set(&warning, FKSDB_OK, 0, build->path, "%s", text);
        build->warning(build->context, warning.message);
    }
}
