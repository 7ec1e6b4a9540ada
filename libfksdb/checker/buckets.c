/* Checking the shape of the index, in one pass from start to end.
 *
 * This shows that the tables tile the slots, that bucket i has n_i^2 slots with n_i in use, and
 * that the n_i add up to n. When the pass over the records then finds each of the n keys in a slot
 * of its own, no slot is left over to be a stray one. */
#include "libfksdb/checker/audit.h"
#include "libfksdb/reader/probe.h"

#include <inttypes.h>

enum { REPORT_GROUPS = 1024 };

typedef struct {
    uint64_t keys, slots; /* in the groups so far */
} totals;

static fksdb_finding at_pointer(const fksdb_audit *audit, const char *rule, uint64_t bucket)
{
    return fksdb_finding_at(audit, rule, FKSDB_POINTERS, bucket * FKSDB_POINTER_SIZE,
                            FKSDB_POINTER_SIZE);
}

/* used_before[i] is the number of slots in use among the group's first i. */
static fksdb_status check_bucket(fksdb_audit *audit, uint64_t number, uint64_t base,
                                 const uint16_t *used_before, uint32_t size, uint32_t *offset)
{
    const fksdb *file = audit->file;
    fksdb_bucket bucket = fksdb_bucket_load(file->pointers, number);
    uint32_t start = *offset;
    *offset += bucket.keys * bucket.keys;
    if (FKSDB_UNLIKELY(bucket.offset != start || *offset > size)) {
        *offset = UINT32_MAX;
        return fksdb_audit_report(audit, at_pointer(audit, "bucket-offset", number),
                                  "the slots of bucket %" PRIu64
                                  " do not follow those before it within their group",
                                  number);
    }
    if (FKSDB_UNLIKELY((bucket.keys == 0) & ((bucket.filter | bucket.function) != 0))) {
        return fksdb_audit_report(audit, at_pointer(audit, "empty-bucket", number),
                                  "bucket %" PRIu64 " is empty, but has a filter or a function",
                                  number);
    }
    uint32_t used = (uint32_t)(used_before[*offset] - used_before[start]);
    if (FKSDB_UNLIKELY(used != bucket.keys)) {
        return fksdb_audit_report(
            audit,
            fksdb_finding_at(audit, "slot-use", FKSDB_SLOTS, (base + start) * file->slot_width,
                             (*offset - start) * file->slot_width),
            "bucket %" PRIu64 " has %" PRIu32 " keys, but %" PRIu32 " of its slots are in use",
            number, bucket.keys, used);
    }
    return FKSDB_OK;
}

static fksdb_status report_bases(fksdb_audit *audit, uint64_t group)
{
    return fksdb_audit_report(audit,
                              fksdb_finding_at(audit, "group-base", FKSDB_GROUPS,
                                               group * FKSDB_ENTRY_SIZE,
                                               (uint64_t)2 * FKSDB_ENTRY_SIZE),
                              "the bases around group %" PRIu64 " do not fit its buckets", group);
}

static fksdb_status check_group(fksdb_audit *audit, uint64_t group, totals *sum)
{
    const fksdb *file = audit->file;
    uint64_t base = fksdb_entry_load(file->groups, group);
    uint64_t end = fksdb_entry_load(file->groups, group + 1);
    if (base > end || end > file->slot_count || end - base > FKSDB_GROUP_MAX_SLOTS) {
        return report_bases(audit, group);
    }
    uint32_t size = (uint32_t)(end - base);
    uint16_t used_before[FKSDB_GROUP_MAX_SLOTS + 1];
    uint16_t used = 0;
    for (uint32_t i = 0; i < size; i++) {
        used_before[i] = used;
        used = (uint16_t)(used + (fksdb_probe_slot(file, base + i) != FKSDB_SLOT_EMPTY));
    }
    used_before[size] = used;
    sum->keys += used;
    sum->slots += size;

    uint32_t offset = 0;
    uint64_t last = fksdb_min((group + 1) * FKSDB_GROUP_BUCKETS, file->key_count);
    fksdb_status status = FKSDB_OK;
    for (uint64_t i = group * FKSDB_GROUP_BUCKETS; status == FKSDB_OK && offset <= size && i < last;
         i++) {
        status = check_bucket(audit, i, base, used_before, size, &offset);
    }
    return status == FKSDB_OK && offset < size ? report_bases(audit, group) : status;
}

fksdb_status fksdb_audit_buckets(fksdb_audit *audit)
{
    const fksdb *file = audit->file;
    const fksdb_range *sections = file->header.sections;
    uint64_t groups = fksdb_units(file->key_count, FKSDB_GROUP_BUCKETS);
    uint64_t size = sections[FKSDB_RECORDS].offset;
    uint64_t findings = audit->findings;
    totals sum = {0, 0};
    fksdb_status status = FKSDB_OK;
    for (uint64_t group = 0; status == FKSDB_OK && group < groups; group++) {
        if (group % REPORT_GROUPS == 0) {
            status = fksdb_audit_progress(audit, "index", size / groups * group, size);
        }
        status = status != FKSDB_OK ? status : check_group(audit, group, &sum);
    }
    if (status != FKSDB_OK || audit->findings != findings) {
        return status;
    }
    if (sum.slots != file->slot_count || fksdb_entry_load(file->groups, 0) != 0) {
        return fksdb_audit_report(
            audit,
            fksdb_finding_at(audit, "slot-total", FKSDB_GROUPS, 0, sections[FKSDB_GROUPS].size),
            "the groups do not span the file's %" PRIu64 " slots", file->slot_count);
    }
    if (sum.keys != file->key_count) {
        return fksdb_audit_report(
            audit,
            fksdb_finding_at(audit, "key-total", FKSDB_POINTERS, 0, sections[FKSDB_POINTERS].size),
            "the buckets hold %" PRIu64 " keys, not %" PRIu64, sum.keys, file->key_count);
    }
    return FKSDB_OK;
}
