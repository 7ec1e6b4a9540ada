/* For each entry of the sparse index, a table has the position of that record's key. From there, a
 * walk over at most one stride of records counts the keys that follow. A file that is small, or
 * from release 1.0, has no such section: its table is worked out once, and then shared by all its
 * cursors. */
#include "libfksdb/reader/order/positions.h"

#include "libfksdb/reader/order/scan.h"

#include <stdlib.h>

/* It is always verified, since cursors that verify will rely on it too. */
static fksdb_status count_positions(fksdb_source *source, uint8_t *table)
{
    uint64_t keys = 0;
    uint64_t entry = 0;
    fksdb_record before = {0};
    fksdb_scan scan;
    fksdb_status status = FKSDB_OK;
    fksdb_scan_start(&scan, fksdb_source_with(source->file, source->hold), FKSDB_IN_KEY_ORDER, 1);
    for (; (status = fksdb_scan_next(&scan)) == FKSDB_OK; before = scan.record) {
        keys += before.key == NULL ||
                !fksdb_record_has_key(&before, scan.record.key, scan.record.key_size);
        for (; entry * FKSDB_SPARSE_STRIDE <= scan.record.offset; entry++) {
            fksdb_position_store(table, entry, keys - 1);
        }
    }
    for (; entry < source->file->index.stride_count; entry++) {
        fksdb_position_store(table, entry, keys);
    }
    source->damage = scan.source.damage;
    fksdb_hold_free(&scan.hold);
    return status == FKSDB_NOT_FOUND ? FKSDB_OK : status;
}

static bool has_own_table(const fksdb_file *file)
{
    return file->header.sections[FKSDB_POSITIONS].size == 0;
}

/* Gives the table unverified, or NULL if it is remote. Threads that come at once each make one, and
 * all take the first: a lock could outlive a fork. */
static fksdb_status get_table(fksdb_source *source, const uint8_t **table)
{
    const fksdb_header *header = &source->file->header;
    if (!has_own_table(source->file)) {
        fksdb_extent all = {FKSDB_POSITIONS, 0, header->sections[FKSDB_POSITIONS].size};
        return source->hold == NULL ? fksdb_source_peek(source, all, table) : FKSDB_OK;
    }
    _Atomic(uint8_t *) *shared = &((fksdb_file *)source->file)->own_positions;
    *table = atomic_load(shared);
    if (*table != NULL) {
        return FKSDB_OK;
    }
    uint8_t *made = calloc((size_t)source->file->index.stride_count + 1, FKSDB_POSITION_SIZE);
    uint8_t *first = NULL;
    fksdb_status status = made != NULL ? count_positions(source, made) : FKSDB_NO_MEMORY;
    if (status == FKSDB_OK && atomic_compare_exchange_strong(shared, &first, made)) {
        *table = made;
        return FKSDB_OK;
    }
    free(made);
    *table = first;
    return status;
}

/* Reads an entry from the table if there is one, and otherwise through the source. */
FKSDB_INLINE fksdb_status read_position(fksdb_source *source, const uint8_t *table, uint64_t entry,
                                        uint64_t *position)
{
    fksdb_extent extent = {FKSDB_POSITIONS, entry * FKSDB_POSITION_SIZE, FKSDB_POSITION_SIZE};
    const uint8_t *bytes = table != NULL ? table + extent.offset : NULL;
    fksdb_status status = table != NULL ? FKSDB_OK : fksdb_source_read(source, extent, &bytes);
    *position = status == FKSDB_OK ? fksdb_position_load(bytes, 0) : 0;
    return status;
}

/* A record, and the position of its key. */
typedef struct {
    fksdb_record record;
    uint64_t position;
} counter;

static fksdb_status fail_to_agree(fksdb_source *source)
{
    fksdb_extent all = {FKSDB_RECORDS, 0, source->file->index.records_size};
    return fksdb_source_fail(source, all, "the positions do not agree with the records");
}

FKSDB_INLINE fksdb_status read_counted(fksdb_source *source, uint64_t offset, fksdb_record *record)
{
    if (offset < source->file->index.records_size) {
        return fksdb_read_key(source, offset, record);
    }
    return fail_to_agree(source);
}

/* Walks from an entry's record until the position or the offset is reached. */
static fksdb_status count_from(fksdb_source *source, const uint8_t *table, uint64_t entry,
                               uint64_t position, uint64_t end, counter *reached)
{
    const bool keys_repeat = fksdb_keys_repeat(source->file);
    uint64_t offset = 0;
    counter at = {.position = 0};
    fksdb_status status =
        read_position(source, has_own_table(source->file) ? table : NULL, entry, &at.position);
    if (status == FKSDB_OK) {
        status = fksdb_read_sparse(source, entry, &offset);
    }
    if (status == FKSDB_OK) {
        status = read_counted(source, offset, &at.record);
    }
    while (status == FKSDB_OK && at.position < position && at.record.offset < end) {
        const fksdb_record before = at.record;
        status = read_counted(source, before.offset + before.size, &at.record);
        at.position +=
            status == FKSDB_OK &&
            (!keys_repeat || !fksdb_record_has_key(&before, at.record.key, at.record.key_size));
    }
    *reached = at;
    return status;
}

/* Each step of a walk needs the record before it, so its lines are fetched all at once. */
static void prefetch_stride(const fksdb_source *source, uint64_t entry, uint64_t size)
{
    size = fksdb_min(size, FKSDB_SPARSE_STRIDE) + FKSDB_CACHE_LINE;
    fksdb_source_prefetch_all(source,
                              (fksdb_extent){FKSDB_RECORDS, entry * FKSDB_SPARSE_STRIDE, size});
}

/* The last entry whose position is below the bound, or else the first. A wrong one, from a damaged
 * table, can only make the walk long or fail it: the entry that it starts from is verified. */
static fksdb_status find_entry(fksdb_source *source, const uint8_t *table, uint64_t bound,
                               uint64_t *entry)
{
    fksdb_status status = FKSDB_OK;
    uint64_t first = 0;
    for (uint64_t count = source->file->index.stride_count; status == FKSDB_OK && count > 1;
         count -= count / 2) {
        uint64_t half = count / 2;
        uint64_t position = 0;
        fksdb_prefetch(table, (first + half / 2) * FKSDB_POSITION_SIZE);
        fksdb_prefetch(table, (first + half + half / 2) * FKSDB_POSITION_SIZE);
        status = read_position(source, table, first + half, &position);
        first += position < bound ? half : 0;
    }
    *entry = first;
    return status;
}

static fksdb_status find_in_file(fksdb_source *source, uint64_t position, fksdb_record *record)
{
    const fksdb_file *file = source->file;
    uint64_t offset = 0;
    if (fksdb_layout_of(file->handle.flags)
            ->compute_offset(&file->index.shape, position, &offset)) {
        return read_counted(source, offset, record);
    }
    const uint8_t *table = NULL;
    fksdb_status status = get_table(source, &table);
    uint64_t entry = 0;
    /* Where keys repeat, an entry with this very position may name a later record of the key. */
    if (status == FKSDB_OK) {
        status = find_entry(source, table, position + !fksdb_keys_repeat(file), &entry);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    if (table != NULL) {
        uint64_t key_spacing = file->index.records_size / file->index.key_count + 1;
        prefetch_stride(source, entry,
                        (position - fksdb_position_load(table, entry)) * key_spacing);
    }
    counter reached;
    status = count_from(source, table, entry, position, UINT64_MAX, &reached);
    *record = reached.record;
    return status == FKSDB_OK && reached.position != position ? fail_to_agree(source) : status;
}

fksdb_status fksdb_position_find(const fksdb *db, uint64_t position, fksdb_source *source,
                                 fksdb_record *record)
{
    size_t shard = 0;
    if (db->is_set) {
        const uint64_t *ends = fksdb_as_set(db)->key_ends;
        for (size_t count = fksdb_part_count(db); count > 1; count -= count / 2) {
            shard += ends[shard + count / 2 - 1] <= position ? count / 2 : 0;
        }
        position -= shard > 0 ? ends[shard - 1] : 0;
    }
    source->file = fksdb_part(db, shard);
    if (source->file == NULL || position >= source->file->index.key_count) {
        return FKSDB_NOT_FOUND;
    }
    return find_in_file(source, position, record);
}

static fksdb_status position_in_file(fksdb_source *source, uint64_t offset, uint64_t *position)
{
    const fksdb_file *file = source->file;
    if (fksdb_layout_of(file->handle.flags)
            ->compute_position(&file->index.shape, offset, position)) {
        return FKSDB_OK;
    }
    const uint8_t *table = NULL;
    counter reached = {.position = 0};
    prefetch_stride(source, offset / FKSDB_SPARSE_STRIDE, offset % FKSDB_SPARSE_STRIDE);
    fksdb_status status = get_table(source, &table);
    if (status == FKSDB_OK) {
        status =
            count_from(source, table, offset / FKSDB_SPARSE_STRIDE, UINT64_MAX, offset, &reached);
    }
    if (status == FKSDB_OK &&
        (reached.record.offset != offset || reached.position >= file->index.key_count)) {
        return fail_to_agree(source);
    }
    *position = reached.position;
    return status;
}

fksdb_status fksdb_position_of(const fksdb *db, fksdb_source *source, const fksdb_record *record,
                               uint64_t *position)
{
    const fksdb_file *file = source->file;
    fksdb_status status = position_in_file(source, record->offset, position);
    if (status == FKSDB_OK && db->is_set) {
        *position += fksdb_as_set(db)->key_ends[file->header.shard_number] - file->index.key_count;
    }
    return status;
}
