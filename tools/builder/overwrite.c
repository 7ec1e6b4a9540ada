#include "tools/builder/overwrite.h"

#include "tools/builder/damaged_file.h"
#include "tools/text/report.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#define WAY_OUT "give -o another path, or --force"

/* A file that cannot be read gets the benefit of the doubt. */
static bool is_foreign(const char *path, const struct stat *facts)
{
    char start[FKSDB_MAGIC_SIZE] = {0};
    FILE *old = S_ISREG(facts->st_mode) && facts->st_size > 0 ? fopen(path, "rb") : NULL;

    if (old == NULL) {
        return false;
    }
    size_t size = fread(start, 1, sizeof start, old);
    (void)fclose(old);
    return size > 0 && memcmp(start, FKSDB_MAGIC, sizeof start) != 0;
}

static bool is_among(const struct stat *file, const path_list *paths)
{
    for (size_t i = 0; i < paths->count; i++) {
        struct stat facts;
        if (stream_stat(paths->items[i], &facts) && facts.st_dev == file->st_dev &&
            facts.st_ino == file->st_ino) {
            return true;
        }
    }
    return false;
}

static bool lies_in_an_input_set(const build_settings *settings)
{
    char *path = realpath(settings->output, NULL);
    struct stat directory;

    if (path == NULL) {
        return false;
    }
    strrchr(path, '/')[1] = '\0';
    bool lies_there = stat(path, &directory) == 0 && is_among(&directory, &settings->inputs);
    free(path);
    return lies_there;
}

/* A file's name without its directory, and without .gz or .zst. */
typedef struct {
    const char *start, *extension, *end; /* the extension may be empty */
} file_name;

static file_name name_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    file_name name = {slash != NULL ? slash + 1 : path, NULL, path + format_unpacked_size(path)};

    name.extension = name.end;
    for (const char *at = name.start + 1; at < name.end; at++) {
        name.extension = *at == '.' ? at : name.extension;
    }
    return name;
}

static bool differ_only_in_digits(file_name a, file_name b)
{
    bool has_digits = false;

    for (;; a.start++, b.start++) {
        for (; a.start < a.end && isdigit((unsigned char)*a.start); a.start++) {
            has_digits = true;
        }
        for (; b.start < b.end && isdigit((unsigned char)*b.start); b.start++) {
            has_digits = true;
        }
        if (a.start == a.end || b.start == b.end || *a.start != *b.start) {
            return has_digits && a.start == a.end && b.start == b.end;
        }
    }
}

/* Whether one pattern may well have matched both: *.tab,  part-* or xa?. */
static bool are_alike(file_name a, file_name b)
{
    size_t extension = (size_t)(a.end - a.extension);
    size_t length = (size_t)(a.end - a.start);
    size_t shared = 0;

    if (differ_only_in_digits(a, b)) {
        return true;
    }
    if (extension != (size_t)(b.end - b.extension) ||
        strncasecmp(a.extension, b.extension, extension) != 0) {
        return false;
    }
    while (shared < length && a.start[shared] == b.start[shared]) {
        shared++;
    }
    return extension > 0 || (shared >= 2 && 2 * shared >= length);
}

/* As log and log.1, or keys.de and keys.fr. But users.db may well be built from users.tsv. */
static bool differ_in_suffix(const char *output, const char *input)
{
    file_name a = name_of(output);
    file_name b = name_of(input);
    size_t length = (size_t)(a.end - a.start);
    size_t stem = (size_t)(a.extension - a.start);
    input_format format = FORMAT_UNKNOWN;

    if (format_by_extension(input, &format) || format_has_extension(input, "fksdb") ||
        format_has_extension(output, "db")) {
        return false;
    }
    return strncmp(a.start, b.start, length) == 0 ||
           (length == (size_t)(b.end - b.start) && stem < length &&
            strncmp(a.start, b.start, stem + 1) == 0);
}

/* A file that is named as a database is more likely a damaged one than an input. */
static bool is_named_like_inputs(const build_settings *settings)
{
    input_format format = FORMAT_UNKNOWN;
    bool is_alike = format_by_extension(settings->output, &format);

    for (size_t i = 0; !is_alike && i < settings->inputs.count; i++) {
        const char *input = settings->inputs.items[i];
        is_alike = are_alike(name_of(settings->output), name_of(input)) ||
                   differ_in_suffix(settings->output, input);
    }
    return is_alike && !format_has_extension(settings->output, "fksdb");
}

static bool is_manifest(const char *path)
{
    const char *slash = strrchr(path, '/');

    return strcmp(slash != NULL ? slash + 1 : path, "fksdb.manifest") == 0;
}

bool overwrite_check_foreign(const build_settings *settings)
{
    const char *output = settings->output;
    struct stat facts;

    if (settings->is_forced || stat(output, &facts) != 0 || !is_foreign(output, &facts)) {
        return true;
    }
    if (is_among(&facts, &settings->inputs)) {
        return report_error(output, 0, "the output would replace this input; " WAY_OUT);
    }
    if (is_among(&facts, &settings->deletions) || is_among(&facts, &settings->input_lists) ||
        lies_in_an_input_set(settings)) {
        return report_error(output, 0,
                            "the output would replace this file, which the build reads; " WAY_OUT);
    }
    if (is_manifest(output)) {
        return report_error(output, 0,
                            "this is the manifest of a set, which would be lost; " WAY_OUT);
    }
    if (is_named_like_inputs(settings) &&
        !damaged_file_is_at(output, facts.st_size, &settings->parsing)) {
        return report_error(output, 0,
                            "this is not an fksdb file, and is named like an input; was the "
                            "output's name left out? If not, " WAY_OUT);
    }
    report_warning(output, 0, "this is not an fksdb file, and will be replaced");
    return true;
}
