#include "tools/builder/columns_file.h"

#include <stdio.h>

enum { LARGEST_FILE = 2 * 1024 * 1024 };

bool columns_file_load(const char *path, column_names *names)
{
    stream file;
    bool is_sound = stream_open(&file, path) && stream_want(&file, LARGEST_FILE);

    if (is_sound &&
        (!file.has_ended || (stream_size(&file) > 0 && file.data[file.end - 1] != '\0'))) {
        is_sound = report_error(file.name, 0, "--columns-file takes what --preflight wrote there");
    }
    is_sound = is_sound && (names_read(names, stream_unread(&file), stream_size(&file)) ||
                            report_no_memory(file.name));
    stream_close(&file);
    return is_sound;
}

bool columns_file_save(const char *path, const column_names *names)
{
    FILE *file = fopen(path, "wb");

    if (file == NULL) {
        return report_errno(path, "create");
    }
    for (size_t i = 0; i < names->count; i++) {
        (void)fprintf(file, "%.*s%c", (int)names->cells[i].size, (const char *)names->cells[i].data,
                      '\0');
    }
    bool has_failed = ferror(file) != 0;
    return (fclose(file) == 0 && !has_failed) || report_errno(path, "write");
}
