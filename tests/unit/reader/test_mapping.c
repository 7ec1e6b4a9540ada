#include "tests/unit/support/forge.h"

#include <unistd.h>

START_TEST(a_copy_is_refused_by_its_header_or_its_size_before_it_is_read)
{
    fksdb_error error;
    fksdb *db = NULL;
    const fksdb_options *options = OPENING(.flags = FKSDB_OPEN_COPY, .error = &error);
    forgery made = forge_numbered(1, 1, 0);
    made.header.sections[FKSDB_RECORDS].size = (uint64_t)1 << 42;
    fksdb_header_lay_out(&made.header);
    fksdb_header_encode(&made.header, fksdb_checksum, made.file.data);
    file_write("huge", made.file.data, made.header.size);
    file_write("foreign", "text", 4);
    REQUIRE(truncate("huge", (off_t)fksdb_file_size(&made.header)) == 0 &&
            truncate("foreign", 1 << 30) == 0);
    REQUIRE_STATUS(fksdb_open("foreign", options, &db), FKSDB_NOT_FKSDB);
    REQUIRE_STATUS(fksdb_open("huge", options, &db),
                   sizeof(size_t) == 4 ? FKSDB_TOO_LARGE : FKSDB_NO_MEMORY);
    REQUIRE_TEXT(error.message,
                 sizeof(size_t) == 4 ? "huge: too large" : "huge: out of memory: a copy needs");
    free(made.file.data);
}
END_TEST

SUITE("mapping", a_copy_is_refused_by_its_header_or_its_size_before_it_is_read)
