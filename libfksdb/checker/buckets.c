/* Checking the shape of the index, in one pass from start to end.
 *
 * This shows that the tables tile the slots, that bucket i has n_i^2 slots with n_i in use, and
 * that the n_i add up to n. When the pass over the records then finds each of the n keys in a slot
 * of its own, no slot is left over to be a stray one. */
#include "libfksdb/checker/findings.h"

#include <inttypes.h>

enum { PIECE_BUCKETS = 1024 * FKSDB_GROUP_BUCKETS };

typedef struct {
    uint64_t keys, slots; /* in the buckets so far */
    bool is_lost;         /* a fault has left it unclear where the next bucket's slots should be */
    uint64_t group_start;
    uint16_t used_before[FKSDB_GROUP_MAX_SLOTS + 1]; /* slots in use among the group's first i */
} tally;

static fksdb_finding at_pointer(const fksdb_checker *checker, const char *rule, uint64_t bucket)
{
    return fksdb_finding_at(checker, rule, FKSDB_POINTERS, bucket * FKSDB_POINTER_SIZE,
                            FKSDB_POINTER_SIZE);
}

FKSDB_INLINE uint64_t stated_first_slot(const fksdb_file *file, uint64_t number)
{
    const uint8_t *base = file->index.sections[FKSDB_GROUPS] + fksdb_base_offset(number);
    return fksdb_bucket_first_slot(fksdb_bucket_load(file->index.sections[FKSDB_POINTERS], number),
                                   fksdb_bucket_anchor(base, number));
}

FKSDB_INLINE fksdb_status check_bucket(fksdb_checker *checker, uint64_t number, tally *sum)
{
    const fksdb_file *file = checker->file;
    fksdb_bucket bucket = fksdb_bucket_load(file->index.sections[FKSDB_POINTERS], number);
    uint64_t start = sum->slots;
    sum->keys += bucket.keys;
    sum->slots += (uint64_t)bucket.keys * bucket.keys;
    if (FKSDB_UNLIKELY(stated_first_slot(file, number) != start)) {
        sum->is_lost = true;
        return fksdb_checker_report(checker, at_pointer(checker, "bucket-offset", number),
                                    "the offset of bucket %" PRIu64
                                    " and the base of its group do not lead to slot %" PRIu64,
                                    number, start);
    }
    if (FKSDB_UNLIKELY((bucket.keys == 0) & ((bucket.filter | bucket.function) != 0))) {
        return fksdb_checker_report(checker, at_pointer(checker, "empty-bucket", number),
                                    "bucket %" PRIu64 " is empty, but has a filter or a function",
                                    number);
    }
    uint32_t used = (uint32_t)(sum->used_before[sum->slots - sum->group_start] -
                               sum->used_before[start - sum->group_start]);
    if (FKSDB_UNLIKELY(used != bucket.keys)) {
        return fksdb_checker_report(
            checker,
            fksdb_finding_at(checker, "slot-use", FKSDB_SLOTS, start * file->index.slot_width,
                             (sum->slots - start) * file->index.slot_width),
            "bucket %" PRIu64 " has %" PRIu32 " keys, but %" PRIu32 " of its slots are in use",
            number, bucket.keys, used);
    }
    return FKSDB_OK;
}

static fksdb_status check_group(fksdb_checker *checker, uint64_t first, tally *sum)
{
    const fksdb_file *file = checker->file;
    uint64_t end = fksdb_min(first + FKSDB_GROUP_BUCKETS, file->index.key_count);
    uint32_t size = 0;
    for (uint64_t i = first; i < end; i++) {
        uint32_t keys = fksdb_bucket_load(file->index.sections[FKSDB_POINTERS], i).keys;
        size += keys * keys;
    }
    if (size > fksdb_min(FKSDB_GROUP_MAX_SLOTS, file->index.slot_count - sum->slots)) {
        fksdb_finding finding = at_pointer(checker, "group-size", first);
        finding.size *= end - first;
        sum->is_lost = true;
        return fksdb_checker_report(
            checker, finding, "a group has %" PRIu32 " slots: past the limit, or the last slot",
            size);
    }
    uint16_t used = 0;
    sum->group_start = sum->slots;
    for (uint32_t i = 0; i < size; i++) {
        sum->used_before[i] = used;
        const uint8_t *slot =
            file->index.sections[FKSDB_SLOTS] + (sum->slots + i) * file->index.slot_width;
        used =
            (uint16_t)(used + (fksdb_slot_load(slot, file->index.slot_mask) != FKSDB_SLOT_EMPTY));
    }
    sum->used_before[size] = used;
    fksdb_status status = FKSDB_OK;
    for (uint64_t i = first; status == FKSDB_OK && !sum->is_lost && i < end; i++) {
        status = check_bucket(checker, i, sum);
    }
    return status;
}

static fksdb_status check_groups(fksdb_checker *checker, size_t piece, tally *sum)
{
    uint64_t first = (uint64_t)piece * PIECE_BUCKETS;
    uint64_t end = fksdb_min(first + PIECE_BUCKETS, checker->file->index.key_count);
    fksdb_status status = FKSDB_OK;
    for (; status == FKSDB_OK && !sum->is_lost && first < end; first += FKSDB_GROUP_BUCKETS) {
        status = check_group(checker, first, sum);
    }
    return status;
}

typedef struct {
    fksdb_checker *checker;
    tally sum;
    struct {
        bool is_sound;
        uint64_t keys, first_slot, end_slot;
    } trials[FKSDB_SLOT_LIMIT];
} bucket_pass;

static fksdb_status try_buckets(void *context, unsigned slot, size_t piece, fksdb_error *error)
{
    bucket_pass *pass = context;
    fksdb_checker trial = fksdb_checker_for_trial(pass->checker);
    uint64_t start = stated_first_slot(trial.file, (uint64_t)piece * PIECE_BUCKETS);
    tally sum = {.slots = start};
    (void)error;
    pass->trials[slot].is_sound =
        start <= trial.file->index.slot_count && check_groups(&trial, piece, &sum) == FKSDB_OK;
    pass->trials[slot].keys = sum.keys;
    pass->trials[slot].first_slot = start;
    pass->trials[slot].end_slot = sum.slots;
    return FKSDB_OK;
}

static fksdb_status check_buckets(void *context, unsigned slot, size_t piece)
{
    bucket_pass *pass = context;
    fksdb_status status = fksdb_checker_progress(
        pass->checker, "index", (uint64_t)piece * PIECE_BUCKETS * FKSDB_POINTER_SIZE,
        pass->checker->file->index.key_count * FKSDB_POINTER_SIZE);
    if (status == FKSDB_OK &&
        !(pass->trials[slot].is_sound && pass->trials[slot].first_slot == pass->sum.slots)) {
        return check_groups(pass->checker, piece, &pass->sum);
    }
    pass->sum.keys += pass->trials[slot].keys;
    pass->sum.slots = pass->trials[slot].end_slot;
    return status;
}

fksdb_status fksdb_checker_verify_buckets(fksdb_checker *checker)
{
    const fksdb_file *file = checker->file;
    fksdb_finding finding = fksdb_finding_at(checker, "key-total", FKSDB_POINTERS, 0,
                                             file->index.key_count * FKSDB_POINTER_SIZE);
    bucket_pass pass = {.checker = checker};
    fksdb_tasks tasks = {try_buckets,
                         check_buckets,
                         &pass,
                         (size_t)fksdb_units(file->index.key_count, PIECE_BUCKETS),
                         fksdb_tasks_slots(checker->pool, UINT64_MAX, 1),
                         &pass.sum.is_lost};
    fksdb_status status = fksdb_tasks_run(checker->pool, &tasks, checker->options.error);
    const tally *sum = &pass.sum;
    if (status != FKSDB_OK || sum->is_lost) {
        return status;
    }
    if (sum->keys != file->index.key_count) {
        return fksdb_checker_report(checker, finding,
                                    "the buckets hold %" PRIu64 " keys, not %" PRIu64, sum->keys,
                                    file->index.key_count);
    }
    const fksdb_range slots = file->header.sections[FKSDB_SLOTS];
    for (uint64_t at = file->index.slot_count * file->index.slot_width; at < slots.size; at++) {
        if (file->index.sections[FKSDB_SLOTS][at] != 0) {
            return fksdb_checker_report(checker,
                                        fksdb_finding_at(checker, "padding", FKSDB_SLOTS, at, 1),
                                        "the padding after the slots is not zero");
        }
    }
    finding.rule = "slot-total";
    if (sum->slots != file->index.slot_count) {
        return fksdb_checker_report(checker, finding,
                                    "the buckets have %" PRIu64 " slots, not %" PRIu64, sum->slots,
                                    file->index.slot_count);
    }
    return FKSDB_OK;
}
