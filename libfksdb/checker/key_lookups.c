#include "libfksdb/checker/key_lookups.h"

#include "libfksdb/reader/probe.h"

enum { BIN_KEYS = 1020, LEAST_BIN_BITS = 16, AHEAD = 24 };
#define FILTERED_OUT ((uint64_t)1 << 63) /* no slot number, not even a negative one */

typedef struct {
    uint64_t place;  /* the hash, and then the slot */
    uint64_t offset; /* of the key's first record */
} waiting_key;

fksdb_status fksdb_reach_init(fksdb_reach *reach, fksdb_audit *audit, uint64_t first_bucket,
                              uint64_t bucket_count)
{
    *reach = (fksdb_reach){audit, first_bucket, bucket_count, LEAST_BIN_BITS, {NULL, 0}, {0}};
    while (bucket_count >> reach->bin_bits >= FKSDB_REACH_BINS) {
        reach->bin_bits++;
    }
    uint64_t size = ((bucket_count >> reach->bin_bits) + 1) * BIN_KEYS * sizeof(waiting_key);
    return fksdb_buffer_allocate_huge(&reach->keys, size) ? FKSDB_OK
                                                          : fksdb_fail_memory(audit->options.error);
}

void fksdb_reach_free(fksdb_reach *reach)
{
    fksdb_buffer_free(&reach->keys);
}

static fksdb_status report_unreached(fksdb_audit *audit, waiting_key key)
{
    const fksdb *file = audit->file;
    bool filtered = key.place == FILTERED_OUT;
    fksdb_finding finding = fksdb_finding_at(audit, filtered ? "filter" : "unreachable-key",
                                             FKSDB_POINTERS, 0, FKSDB_POINTER_SIZE);
    fksdb_record record;
    if (fksdb_record_decode(file->records, file->records_size, key.offset, &record) &&
        record.key_size < file->key_size_bound) {
        uint64_t hash = fksdb_hash_key(&file->hasher, record.key, record.key_size);
        finding.offset += fksdb_hash_reduce(hash, file->key_count) * FKSDB_POINTER_SIZE;
        if (key.place < file->slot_count) {
            finding = fksdb_finding_at(audit, finding.rule, FKSDB_SLOTS,
                                       key.place * file->slot_width, file->slot_width);
        }
        finding = fksdb_finding_with_key(finding, &record);
    }
    return fksdb_audit_report(audit, finding, "%s",
                              filtered ? "the bucket's filter rules out one of its own keys"
                                       : "a key's slot does not name its first record");
}

static waiting_key *bin_keys(const fksdb_reach *reach, size_t bin)
{
    return (waiting_key *)reach->keys.data + bin * BIN_KEYS;
}

static fksdb_status check_bin(fksdb_reach *reach, size_t bin)
{
    const fksdb *file = reach->audit->file;
    waiting_key *keys = bin_keys(reach, bin);
    size_t count = reach->counts[bin];
    for (size_t i = 0; i < count; i++) {
        if (i + AHEAD < count) {
            uint64_t bucket = fksdb_hash_reduce(keys[i + AHEAD].place, file->key_count);
            fksdb_prefetch(file->pointers, bucket * FKSDB_POINTER_SIZE);
        }
        uint64_t hash = keys[i].place;
        if (!fksdb_probe_pointer(file, hash, fksdb_hash_reduce(hash, file->key_count),
                                 &keys[i].place)) {
            keys[i].place = FILTERED_OUT;
        }
        fksdb_prefetch(file->slots, keys[i].place * file->slot_width);
    }
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        if (FKSDB_UNLIKELY(keys[i].place >= file->slot_count ||
                           fksdb_probe_slot(file, keys[i].place) != keys[i].offset)) {
            status = report_unreached(reach->audit, keys[i]);
        }
    }
    reach->counts[bin] = 0;
    return status;
}

fksdb_status fksdb_reach_add(fksdb_reach *reach, const fksdb_record *record, uint64_t offset)
{
    const fksdb *file = reach->audit->file;
    uint64_t hash = fksdb_hash_key(&file->hasher, record->key, record->key_size);
    uint64_t bucket = fksdb_hash_reduce(hash, file->key_count) - reach->first_bucket;
    if (bucket >= reach->bucket_count) {
        return FKSDB_OK;
    }
    size_t bin = (size_t)(bucket >> reach->bin_bits);
    waiting_key *key = bin_keys(reach, bin) + reach->counts[bin]++;
    *key = (waiting_key){hash, offset};
    fksdb_prefetch((const uint8_t *)key, 2 * sizeof *key);
    return reach->counts[bin] < BIN_KEYS ? FKSDB_OK : check_bin(reach, bin);
}

fksdb_status fksdb_reach_finish(fksdb_reach *reach)
{
    fksdb_status status = FKSDB_OK;
    for (size_t bin = 0; status == FKSDB_OK && bin <= reach->bucket_count >> reach->bin_bits;
         bin++) {
        status = check_bin(reach, bin);
    }
    return status;
}
