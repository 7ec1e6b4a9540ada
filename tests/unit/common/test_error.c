#include "libfksdb/common/error.h"
#include "tests/unit/support/model.h"

#include <errno.h>

START_TEST(every_status_has_a_message_of_its_own)
{
    for (int i = FKSDB_OK; i <= FKSDB_CHANGED; i++) {
        for (int other = i + 1; other <= FKSDB_CHANGED + 1; other++) {
            ck_assert_str_ne(fksdb_status_message((fksdb_status)i),
                             fksdb_status_message((fksdb_status)other));
        }
    }
    REQUIRE_TEXT(fksdb_status_message(FKSDB_NEEDS_CURSOR), "cursor");
    char version[32];
    snprintf(version, sizeof version, "%d.%d.%d", FKSDB_VERSION_NUMBER / 10000,
             FKSDB_VERSION_NUMBER / 100 % 100, FKSDB_VERSION_NUMBER % 100);
    ck_assert_str_eq(fksdb_version(), version);
}
END_TEST

START_TEST(text_is_kept_and_control_bytes_are_escaped)
{
    static const char *const pairs[][2] = {
        {"caf\xc3\xa9 \xe2\x82\xac \xf0\x9f\x99\x82", "caf\xc3\xa9 \xe2\x82\xac \xf0\x9f\x99\x82"},
        {"a\n\x1b[2J\x7f", "a\\x0a\\x1b[2J\\x7f"},
        {"\xc2\x9b", "\\xc2\\x9b"},
        {"\xe9t\xe9", "\\xe9t\\xe9"},
        {"\xed\xa0\x80", "\\xed\\xa0\\x80"},
        {"\xf4\x90\x80\x80\xff", "\\xf4\\x90\\x80\\x80\\xff"}};
    char shown[40];
    for (size_t i = 0; i < COUNT(pairs); i++) {
        fksdb_text_escape(shown, sizeof shown, pairs[i][0], strlen(pairs[i][0]));
        ck_assert_str_eq(shown, pairs[i][1]);
    }
    fksdb_text_escape(shown, 12, "\0\0\0\0\0", 5);
    ck_assert_str_eq(shown, "\\x00\\x00...");
}
END_TEST

START_TEST(a_long_path_leaves_room_for_the_cause)
{
    char path[3000] = "";
    fksdb_error error;
    fksdb *db = NULL;
    for (size_t i = 0; i + 1 < sizeof path; i++) {
        path[i] = i % 10 == 5 ? '/' : 'x';
    }
    REQUIRE_STATUS(fksdb_open(path, OPENING(.error = &error), &db), FKSDB_IO_ERROR);
    REQUIRE(error.system_error == ENOENT && strncmp(error.message, "...", 3) == 0);
    REQUIRE_TEXT(error.message, "xxx: cannot open: No such file or directory");
}
END_TEST

SUITE("error", every_status_has_a_message_of_its_own, text_is_kept_and_control_bytes_are_escaped,
      a_long_path_leaves_room_for_the_cause)
