#include "libfksdb/reader/handle.h"

#include "libfksdb/reader/mapping.h"

#include <inttypes.h>
#include <stdlib.h>

_Static_assert(FKSDB_MAX_KEY_SIZE == FKSDB_KEY_LIMIT && FKSDB_MAX_VALUE_SIZE == FKSDB_VALUE_LIMIT &&
                   FKSDB_MAX_SHARDS == FKSDB_SHARD_LIMIT,
               "the public limits are those of the format");

fksdb *fksdb_handle_create(const char *path, uint64_t seed, size_t max_key_size,
                           const fksdb_options *options)
{
    size_t pads_size = fksdb_pad_count(max_key_size) * sizeof(uint64_t);
    size_t path_size = path != NULL ? strlen(path) + 1 : 0;
    fksdb *db = calloc(1, sizeof *db + pads_size + path_size);
    if (db == NULL) {
        return NULL;
    }
    if (path != NULL) {
        db->path = memcpy((char *)db->pads + pads_size, path, path_size);
    }
    fksdb_hasher_init(&db->hasher, seed, db->pads, max_key_size);
    size_t cap = options->max_decoded_size;
    db->max_decoded_size = cap == 0 || cap > FKSDB_VALUE_LIMIT ? FKSDB_VALUE_LIMIT : cap;
    return db;
}

static void free_handle(fksdb *db)
{
    if (db != NULL) {
        ZSTD_freeDDict(db->dictionary);
        fksdb_buffer_free(&db->sound_chunks);
        fksdb_mapping_free(&db->mapping);
        free(db->shards);
        free(db);
    }
}

void fksdb_close(fksdb *db)
{
    for (size_t i = 0; db != NULL && i < db->shard_count; i++) {
        free_handle(db->shards[i]);
    }
    free_handle(db);
}

fksdb_status fksdb_damage_note(fksdb_damage *damage, const fksdb *file, fksdb_section section,
                               const uint8_t *bytes, uint64_t size, const char *cause)
{
    if (damage != NULL) {
        fksdb_range range = {(uint64_t)(bytes - file->mapping.data), size};
        *damage = (fksdb_damage){fksdb_section_name(section), range, cause};
    }
    return FKSDB_CORRUPT;
}

fksdb_status fksdb_damage_fail(fksdb_error *error, const fksdb *file, const fksdb_damage *damage)
{
    return FKSDB_FAIL(error, FKSDB_CORRUPT, file->path,
                      "corrupt at bytes %" PRIu64 " to %" PRIu64 " (%s): %s", damage->range.offset,
                      fksdb_range_end(damage->range) - 1, damage->section, damage->cause);
}
