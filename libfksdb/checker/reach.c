#include "libfksdb/checker/reach.h"

#include "libfksdb/reader/probe.h"

#define FILTERED_OUT UINT64_MAX

FKSDB_INLINE void read_pointer(const fksdb *file, fksdb_reach_key *key)
{
    if (!fksdb_probe_pointer(file, key->hash, key->place, &key->place)) {
        key->place = FILTERED_OUT;
    }
    fksdb_prefetch(file->slots, key->place * file->slot_width);
    fksdb_prefetch(file->slots, key->place * file->slot_width + 7);
}

static fksdb_status report_unreached(fksdb_audit *audit, const fksdb_reach_key *key)
{
    const fksdb *file = audit->file;
    uint64_t pointer = fksdb_hash_reduce(key->hash, file->key_count) * FKSDB_POINTER_SIZE;
    bool filtered = key->place == FILTERED_OUT;
    fksdb_finding finding = key->place < file->slot_count
                                ? fksdb_finding_at(audit, "unreachable-key", FKSDB_SLOTS,
                                                   key->place * file->slot_width, file->slot_width)
                                : fksdb_finding_at(audit, filtered ? "filter" : "unreachable-key",
                                                   FKSDB_POINTERS, pointer, FKSDB_POINTER_SIZE);
    fksdb_record record = {0};
    fksdb_record_decode(file->records, file->records_size, key->offset, &record);
    return fksdb_audit_report(audit, fksdb_finding_with_key(finding, &record), "%s",
                              filtered ? "the bucket's filter rules out one of its own keys"
                                       : "a key's slot does not name its first record");
}

/* Moves the keys that came one and two lags before this step on by a stage. */
FKSDB_INLINE fksdb_status advance(fksdb_reach *reach, uint64_t step)
{
    const fksdb *file = reach->audit->file;
    uint64_t middle = step - FKSDB_REACH_LAG;
    uint64_t last = middle - FKSDB_REACH_LAG;
    if (middle < reach->count) {
        read_pointer(file, &reach->ring[middle % FKSDB_REACH_RING]);
    }
    if (last >= reach->count) {
        return FKSDB_OK;
    }
    const fksdb_reach_key *key = &reach->ring[last % FKSDB_REACH_RING];
    bool reached =
        key->place < file->slot_count && fksdb_probe_slot(file, key->place) == key->offset;
    return FKSDB_LIKELY(reached) ? FKSDB_OK : report_unreached(reach->audit, key);
}

fksdb_status fksdb_reach_add(fksdb_reach *reach, const fksdb_record *record, uint64_t offset)
{
    const fksdb *file = reach->audit->file;
    uint64_t hash = fksdb_hash_key(&file->hasher, record->key, record->key_size);
    uint64_t bucket = fksdb_hash_reduce(hash, file->key_count);
    if (bucket - reach->first_bucket >= reach->bucket_count) {
        return FKSDB_OK;
    }
    fksdb_prefetch(file->pointers, bucket * FKSDB_POINTER_SIZE);
    fksdb_prefetch(fksdb_probe_group(file, bucket), 0);
    uint64_t step = reach->count++;
    reach->ring[step % FKSDB_REACH_RING] = (fksdb_reach_key){hash, offset, bucket};
    return advance(reach, step);
}

fksdb_status fksdb_reach_finish(fksdb_reach *reach)
{
    fksdb_status status = FKSDB_OK;
    for (unsigned i = 0; status == FKSDB_OK && i < 2 * FKSDB_REACH_LAG; i++) {
        status = advance(reach, reach->count + i);
    }
    return status;
}
