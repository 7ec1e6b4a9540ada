#include "libfksdb/reader/handle.h"

#include "format/metadata.h"
#include "libfksdb/reader/remote/store.h"

#include <stdlib.h>

_Static_assert(FKSDB_MAX_KEY_SIZE == FKSDB_KEY_LIMIT && FKSDB_MAX_VALUE_SIZE == FKSDB_VALUE_LIMIT &&
                   FKSDB_MAX_SHARDS == FKSDB_SHARD_LIMIT &&
                   FKSDB_MAX_METADATA_SIZE == FKSDB_METADATA_LIMIT,
               "the public limits are those of the format");

void *fksdb_handle_create(size_t size, size_t max_key_size, const char *path,
                          const fksdb_options *options)
{
    size += fksdb_pad_count(max_key_size) * sizeof(uint64_t);
    size_t path_size = path != NULL ? strlen(path) + 1 : 0;
    fksdb *db = calloc(1, size + path_size);
    if (db == NULL) {
        return NULL;
    }
    if (path != NULL) {
        db->path = memcpy((char *)db + size, path, path_size);
    }

    size_t cap = options->max_decoded_size;
    db->max_decoded_size = cap == 0 || cap > FKSDB_VALUE_LIMIT ? FKSDB_VALUE_LIMIT : cap;
    return db;
}

void fksdb_file_close(fksdb_file *file)
{
    if (file != NULL) {
        fksdb_zstd_dictionary_free(file->dictionary);
        fksdb_buffer_free(&file->sound_chunks);
        fksdb_mapping_free(&file->mapping);
        free(file->own_positions);
        free(file);
    }
}

void fksdb_set_free(fksdb_set *set)
{
    free(set->shards);
    free(set->key_ends);
    free(set);
}

/* A store owns its files. */
void fksdb_close(fksdb *db)
{
    if (db == NULL) {
        return;
    }
    fksdb_set *set = db->is_set ? (void *)db : NULL;
    fksdb_store *store = db->store;
    for (size_t i = 0, count = fksdb_part_count(db); store == NULL && i < count; i++) {
        fksdb_file_close(set != NULL ? set->shards[i] : (void *)db);
    }
    if (set != NULL) {
        fksdb_set_free(set);
    }
    fksdb_store_close(store);
}
