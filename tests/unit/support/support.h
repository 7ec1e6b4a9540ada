/* What the unit tests share. Each test runs in a process, and an empty directory, of its own. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include "fksdb.h"

#include <check.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Unlike libcheck's own, these cost nothing when they pass, so they suit long loops. */
#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_at(__FILE__, __LINE__, #condition, "");                                           \
        }                                                                                          \
    } while (0)
#define REQUIRE_STATUS(call, expected) require_status(__FILE__, __LINE__, #call, call, expected)
#define REQUIRE_OK(call) REQUIRE_STATUS(call, FKSDB_OK)
#define REQUIRE_TEXT(text, part) require_text(__FILE__, __LINE__, text, part)

__attribute__((noreturn)) void fail_at(const char *file, int line, const char *what,
                                       const char *more);
void require_status(const char *file, int line, const char *call, fksdb_status got,
                    fksdb_status expected);
void require_text(const char *file, int line, const char *text, const char *part);

/* Names the turn of a loop, such as its seed, in the report of any later failure or crash. */
void name_trial(const char *name, unsigned number);

/* Says why this build or machine cannot run some tests, or gives NULL if it can. It is called
 * outside any test, in a scratch directory. */
typedef const char *obstacle_probe(void);

/* Defines a suite of the tests that follow its name, and has main run it. */
#define SUITE(name, ...) SUITE_UNLESS(NULL, name, __VA_ARGS__)

/* The same, but where there is an obstacle, main lists the tests as left out and does not count
 * them. Several of these may add to one suite. */
#define SUITE_UNLESS(probe, name, ...)                                                             \
    __attribute__((constructor)) static void SUITE_ADDER(__LINE__)(void)                           \
    {                                                                                              \
        const TTest *tests[] = {__VA_ARGS__, NULL};                                                \
        suite_register(name, tests, probe);                                                        \
    }
#define SUITE_ADDER(line) SUITE_ADDER_AT(line)
#define SUITE_ADDER_AT(line) add_suite_##line
void suite_register(const char *name, const TTest *const *tests, obstacle_probe *probe);

bool is_emulated(void);

/* The full count, or a tenth of it under an emulator. */
size_t scaled(size_t count);

/* Tries a scaled count of seeds, or only the one in FKSDB_SEED. */
void try_seeds(void (*try_seed)(unsigned seed), size_t count);

uint64_t random_next(uint64_t *state);
size_t random_below(uint64_t *state, size_t bound);
void random_fill(uint64_t *state, void *bytes, size_t size);

typedef struct {
    uint8_t *data; /* exactly as long as it says, so that the sanitizer sees a read past it */
    size_t size;
} blob;

void *allocate(size_t size);
blob blob_copy(const void *data, size_t size);
blob file_read(const char *path);
void file_write(const char *path, const void *data, size_t size);
void file_flip(const char *path, uint64_t offset);
bool files_equal(const char *a, const char *b);
size_t directory_size(const char *path);

/* Waits for a child, which must have exited with 0. A failed REQUIRE in a child ends it otherwise.
 */
void require_child_passed(pid_t child);

fksdb_slice text(const char *string);
bool slices_equal(fksdb_slice a, fksdb_slice b);

#endif
