/* What an open file or set is made of. */
#ifndef FKSDB_READER_HANDLE_H
#define FKSDB_READER_HANDLE_H

#include "format/hash.h"
#include "format/record.h"
#include "libfksdb/common/error.h"
#include "libfksdb/os/memory.h"

#include <zstd.h>

/* Where a file's bytes are. */
typedef struct {
    const uint8_t *data;
    size_t size;
    uint64_t inode; /* of the file, or of a set's manifest */
    bool is_mapped;
    bool is_one_pass;
    fksdb_buffer copy; /* if the bytes are neither mapped nor the caller's */
} fksdb_mapping;

struct fksdb {
    /* How many key sizes, from FKSDB_MEDIUM_MIN, take the shortest path: all or none. So one
     * comparison sorts out other keys, sets, and compressed and empty files. */
    size_t direct_sizes;
    size_t key_size_bound; /* every key is shorter; 0 if there is none */
    uint64_t key_count, slot_count, slot_width, slot_mask;
    const uint8_t *pointers, *slots, *records, *groups;
    size_t records_size;
    size_t roomy_offsets; /* below this, a record of medium key and small head fits the section */
    size_t record_reach;  /* how far into a record to prefetch */
    bool takes_set_hash;  /* a shard with direct sizes whose seed is the routing seed */
    fksdb_hasher hasher;  /* of a set: the routing hash */

    fksdb **shards;     /* of a set, by number, and NULL where not open; of a file, NULL */
    size_t shard_count; /* the length of shards */

    fksdb_header header; /* of a set: the flags, the shard count and the checksum */
    fksdb_mapping mapping;
    fksdb_buffer sound_chunks; /* a bit for each chunk that has been verified */
    ZSTD_DDict *dictionary;
    size_t max_decoded_size;
    size_t borrowers; /* counted by a follower, under its lock */
    char *path;       /* for messages; NULL for a descriptor or a buffer */
    uint64_t pads[];  /* the hasher's */
};

/* The place and cause of a fault in a file. */
typedef struct {
    const char *section;
    fksdb_range range; /* from the start of the file */
    const char *cause;
} fksdb_damage;

/* Makes an empty handle, or returns NULL. */
fksdb *fksdb_handle_create(const char *path, uint64_t seed, size_t max_key_size,
                           const fksdb_options *options);

/* Notes a fault at bytes of the mapping, and returns FKSDB_CORRUPT. Damage may be NULL. */
fksdb_status fksdb_damage_note(fksdb_damage *damage, const fksdb *file, fksdb_section section,
                               const uint8_t *bytes, uint64_t size, const char *cause);

/* Words the damage as an error, and returns FKSDB_CORRUPT. */
fksdb_status fksdb_damage_fail(fksdb_error *error, const fksdb *file, const fksdb_damage *damage);

FKSDB_INLINE const uint8_t *fksdb_section_data(const fksdb *file, fksdb_section section)
{
    return file->mapping.data + file->header.sections[section].offset;
}

FKSDB_INLINE bool fksdb_has_flag(const fksdb *db, uint32_t flag)
{
    return (db->header.flags & flag) != 0;
}

/* A file counts as its own only part; a set's parts are its shards, which may be NULL. */
FKSDB_INLINE size_t fksdb_part_count(const fksdb *db)
{
    return db->shards != NULL ? db->shard_count : 1;
}

FKSDB_INLINE const fksdb *fksdb_part(const fksdb *db, size_t number)
{
    return db->shards != NULL ? db->shards[number] : db;
}

#endif
