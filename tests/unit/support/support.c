#include "tests/unit/support/support.h"

#include <dirent.h>
#include <sys/wait.h>

static char trial[128];

void name_trial(const char *name, unsigned number)
{
    snprintf(trial, sizeof trial, "%s=%u: ", name, number);
    _mark_point(name, (int)number); /* libcheck gives this as the place of a crash */
}

void fail_at(const char *file, int line, const char *what, const char *more)
{
    ck_abort_msg("%s%s:%d: %s %s", trial, file, line, what, more);
    abort();
}

void require_text(const char *file, int line, const char *text, const char *part)
{
    if (strstr(text, part) == NULL) {
        fail_at(file, line, "unexpected text:", text);
    }
}

bool is_emulated(void)
{
    return getenv("FKSDB_RUNNER") != NULL;
}

size_t scaled(size_t count)
{
    return getenv("FKSDB_SMALL") != NULL ? count / 10 : count;
}

void try_seeds(void (*try_seed)(unsigned seed), size_t count)
{
    const char *chosen = getenv("FKSDB_SEED");
    if (chosen != NULL) {
        try_seed((unsigned)strtoul(chosen, NULL, 10));
        return;
    }
    for (unsigned seed = 0; seed < scaled(count); seed++) {
        try_seed(seed);
    }
}

void file_write(const char *path, const void *data, size_t size)
{
    FILE *file = fopen(path, "wb");
    REQUIRE(file != NULL && fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

void file_flip(const char *path, uint64_t offset)
{
    blob content = file_read(path);
    content.data[offset] ^= 1;
    file_write(path, content.data, content.size);
    free(content.data);
}

bool files_equal(const char *a, const char *b)
{
    blob x = file_read(a);
    blob y = file_read(b);
    bool equal = x.size == y.size && memcmp(x.data, y.data, x.size) == 0;
    free(x.data);
    free(y.data);
    return equal;
}

size_t directory_size(const char *path)
{
    DIR *directory = opendir(path);
    size_t count = 0;
    REQUIRE(directory != NULL);
    while (readdir(directory) != NULL) {
        count++;
    }
    closedir(directory);
    return count - 2;
}

void require_child_passed(pid_t child)
{
    int ending = 0;
    REQUIRE(child > 0 && waitpid(child, &ending, 0) == child && ending == 0);
}
