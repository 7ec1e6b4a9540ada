#include "libfksdb/writer/index/key_hashes.h"

#include "libfksdb/writer/layout/layout.h"

#include <stdlib.h>

enum { HASHING_PIECE = 128 * 1024, HASHING_REPORT_STEP = 1 << 22 };

fksdb_key_hashes *fksdb_key_hashes_create(const fksdb_context *build, uint64_t seed,
                                          size_t max_key_size, fksdb_partitioning rule,
                                          uint64_t entries, uint64_t memory)
{
    fksdb_key_hashes *hashes =
        calloc(1, sizeof *hashes + fksdb_pad_count(max_key_size) * sizeof(uint64_t));
    if (hashes == NULL) {
        return NULL;
    }
    hashes->build = *build;
    hashes->build.error = &hashes->error;
    hashes->build.pool = NULL;
    fksdb_hasher_init(&hashes->hasher, seed, hashes->pads, max_key_size);
    if (fksdb_partitions_init(&hashes->partitions, &hashes->build, rule, entries, memory) !=
        FKSDB_OK) {
        fksdb_key_hashes_free(&hashes);
    }
    return hashes;
}

void fksdb_key_hashes_free(fksdb_key_hashes **hashes)
{
    if (*hashes == NULL) {
        return;
    }
    fksdb_spool *observed = (*hashes)->observed;
    if (observed != NULL) {
        fksdb_spool_await(observed);
        observed->observe = NULL;
        if (observed->observer_was_cut_off) { /* its list of files may have been on the move */
            (*hashes)->partitions.spill.store = (fksdb_block_store){0};
        }
    }
    fksdb_partitions_free(&(*hashes)->partitions);
    free(*hashes);
    *hashes = NULL;
}

static void pass_on_waiting(fksdb_key_hashes *hashes)
{
    if (hashes->error.status == FKSDB_OK) { /* a failure stays in the error */
        (void)fksdb_partitions_add(&hashes->partitions, hashes->waiting, hashes->waiting_count);
    }
    hashes->waiting_count = 0;
}

static inline void take_key(void *context, fksdb_slice key, uint64_t offset, fksdb_slice before)
{
    fksdb_key_hashes *hashes = context;
    uint64_t hash = fksdb_hash_key(&hashes->hasher, key.data, key.size);
    bool repeats = FKSDB_UNLIKELY(hash == hashes->last_hash) && before.data != NULL &&
                   fksdb_key_compare(before.data, before.size, key.data, key.size) == 0;
    hashes->waiting[hashes->waiting_count] = (fksdb_entry){hash, offset};
    hashes->waiting_count += !repeats;
    hashes->last_hash = hash;
    if (FKSDB_UNLIKELY(hashes->waiting_count == FKSDB_WAITING_ENTRIES)) {
        pass_on_waiting(hashes);
    }
}

__attribute__((flatten)) static void feed(void *context, const uint8_t *bytes, size_t size)
{
    fksdb_key_hashes *hashes = context;
    FKSDB_WITH_LAYOUT(hashes->build.layout->flags, fksdb_key_stream_feed, &hashes->keys, bytes,
                      size, take_key, hashes);
}

void fksdb_key_hashes_observe(fksdb_key_hashes *hashes, fksdb_spool *records)
{
    FKSDB_ASSERT(records->written == 0);
    hashes->observed = records;
    records->observe = feed;
    records->observer = hashes;
}

bool fksdb_key_hashes_kept_up(const fksdb_key_hashes *hashes)
{
    return !hashes->observed->observer_was_cut_off && hashes->error.status == FKSDB_OK;
}

fksdb_status fksdb_key_hashes_complete(fksdb_key_hashes *hashes, const fksdb_spool *records)
{
    const fksdb_context *build = records->build;
    const uint64_t size = fksdb_spool_size(records);
    fksdb_buffer piece;
    fksdb_status status = FKSDB_OK;
    if (!fksdb_buffer_allocate(&piece, fksdb_min(size, HASHING_PIECE))) {
        status = fksdb_fail_memory(build->error);
    }
    while (status == FKSDB_OK && hashes->error.status == FKSDB_OK && hashes->keys.position < size) {
        fksdb_range range = {hashes->keys.position,
                             fksdb_min(size - hashes->keys.position, HASHING_PIECE)};
        if (range.offset % HASHING_REPORT_STEP == 0) {
            status = fksdb_context_report(build, "hashing", range.offset, size);
        }
        if (status == FKSDB_OK) {
            status = fksdb_spool_read(records, range, piece.data, build->error);
        }
        if (status == FKSDB_OK) {
            feed(hashes, piece.data, (size_t)range.size);
        }
    }
    fksdb_buffer_free(&piece);
    if (status != FKSDB_OK) {
        return status;
    }
    pass_on_waiting(hashes);
    if (hashes->error.status != FKSDB_OK ||
        fksdb_partitions_finish(&hashes->partitions) != FKSDB_OK) {
        *build->error = hashes->error;
    }
    return hashes->error.status;
}
