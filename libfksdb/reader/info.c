/* Facts about an open file or set. */
#include "libfksdb/common/options.h"
#include "libfksdb/reader/remote/view.h"
#include "libfksdb/reader/source/source.h"

enum { BUCKETS_AT_ONCE = 32 * 1024 };

static void add_file(fksdb_info *info, const fksdb_file *file)
{
    const fksdb_header *header = &file->header;
    info->slot_width = (uint32_t)fksdb_max(info->slot_width, file->index.slot_width);
    info->compression_level = fksdb_max(info->compression_level, header->compression_level);
    info->key_count += header->key_count;
    info->record_count += header->record_count;
    info->slot_count += header->slot_count;
    info->key_bytes += header->key_bytes;
    info->value_bytes += header->value_bytes;
    info->stored_value_bytes += header->stored_value_bytes;
    info->file_bytes += fksdb_file_size(header);
    info->header_bytes += header->size;
    info->pointer_bytes += header->sections[FKSDB_POINTERS].size;
    info->slot_bytes += header->sections[FKSDB_SLOTS].size;
    info->record_bytes += header->sections[FKSDB_RECORDS].size;
    info->group_bytes += header->sections[FKSDB_GROUPS].size;
    info->sparse_index_bytes += header->sections[FKSDB_SPARSE_INDEX].size;
    info->dictionary_bytes += header->sections[FKSDB_DICTIONARY].size;
    info->position_bytes += header->sections[FKSDB_POSITIONS].size;
    info->network_index_bytes += header->sections[FKSDB_NETWORK_INDEX].size;
    info->page_index_bytes += header->sections[FKSDB_PAGE_INDEX].size;
    info->metadata_bytes += header->sections[FKSDB_METADATA].size;
    if (file->index.key_count > 0) {
        info->fixed_key_size = (uint32_t)file->index.shape.key_size;
        info->fixed_value_size = (uint32_t)file->index.shape.value_size;
    }
    info->checksum_bytes += header->sections[FKSDB_CHECKSUMS].size;
}

uint64_t fksdb_identity(const fksdb *db)
{
    return db->is_set ? fksdb_as_set(db)->manifest.checksum : fksdb_as_file(db)->header.checksum;
}

/* Free the view whatever this returns. */
static fksdb_status view_all(const fksdb *db, const fksdb **view)
{
    *view = fksdb_view_create(db);
    return *view != NULL ? fksdb_view_extend(*view, NULL, 0, NULL) : FKSDB_NO_MEMORY;
}

fksdb_status fksdb_info_get(const fksdb *db, fksdb_info *info)
{
    size_t size = info->struct_size;
    if (size < FKSDB_SIZE_THROUGH(fksdb_info, checksum_bytes)) {
        return FKSDB_INVALID_ARGUMENT;
    }
    fksdb_info facts = {.struct_size = size,
                        .format_version = FKSDB_FORMAT_VERSION,
                        .is_compressed = db->is_compressed,
                        .is_set = db->is_set,
                        .checksum = fksdb_identity(db),
                        .is_fixed = (db->flags & FKSDB_FLAG_FIXED) != 0};
    if (db->is_set) {
        facts.shard_count = fksdb_as_set(db)->manifest.shard_count;
        facts.route_seed = fksdb_as_set(db)->manifest.route_seed;
    } else {
        const fksdb_header *header = &fksdb_as_file(db)->header;
        facts.shard_count = header->shard_count;
        facts.shard_number = header->shard_number;
        facts.route_seed = header->shard_count > 0 ? header->route_seed : 0;
    }
    const fksdb *view = NULL;
    fksdb_status status = view_all(db, &view);
    for (size_t i = 0; status == FKSDB_OK && i < fksdb_part_count(db); i++) {
        if (fksdb_part(view, i) != NULL) {
            add_file(&facts, fksdb_part(view, i));
        }
    }
    fksdb_view_free(view);
    memset(info, 0, size);
    memcpy(info, &facts, (size_t)fksdb_min(size, sizeof facts));
    return status;
}

static fksdb_status count_buckets(const fksdb_file *file, fksdb_hold *hold, uint64_t *counts,
                                  size_t size)
{
    fksdb_source source = fksdb_source_with(file, hold);
    for (uint64_t first = 0; first < file->index.key_count; first += BUCKETS_AT_ONCE) {
        uint64_t count = fksdb_min(file->index.key_count - first, BUCKETS_AT_ONCE);
        fksdb_extent extent = {FKSDB_POINTERS, first * FKSDB_POINTER_SIZE,
                               count * FKSDB_POINTER_SIZE};
        const uint8_t *pointers = NULL;
        fksdb_hold_turn(hold);
        fksdb_status status = fksdb_source_read(&source, extent, &pointers);
        if (status != FKSDB_OK) {
            return status;
        }
        for (uint64_t i = 0; i < count; i++) {
            uint32_t keys = fksdb_bucket_load(pointers, i).keys;
            if (keys < size) {
                counts[keys]++;
            }
        }
    }
    return FKSDB_OK;
}

fksdb_status fksdb_buckets_count(const fksdb *db, uint64_t *counts, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        counts[i] = 0;
    }
    fksdb_hold hold = {.settles_at_once = true};
    const fksdb *view = NULL;
    fksdb_status status = view_all(db, &view);
    for (size_t i = 0; status == FKSDB_OK && i < fksdb_part_count(db); i++) {
        if (fksdb_part(view, i) != NULL) {
            status = count_buckets(fksdb_part(view, i), &hold, counts, size);
        }
    }
    fksdb_view_free(view);
    fksdb_hold_free(&hold);
    return status;
}
