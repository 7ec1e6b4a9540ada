/* Changing a sound file in one chosen way, behind correct checksums. */
#ifndef TESTS_FORGE_H
#define TESTS_FORGE_H

#include "format/header.h"
#include "libfksdb/common/checksum.h"
#include "tests/unit/support/damage.h"
#include "tests/unit/support/model.h"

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

#endif
