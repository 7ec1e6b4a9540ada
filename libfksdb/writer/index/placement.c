#include "libfksdb/writer/index/placement.h"

bool fksdb_placement_init(fksdb_placement *placement, size_t span)
{
    *placement = (fksdb_placement){0};
    if (!fksdb_buffer_allocate_huge(&placement->buffer, (uint64_t)span * FKSDB_PLACEMENT_BYTES)) {
        return false;
    }
    placement->entries = placement->buffer.data;
    placement->tallies = (fksdb_tally *)(placement->entries + span * FKSDB_STRETCH_FILL);
    placement->slots = (uint64_t *)(void *)(placement->tallies + span);
    return true;
}

void fksdb_placement_free(fksdb_placement *placement)
{
    fksdb_buffer_free(&placement->buffer);
}

FKSDB_INLINE fksdb_tally *tally_of(const fksdb_placement *placement, uint64_t hash)
{
    return &placement
                ->tallies[fksdb_hash_reduce(hash, placement->key_count) - placement->first_bucket];
}

FKSDB_INLINE uint64_t *slot_of(const fksdb_placement *placement, const fksdb_tally *tally,
                               const fksdb_function *function, uint64_t hash)
{
    return &placement->slots[tally->first_slot +
                             fksdb_hash_pick(function, hash, (uint64_t)tally->keys * tally->keys)];
}

/* The mean drift of a group's buckets, rounded down, from the start of the stretch. As the group's
 * base, it puts the anchors as near to the slots as can be. */
static int64_t mean_drift(const fksdb_tally *tallies, size_t first, size_t end)
{
    int64_t start = fksdb_bucket_drift(first, tallies[first].first_slot) - 2 * FKSDB_GROUP_BUCKETS;
    uint64_t sum = 0; /* of distances above start, which no drift of the group goes below */
    for (size_t i = first; i < end; i++) {
        sum += (uint64_t)(fksdb_bucket_drift(i, tallies[i].first_slot) - start);
    }
    return start + (int64_t)(sum / (end - first));
}

bool fksdb_placement_count(fksdb_placement *placement)
{
    const fksdb_placement local = *placement; /* so that byte stores cannot seem to change it */
    memset(local.tallies, 0, local.bucket_count * sizeof *local.tallies);
    for (size_t i = 0; i < local.entry_count; i++) {
        uint64_t hash = local.entries[i].hash;
        fksdb_tally *tally = tally_of(&local, hash);
        tally->filter |= (uint16_t)(fksdb_hash_filter(local.hasher, hash) >> FKSDB_FILTER_SHIFT);
        if (++tally->keys > FKSDB_BUCKET_MAX_KEYS) {
            return false;
        }
    }
    uint32_t slots = 0;
    for (size_t group = 0; group < local.bucket_count; group += FKSDB_GROUP_BUCKETS) {
        uint32_t base = slots;
        size_t end = (size_t)fksdb_min(group + FKSDB_GROUP_BUCKETS, local.bucket_count);
        for (size_t i = group; i < end; i++) {
            local.tallies[i].first_slot = slots;
            slots += (uint32_t)local.tallies[i].keys * local.tallies[i].keys;
        }
        if (slots - base > FKSDB_GROUP_MAX_SLOTS) {
            return false;
        }
    }
    placement->slot_count = slots;
    return true;
}

/* Tries one function on all the buckets that are left at once, with no branch to mispredict and no
 * need to sort the entries. Keeps the entries of the buckets that collided, and returns how many.
 */
static size_t try_function(const fksdb_placement *placement, size_t count, unsigned number)
{
    const fksdb_placement local = *placement;
    const fksdb_function function = local.hasher->functions[number];
    fksdb_entry *entries = local.entries;
    for (size_t i = 0; i < count; i++) {
        fksdb_tally *tally = tally_of(&local, entries[i].hash);
        uint64_t *slot = slot_of(&local, tally, &function, entries[i].hash);
        unsigned collided = (unsigned)(*slot != FKSDB_SLOT_EMPTY) | (tally->function - number);
        tally->function = (uint8_t)(number + collided);
        *slot = entries[i].offset;
    }
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        fksdb_entry entry = entries[i];
        entries[kept] = entry;
        kept += tally_of(&local, entry.hash)->function - number;
    }
    for (size_t i = 0; i < kept; i++) {
        uint64_t hash = entries[i].hash;
        *slot_of(&local, tally_of(&local, hash), &function, hash) = FKSDB_SLOT_EMPTY;
    }
    return kept;
}

bool fksdb_placement_solve(fksdb_placement *placement)
{
    memset(placement->slots, 0xff, placement->slot_count * sizeof *placement->slots);
    size_t left = placement->entry_count;
    for (unsigned number = 0; left > 0 && number < FKSDB_FUNCTION_COUNT; number++) {
        left = try_function(placement, left, number);
    }
    return left == 0;
}

const uint8_t *fksdb_placement_pack_pointers(fksdb_placement *placement, uint64_t first_slot)
{
    const fksdb_tally *tallies = placement->tallies;
    uint8_t *bytes = (uint8_t *)placement->tallies;
    int64_t stretch_drift = fksdb_bucket_drift(placement->first_bucket, first_slot);
    bool fits = true;
    for (size_t group = 0; group < placement->bucket_count; group += FKSDB_GROUP_BUCKETS) {
        size_t end = (size_t)fksdb_min(group + FKSDB_GROUP_BUCKETS, placement->bucket_count);
        int64_t base = mean_drift(tallies, group, end);
        fits &= stretch_drift + base >= INT32_MIN && stretch_drift + base <= INT32_MAX;
        for (size_t i = group; i < end; i++) {
            fksdb_tally tally = tallies[i];
            int32_t offset = (int32_t)(fksdb_bucket_drift(i, tally.first_slot) - base);
            fits &= (uint32_t)(offset + FKSDB_OFFSET_LIMIT) <= 2 * FKSDB_OFFSET_LIMIT;
            fksdb_bucket_store(bytes, i,
                               (fksdb_bucket){tally.keys, tally.function,
                                              (uint32_t)tally.filter << FKSDB_FILTER_SHIFT,
                                              offset});
        }
    }
    return fits ? bytes : NULL;
}

const uint8_t *fksdb_placement_pack_slots(fksdb_placement *placement, uint32_t width)
{
    const uint64_t *slots = placement->slots;
    uint8_t *bytes = (uint8_t *)placement->slots;
    size_t count = placement->slot_count;
    for (size_t i = 0; i < count; i++) {
        fksdb_slot_store(bytes + i * width, slots[i]);
    }
    return bytes;
}
