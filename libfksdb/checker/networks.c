/* The keys decide every byte of the network index, so it is made again and compared. */
#include "format/network_index.h"
#include "libfksdb/checker/findings.h"

#include <stdlib.h>

typedef struct {
    const uint8_t *section;
    uint64_t size;
    uint64_t agreed; /* so many bytes from the start */
    bool differs;
} trie_comparison;

static void compare_trie(void *context, const uint8_t *bytes, size_t size)
{
    trie_comparison *with = context;
    with->differs = with->differs || size > with->size - with->agreed ||
                    memcmp(with->section + with->agreed, bytes, size) != 0;
    with->agreed += with->differs ? 0 : size;
}

static fksdb_status verify_trie(fksdb_checker *checker)
{
    enum { RECORDS_A_REPORT = 1 << 16 };
    const fksdb_file *file = checker->file;
    trie_comparison with = {.section = file->index.sections[FKSDB_NETWORK_INDEX],
                            .size = file->header.sections[FKSDB_NETWORK_INDEX].size};
    fksdb_trie_maker *maker =
        fksdb_trie_start(calloc(1, sizeof *maker), file->index.records_size, compare_trie, &with);
    if (maker == NULL) {
        return fksdb_fail_memory(checker->options.error);
    }
    fksdb_record record;
    fksdb_status status = FKSDB_OK;
    for (uint64_t offset = 0, count = 0;
         status == FKSDB_OK && fksdb_record_at(file, offset, &record); offset += record.size) {
        fksdb_trie_add(maker, record.key, record.key_size, offset);
        if (++count % RECORDS_A_REPORT == 0) {
            status = fksdb_checker_progress(checker, "networks", offset, file->index.records_size);
        }
    }
    fksdb_trie_finish(maker);
    free(maker);
    if (status != FKSDB_OK || (!with.differs && with.agreed == with.size)) {
        return status;
    }
    uint64_t from = fksdb_min(with.agreed, with.size - 1);
    return fksdb_checker_report(
        checker, fksdb_finding_at(checker, "networks", FKSDB_NETWORK_INDEX, from, with.size - from),
        "it is not the index of the file's networks");
}

fksdb_status fksdb_checker_verify_networks(fksdb_checker *checker)
{
    const fksdb_file *file = checker->file;
    fksdb_type type;
    if (fksdb_type_of(&file->handle, FKSDB_KEYS, &type, NULL) == FKSDB_OK &&
        (type.kind == FKSDB_KIND_IP) != file->header.has_networks) {
        fksdb_finding finding = {
            .rule = "networks", .section = "header", .size = file->header.size};
        return fksdb_checker_report(checker, finding,
                                    "the flag for networks does not agree with the key type");
    }
    return file->header.sections[FKSDB_NETWORK_INDEX].size > 0 ? verify_trie(checker) : FKSDB_OK;
}
