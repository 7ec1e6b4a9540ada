#include "libfksdb/writer/index/key_hashes.h"

#include "libfksdb/writer/spool/spool_reader.h"

#include <stdlib.h>

enum { HASHING_REPORT_STEP = 1 << 22 };

fksdb_key_hashes *fksdb_key_hashes_create(uint64_t seed, size_t max_key_size)
{
    fksdb_key_hashes *hashes =
        calloc(1, sizeof *hashes + fksdb_pad_count(max_key_size) * sizeof(uint64_t));
    if (hashes != NULL) {
        fksdb_hasher_init(&hashes->hasher, seed, hashes->pads, max_key_size);
    }
    return hashes;
}

void fksdb_key_hashes_free(fksdb_key_hashes **hashes)
{
    if (*hashes != NULL) {
        fksdb_partitions_free(&(*hashes)->partitions);
        free(*hashes);
        *hashes = NULL;
    }
}

static fksdb_status hash_next(fksdb_key_hashes *hashes, fksdb_spool_reader *reader,
                              bool keys_repeat)
{
    uint64_t offset = reader->offset;
    fksdb_status status = fksdb_spool_reader_next(reader);
    if (status != FKSDB_OK) {
        return status;
    }
    if (keys_repeat) {
        if (fksdb_last_key_compare(&hashes->last_key, &reader->pending) == 0) {
            return FKSDB_OK;
        }
        fksdb_last_key_set(&hashes->last_key, &reader->pending);
    }
    return fksdb_key_hashes_add(hashes, &reader->pending, offset);
}

fksdb_status fksdb_key_hashes_gather(fksdb_key_hashes *hashes, fksdb_spool *records,
                                     const fksdb_header *header, bool reports)
{
    const uint64_t size = fksdb_spool_size(records);
    const bool keys_repeat = header->record_count != header->key_count;
    fksdb_spool_reader reader;
    fksdb_status status =
        fksdb_spool_reader_open(&reader, fksdb_run_of_records(records), FKSDB_READER_BUFFER);
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(records);
    }
    hashes->last_key.is_set = false;
    while (status == FKSDB_OK && reader.offset < size) {
        uint64_t report_at = fksdb_min(reader.offset + HASHING_REPORT_STEP, size);
        if (reports) {
            status = fksdb_context_report(records->build, "hashing", reader.offset, size);
        }
        while (status == FKSDB_OK && reader.offset < report_at) {
            status = hash_next(hashes, &reader, keys_repeat);
        }
    }
    fksdb_spool_reader_free(&reader);
    return status;
}
