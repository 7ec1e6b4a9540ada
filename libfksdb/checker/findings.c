#include "libfksdb/checker/findings.h"

#include <stdarg.h>
#include <stdio.h>

static fksdb_status deliver(fksdb_checker *checker, const fksdb_finding *finding,
                            const fksdb_error *error)
{
    const fksdb_check_options *options = &checker->options;
    if (checker->findings++ == 0) {
        checker->verdict = error->status;
        if (options->error != NULL) {
            *options->error = *error;
        }
    }
    bool go_on = options->finding != NULL && options->finding(options->context, finding) == 0;
    return go_on ? FKSDB_OK : FKSDB_CORRUPT;
}

fksdb_status fksdb_checker_report(fksdb_checker *checker, fksdb_finding finding, const char *format,
                                  ...)
{
    char message[200];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    finding.path = checker->file->handle.path != NULL ? checker->file->handle.path : "";
    finding.message = message;
    fksdb_damage damage = {finding.section, {finding.offset, finding.size}, message};
    fksdb_error error;
    fksdb_damage_fail(&error, checker->file, &damage);
    return deliver(checker, &finding, &error);
}

fksdb_status fksdb_checker_report_refusal(fksdb_checker *checker, const char *path,
                                          const char *rule, const fksdb_error *error)
{
    fksdb_status status = error->status;
    if (status != FKSDB_CORRUPT && status != FKSDB_NOT_FKSDB && status != FKSDB_UNSUPPORTED) {
        if (checker->options.error != NULL) {
            *checker->options.error = *error;
        }
        return status;
    }
    /* A finding holds the path and the cause apart. */
    fksdb_error prefix;
    fksdb_error_set(&prefix, status, 0, path, "%s", "");
    size_t length = strlen(prefix.message);
    fksdb_finding finding = {.path = path != NULL ? path : "",
                             .rule = rule,
                             .section = "header",
                             .message = error->message};
    finding.message += strncmp(error->message, prefix.message, length) == 0 ? length : 0;
    return deliver(checker, &finding, error);
}

fksdb_status fksdb_checker_progress(const fksdb_checker *checker, const char *stage, uint64_t done,
                                    uint64_t total)
{
    const fksdb_check_options *options = &checker->options;
    if (options->progress != NULL && options->progress(options->context, stage, done, total) != 0) {
        return FKSDB_FAIL(options->error, FKSDB_CANCELLED, checker->file->handle.path,
                          "the check was cancelled");
    }
    return FKSDB_OK;
}

fksdb_finding fksdb_finding_at(const fksdb_checker *checker, const char *rule,
                               fksdb_section section, uint64_t offset, uint64_t size)
{
    return (fksdb_finding){.rule = rule,
                           .section = fksdb_section_name(section),
                           .offset = checker->file->header.sections[section].offset + offset,
                           .size = size};
}

fksdb_finding fksdb_finding_with_key(fksdb_finding finding, const fksdb_record *record)
{
    finding.first_key = (fksdb_slice){record->key, record->key_size};
    finding.last_key = finding.first_key;
    return finding;
}
