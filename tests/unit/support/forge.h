/* Changing a sound file in one chosen way, behind correct checksums. */
#ifndef TESTS_FORGE_H
#define TESTS_FORGE_H

#include "format/header.h"
#include "libfksdb/common/checksum.h"
#include "tests/unit/support/damage.h"
#include "tests/unit/support/model.h"

#include <unistd.h>

typedef struct {
    blob file;
    fksdb_header header;
} forgery;

static inline forgery forge(const model *list, uint32_t writer_flags)
{
    forgery made = {.file = model_bytes(list, writer_flags)};
    REQUIRE(
        fksdb_header_decode(made.file.data, made.file.size, fksdb_checksum, &made.header).kind ==
        FKSDB_ACCEPTED);
    return made;
}

static inline forgery forge_numbered(size_t count, size_t value_size, uint32_t writer_flags)
{
    model list = model_numbered(count, value_size);
    forgery made = forge(&list, writer_flags);
    model_free(&list);
    return made;
}

static inline uint8_t *forge_section(const forgery *made, fksdb_section section)
{
    return made->file.data + made->header.sections[section].offset;
}

/* Writes the header back, and repairs the checksums. */
static inline void forge_seal(forgery *made)
{
    fksdb_header_encode(&made->header, fksdb_checksum, made->file.data);
    reseal(made->file.data, made->file.size);
}

/* Writes a sound header for records of this size, and a hole for all the rest. */
static inline void forge_sparse(const char *path, uint64_t records_size)
{
    forgery made = forge_numbered(1, 1, 0);
    made.header.sections[FKSDB_RECORDS].size = records_size;
    fksdb_header_lay_out(&made.header);
    fksdb_header_encode(&made.header, fksdb_checksum, made.file.data);
    file_write(path, made.file.data, made.header.size);
    REQUIRE(truncate(path, (off_t)fksdb_file_size(&made.header)) == 0);
    free(made.file.data);
}

#endif
