/* The second level of FKS for a stretch of buckets: counts their keys, and finds each bucket a
 * function with no collision. It does no I/O. */
#ifndef FKSDB_WRITER_INDEX_PLACEMENT_H
#define FKSDB_WRITER_INDEX_PLACEMENT_H

#include "format/hash.h"
#include "format/index.h"
#include "libfksdb/os/memory.h"

typedef struct {
    uint64_t hash;
    uint64_t offset; /* of the key's first record */
} fksdb_entry;

typedef struct {
    uint32_t first_slot; /* from the start of the stretch */
    uint16_t filter;
    uint8_t keys;
    uint8_t function;
} fksdb_tally;

/* A group with more keys than this for each bucket has too many slots however they fall, as
 * (3 * 256)^2 / 256 > 2047. So refusing a fuller stretch does not make the file depend on how the
 * buckets were divided. */
enum { FKSDB_STRETCH_FILL = 3, FKSDB_STRETCH_SLOTS = 8 };

enum {
    FKSDB_PLACEMENT_BYTES = FKSDB_STRETCH_FILL * sizeof(fksdb_entry) + sizeof(fksdb_tally) +
                            FKSDB_STRETCH_SLOTS * sizeof(uint64_t) /* at most, for each bucket */
};

typedef struct {
    /* The caller sets these, and fills in the entries. */
    const fksdb_hasher *hasher;
    uint64_t key_count;    /* of the whole file */
    uint64_t first_bucket; /* starts a group */
    size_t bucket_count;
    size_t entry_count;
    fksdb_entry *entries;

    size_t slot_count;
    fksdb_tally *tallies;
    uint64_t *slots;
    fksdb_buffer buffer;
} fksdb_placement;

/* Makes room for stretches of up to span buckets, a whole number of groups. */
bool fksdb_placement_init(fksdb_placement *placement, size_t span);
void fksdb_placement_free(fksdb_placement *placement);

/* Sets slot_count. False if a bucket or a group is too full for its bit field. */
bool fksdb_placement_count(fksdb_placement *placement);

/* After counting, fills the slots and uses up the entries. False if a bucket has no function. */
bool fksdb_placement_solve(fksdb_placement *placement);

/* After solving, turn the tallies and the slots into the file's bytes, in place. The first takes
 * the number of slots before the stretch, and gives NULL if an offset or a base is too large to
 * store. */
const uint8_t *fksdb_placement_pack_pointers(fksdb_placement *placement, uint64_t first_slot);
const uint8_t *fksdb_placement_pack_slots(fksdb_placement *placement, uint32_t width);

#endif
