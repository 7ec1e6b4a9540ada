/* The part of the support that needs neither libcheck nor POSIX, and so serves other systems too.
 */
#include "tests/unit/support/support.h"

void require_status(const char *file, int line, const char *call, fksdb_status got,
                    fksdb_status expected)
{
    if (got != expected) {
        fail_at(file, line, call, fksdb_status_message(got));
    }
}

/* Not the library's generator, so that test keys owe nothing to its hash parameters. */
uint64_t random_next(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    uint64_t word = (*state ^ *state >> 33) * 0xff51afd7ed558ccdU;
    return word ^ word >> 33;
}

size_t random_below(uint64_t *state, size_t bound)
{
    return (size_t)(random_next(state) % bound);
}

void random_fill(uint64_t *state, void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        ((uint8_t *)bytes)[i] = (uint8_t)random_next(state);
    }
}

void *allocate(size_t size)
{
    void *memory = calloc(size > 0 ? size : 1, 1);
    REQUIRE(memory != NULL);
    return memory;
}

blob blob_copy(const void *data, size_t size)
{
    blob copy = {allocate(size), size};
    if (size > 0) {
        memcpy(copy.data, data, size);
    }
    return copy;
}

blob file_read(const char *path)
{
    FILE *file = fopen(path, "rb");
    REQUIRE(file != NULL && fseek(file, 0, SEEK_END) == 0);
    long size = ftell(file);
    REQUIRE(size >= 0 && fseek(file, 0, SEEK_SET) == 0);
    blob content = {allocate((size_t)size), (size_t)size};
    REQUIRE(fread(content.data, 1, content.size, file) == content.size && fclose(file) == 0);
    return content;
}

fksdb_slice text(const char *string)
{
    return (fksdb_slice){string, strlen(string)};
}

bool slices_equal(fksdb_slice a, fksdb_slice b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}
