/* Runs the registered suites. CK_RUN_SUITE and CK_RUN_CASE pick some. */
#include "tests/unit/support/support.h"

#include <ftw.h>
#include <unistd.h>

enum { TIMEOUT_SECONDS = 900 };

static SRunner *runner;
static char scratch[4096];

static void enter_empty_directory(void)
{
    char path[sizeof scratch + 16];
    snprintf(path, sizeof path, "%s/XXXXXX", scratch);
    REQUIRE(mkdtemp(path) != NULL && chdir(path) == 0);
}

void suite_register(const char *name, const TTest *const *tests)
{
    Suite *suite = suite_create(name);
    for (; *tests != NULL; tests++) {
        TCase *test_case = tcase_create((*tests)->name);
        tcase_set_timeout(test_case, TIMEOUT_SECONDS);
        tcase_add_checked_fixture(test_case, enter_empty_directory, NULL);
        tcase_add_test(test_case, *tests);
        suite_add_tcase(suite, test_case);
    }
    if (runner == NULL) {
        runner = srunner_create(NULL);
    }
    srunner_add_suite(runner, suite);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

int main(void)
{
    const char *parent = getenv("TMPDIR");
    snprintf(scratch, sizeof scratch, "%s/fksdb-XXXXXX", parent != NULL ? parent : "/tmp");
    if (mkdtemp(scratch) == NULL) {
        perror(scratch);
        return 2;
    }
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS) != 0 || failed > 0;
}
