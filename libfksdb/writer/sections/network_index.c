#include "libfksdb/writer/sections/network_index.h"

#include "format/network_index.h"
#include "libfksdb/writer/meter.h"
#include "libfksdb/writer/spool/spool_reader.h"

#include <stdlib.h>

typedef struct {
    fksdb_spool *section;
    fksdb_status status; /* the first failure */
} trie_output;

static void append_to_trie(void *context, const uint8_t *bytes, size_t size)
{
    trie_output *output = context;
    if (output->status == FKSDB_OK) {
        output->status = fksdb_spool_append(output->section, bytes, size);
    }
}

static fksdb_status feed_trie(fksdb_trie_maker *maker, fksdb_spool *records,
                              const fksdb_context *build)
{
    fksdb_meter meter = {build, "indexing", fksdb_spool_size(records), 0, 0};
    fksdb_spool_reader reader = {0};
    fksdb_status status = fksdb_spool_settle(records);
    if (status == FKSDB_OK) {
        status =
            fksdb_spool_reader_open(&reader, fksdb_run_of_records(records), FKSDB_READER_BUFFER);
    }
    while (status == FKSDB_OK) {
        uint64_t offset = reader.offset;
        status = fksdb_spool_reader_next(&reader, build->error);
        if (status != FKSDB_OK || reader.has_ended) {
            break;
        }
        status = fksdb_meter_count(&meter, &reader.pending);
        fksdb_trie_add(maker, reader.pending.key, reader.pending.key_size, offset);
    }
    fksdb_spool_reader_free(&reader);
    return status;
}

fksdb_status fksdb_network_index_make(fksdb_spool *records, const fksdb_context *build,
                                      fksdb_spool *section)
{
    trie_output output = {section, FKSDB_OK};
    fksdb_trie_maker *maker = fksdb_trie_start(calloc(1, sizeof *maker), fksdb_spool_size(records),
                                               append_to_trie, &output);
    if (maker == NULL) {
        return fksdb_fail_memory(build->error);
    }
    fksdb_status status = fksdb_spool_init_small(section, build);
    if (status == FKSDB_OK) {
        status = feed_trie(maker, records, build);
    }
    if (status == FKSDB_OK) {
        fksdb_trie_finish(maker);
        status = output.status;
    }
    if (status == FKSDB_OK && maker->width == 4 && maker->size > FKSDB_TRIE_NARROW_LIMIT) {
        status = FKSDB_FAIL(build->error, FKSDB_TOO_LARGE, build->path,
                            "the index of its networks would exceed 1 GiB; build a set of shards");
    }
    free(maker);
    return status;
}
