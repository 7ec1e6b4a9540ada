#include "tools/builder/overwrite.h"

#include "tools/text/report.h"

#include <stdio.h>
#include <string.h>

bool overwrite_is_output(const build_settings *settings, const struct stat *facts)
{
    struct stat output;

    return stat(settings->output, &output) == 0 && output.st_dev == facts->st_dev &&
           output.st_ino == facts->st_ino;
}

static bool has_input_extension(const char *path)
{
    bool matches = format_has_extension(path, "ndjson") || format_has_extension(path, "json") ||
                   format_has_extension(path, "txt");

    for (int format = 0; format < FORMAT_UNKNOWN; format++) {
        matches |= format_has_extension(path, format_names[format]);
    }
    return matches;
}

/* As in "-o *.csv", where the output's name was forgotten. */
bool overwrite_check_text(const build_settings *settings)
{
    char start[FKSDB_MAGIC_SIZE] = {0};
    FILE *old = has_input_extension(settings->output) ? fopen(settings->output, "rbe") : NULL;

    if (old == NULL) {
        return true;
    }
    size_t size = fread(start, 1, sizeof start, old);
    (void)fclose(old);
    return size == 0 || memcmp(start, FKSDB_MAGIC, sizeof start) == 0 ||
           report_error(settings->output, 0,
                        "the output would replace this input; give -o another path, or remove the "
                        "file first");
}

bool overwrite_check_emptying(const build_settings *settings)
{
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb *old = NULL;
    bool had_records = fksdb_open(settings->output, NULL, &old) == FKSDB_OK &&
                       fksdb_info_get(old, &info) == FKSDB_OK && info.record_count > 0;

    fksdb_close(old);
    if (had_records && settings->deletions.count > 0) {
        return report_error(settings->output, 0,
                            "the input has no records, so all would be lost; to delete keys from "
                            "this file, name it as an input too");
    }
    if (had_records) {
        report_warning(settings->output, 0, "the input has no records, so this is now empty");
    }
    return true;
}
