/* What an open file or set is made of. Each starts with the handle that the API gives out, so going
 * from that to the file costs a lookup nothing. */
#ifndef FKSDB_READER_HANDLE_H
#define FKSDB_READER_HANDLE_H

#include "format/lookup.h"
#include "format/manifest.h"
#include "libfksdb/reader/decode/zstd.h"
#include "libfksdb/reader/source/mapping.h"

#include <stdatomic.h>

typedef struct fksdb_store fksdb_store;

/* What a file and a set have in common. */
struct fksdb {
    /* How many key sizes, from FKSDB_MEDIUM_MIN, take the shortest path: all or none. So one
     * comparison sorts out other keys, sets, and compressed and empty files. */
    size_t direct_sizes;
    bool has_word_keys; /* it is one file whose records have one size, and their keys 8 bytes */
    bool is_set, is_compressed;
    bool has_networks;    /* for keys, which cursors find by the addresses that they hold */
    uint32_t flags;       /* of the header or the manifest */
    bool reads_on_demand; /* it is remote, or mapped with no read-ahead */
    bool finds_by_page;   /* cursors leave the hash index unread, in this file or in some shard */
    size_t max_decoded_size;
    uint64_t inode;     /* of the file, or of a set's manifest */
    char *path;         /* for messages; NULL for a descriptor or a buffer */
    fksdb_store *store; /* NULL unless it is remote: read through a callback */
};

typedef struct {
    fksdb handle;
    size_t key_size_bound; /* every key is shorter; 0 if there is none */
    size_t roomy_offsets;  /* below this, a record of medium key and small head fits the section */
    size_t record_reach;   /* how far into a record to prefetch */
    bool takes_set_hash;   /* a shard with direct sizes whose seed is the routing seed */
    fksdb_index index;

    fksdb_header header;
    fksdb_mapping mapping;
    fksdb_buffer sound_chunks; /* a bit for each chunk that has been verified */
    fksdb_zstd_dictionary *dictionary;
    _Atomic(uint8_t *) own_positions; /* worked out at first use, if the file has no such section */
    uint64_t pads[];                  /* the hasher's */
} fksdb_file;

typedef struct {
    fksdb handle;
    fksdb_file **shards; /* by number, and NULL where not open */
    uint64_t *key_ends;  /* for each shard, the keys in the open ones up to and with it */
    bool has_counted_keys;
    fksdb_manifest manifest;
    fksdb_hasher router;
    uint64_t pads[];
} fksdb_set;

/* Makes a zeroed file or set of this size, with room for its pads, or returns NULL. */
void *fksdb_handle_create(size_t size, size_t max_key_size, const char *path,
                          const fksdb_options *options);

/* NULL is ignored. */
void fksdb_file_close(fksdb_file *file);

/* Leaves its shards open. */
void fksdb_set_free(fksdb_set *set);

FKSDB_INLINE const fksdb_file *fksdb_as_file(const fksdb *db)
{
    return (const fksdb_file *)(const void *)db;
}

FKSDB_INLINE const fksdb_set *fksdb_as_set(const fksdb *db)
{
    return (const fksdb_set *)(const void *)db;
}

FKSDB_INLINE bool fksdb_has_flag(const fksdb_file *file, uint32_t flag)
{
    return (file->header.flags & flag) != 0;
}

FKSDB_INLINE bool fksdb_needs_cursor(const fksdb *db)
{
    return db->is_compressed || db->has_networks || db->store != NULL;
}

FKSDB_INLINE bool fksdb_keys_repeat(const fksdb_file *file)
{
    return file->header.record_count != file->index.key_count;
}

/* True if a whole record starts at this offset of a file that is all in memory. */
FKSDB_INLINE bool fksdb_record_at(const fksdb_file *file, uint64_t offset, fksdb_record *record)
{
    return offset < file->index.records_size &&
           FKSDB_WITH_LAYOUT(file->handle.flags, fksdb_record_read, &file->index, offset,
                             file->index.sections[FKSDB_RECORDS] + offset, record);
}

/* A file counts as its own only part; a set's parts are its shards, which may be NULL. */
FKSDB_INLINE size_t fksdb_part_count(const fksdb *db)
{
    return db->is_set ? fksdb_as_set(db)->manifest.shard_count : 1;
}

FKSDB_INLINE const fksdb_file *fksdb_part(const fksdb *db, size_t number)
{
    return db->is_set ? fksdb_as_set(db)->shards[number] : fksdb_as_file(db);
}

/* The first that is open, or NULL. */
FKSDB_INLINE const fksdb_file *fksdb_first_part(const fksdb *db)
{
    const fksdb_file *file = NULL;
    for (size_t i = 0; file == NULL && i < fksdb_part_count(db); i++) {
        file = fksdb_part(db, i);
    }
    return file;
}

#endif
