#include "tests/unit/support/damage.h"

#include "format/header.h"
#include "libfksdb/common/checksum.h"
#include "libfksdb/reader/lookup/by_page.h"
#include "libfksdb/reader/lookup/disk_batch.h"

#include <stdlib.h>

enum { AT_SIZE = 12, AT_TABLE_CHECKSUM = 104, LAST_ROW_BACK = 24, MOST_KEYS = 64 };

void reseal(uint8_t *file, size_t size)
{
    fksdb_header header = {.size = size >= FKSDB_HEADER_SIZE ? fksdb_load_32(file + AT_SIZE) : 0};
    if (header.size < FKSDB_HEADER_SIZE || header.size > fksdb_min(size, FKSDB_CHUNK_SIZE)) {
        return;
    }
    uint64_t offset = fksdb_load_64(file + header.size - LAST_ROW_BACK);
    uint64_t count = fksdb_units(offset, FKSDB_CHUNK_SIZE);
    if (offset >= header.size && offset <= size && count * FKSDB_ENTRY_SIZE <= size - offset) {
        header.sections[FKSDB_CHECKSUMS].offset = offset;
        for (uint64_t i = 0; i < count; i++) {
            fksdb_range chunk = fksdb_chunk_range(&header, i);
            fksdb_entry_store(file + offset, i,
                              fksdb_checksum(file + chunk.offset, (size_t)chunk.size));
        }
        fksdb_store_64(file + AT_TABLE_CHECKSUM,
                       fksdb_checksum(file + offset, (size_t)count * FKSDB_ENTRY_SIZE));
    }
    fksdb_store_64(file + header.size - 8, fksdb_checksum(file, header.size - 8));
}

static void set_route(const fksdb *db, bool reads_on_demand, bool finds_by_page)
{
    ((fksdb *)db)->reads_on_demand = reads_on_demand;
    ((fksdb *)db)->finds_by_page = finds_by_page;
}

bool start_finding_by_page(const fksdb *db)
{
    for (size_t i = 0; i < fksdb_part_count(db); i++) {
        const fksdb_file *file = fksdb_part(db, i);
        if (file != NULL && fksdb_can_find_by_page(file)) {
            set_route(&file->handle, true, true);
            set_route(db, true, true);
        }
    }
    return db->finds_by_page;
}

void stop_finding_by_page(const fksdb *db)
{
    for (size_t i = 0; i < fksdb_part_count(db); i++) {
        if (fksdb_part(db, i) != NULL) {
            set_route(&fksdb_part(db, i)->handle, false, false);
        }
    }
    set_route(db, false, false);
}

static void read_all(fksdb_slice slice)
{
    for (size_t i = 0; slice.data != NULL && i < slice.size; i++) {
        (void)((const volatile uint8_t *)slice.data)[i];
    }
}

/* True if the call gave something to read. */
static bool note(fksdb_status status, fksdb_status *first_error)
{
    if (status == FKSDB_CORRUPT || status == FKSDB_TOO_LARGE) {
        *first_error = *first_error == FKSDB_OK ? status : *first_error;
    } else if (status != FKSDB_OK && status != FKSDB_NOT_FOUND && status != FKSDB_NEEDS_CURSOR &&
               status != FKSDB_UNORDERED) {
        abort();
    }
    return status == FKSDB_OK;
}

static void read_batch(bool succeeded, const fksdb_slice *values, size_t count)
{
    for (size_t i = 0; succeeded && i < count; i++) {
        read_all(values[i]);
    }
}

static fksdb_cursor *open_cursor(const fksdb *db, unsigned flags)
{
    fksdb_cursor *cursor = NULL;
    if (fksdb_cursor_open(db, flags, &cursor) != FKSDB_OK) {
        abort();
    }
    return cursor;
}

static void find_by_cursors(const fksdb *db, const fksdb_slice *keys, size_t count,
                            fksdb_status *error)
{
    fksdb_slice values[MOST_KEYS];
    for (unsigned flags = 0; flags <= FKSDB_CURSOR_VERIFY; flags++) {
        fksdb_cursor *cursor = open_cursor(db, flags);
        for (size_t i = 0; i < count; i++) {
            fksdb_status status = fksdb_cursor_find(cursor, keys[i].data, keys[i].size, values);
            for (; note(status, error); status = fksdb_cursor_next_value(cursor, values)) {
                read_all(values[0]);
            }
        }
        read_batch(note(fksdb_cursor_find_many(cursor, keys, count, values), error), values, count);
        fksdb_cursor_close(cursor);
    }
    /* As if its pages were on disk. */
    bool reads_on_demand = db->reads_on_demand;
    ((fksdb *)db)->reads_on_demand = true;
    note(fksdb_disk_batch_find(&(fksdb_disk_history){.cold_keys = MOST_KEYS}, db, FKSDB_VERIFY_ALL,
                               keys, count, values),
         error);
    ((fksdb *)db)->reads_on_demand = reads_on_demand;
}

fksdb_status exercise_lookups(const fksdb *db, const fksdb_slice *keys, size_t count)
{
    fksdb_status error = FKSDB_OK;
    fksdb_slice values[MOST_KEYS];
    count = (size_t)fksdb_min(count, MOST_KEYS);
    for (size_t i = 0; i < count; i++) {
        read_batch(note(fksdb_get(db, keys[i].data, keys[i].size, values), &error), values, 1);
    }
    read_batch(note(fksdb_get_many(db, keys, count, values), &error), values, count);
    find_by_cursors(db, keys, count, &error);
    if (start_finding_by_page(db)) {
        find_by_cursors(db, keys, count, &error);
        stop_finding_by_page(db);
    }
    return error;
}

/* Goes on after errors, so it ends only if each of them makes progress. */
static void scan(fksdb_cursor *cursor, size_t limit, fksdb_status *error)
{
    fksdb_slice record[2];
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; i < limit && status != FKSDB_NOT_FOUND; i++) {
        status = fksdb_cursor_next(cursor, &record[0], &record[1]);
        read_batch(note(status, error), record, 2);
    }
}

static void ask_around(fksdb_cursor *cursor, fksdb_slice key, uint64_t position,
                       fksdb_status *error)
{
    fksdb_slice record[2];
    read_batch(note(fksdb_cursor_at(cursor, position, &record[0], &record[1]), error), record, 2);
    read_batch(note(fksdb_cursor_floor(cursor, key.data, key.size, &record[0], &record[1]), error),
               record, 2);
    read_batch(note(fksdb_cursor_longest_prefix(cursor, key.data, key.size, &record[0], &record[1]),
                    error),
               record, 2);
    note(fksdb_cursor_position(cursor, key.data, key.size, &position), error);
}

static void read_metadata(const fksdb *db, fksdb_status *error)
{
    fksdb_slice entry[2];
    for (size_t i = 0; i < MOST_KEYS && note(fksdb_metadata_at(db, i, &entry[0], &entry[1]), error);
         i++) {
        read_batch(true, entry, 2);
    }
    read_batch(note(fksdb_metadata_get(db, "source", entry), error), entry, 1);
}

fksdb_status exercise_scans(const fksdb *db, const fksdb_slice *keys, size_t count)
{
    fksdb_status error = FKSDB_OK;
    uint64_t counts[4];
    fksdb_info info = FKSDB_INFO_INIT;
    note(fksdb_info_get(db, &info), &error);
    read_metadata(db, &error);
    note(fksdb_buckets_count(db, counts, 4), &error);
    for (unsigned flags = 0; flags <= FKSDB_CURSOR_VERIFY; flags++) {
        fksdb_cursor *cursor = open_cursor(db, flags | FKSDB_CURSOR_ANY_ORDER);
        scan(cursor, SIZE_MAX, &error);
        for (size_t i = 0; i < count; i++) {
            note(fksdb_cursor_seek(cursor, keys[i].data, keys[i].size), &error);
            scan(cursor, 2, &error);
            ask_around(cursor, keys[i], (i + 1) * (info.key_count - 1) / count, &error);
        }
        fksdb_cursor_close(cursor);
    }
    return error;
}
