#include "libfksdb/reader/cursor.h"

#include "libfksdb/reader/decode/decoder.h"
#include "libfksdb/reader/lookup/disk_batch.h"
#include "libfksdb/reader/lookup/network.h"
#include "libfksdb/reader/lookup/route.h"
#include "libfksdb/reader/order/merged_scan.h"
#include "libfksdb/reader/order/positions.h"
#include "libfksdb/reader/order/search.h"

#include <inttypes.h>
#include <stdlib.h>

/* A batch is taken in pieces that are still in the cache when they are verified. */
enum { BATCH_PIECE = 256 };

/* A value on disk would come a page at a time. But its caller may want only the start. */
enum { LEAST_REQUESTED_VALUE = 2 * FKSDB_CHUNK_SIZE, MOST_REQUESTED_OF_A_VALUE = 1 << 20 };

/* Where a value of a compressed batch came from: decoding may overwrite the batch's keys. */
typedef struct {
    const fksdb_file *file;
    fksdb_extent extent;
} value_origin;

struct fksdb_cursor {
    const fksdb *db;
    fksdb_source source; /* for all but the scan */
    bool has_key_order, can_scan, decodes, finds_networks;
    bool is_direct;             /* its finds are fksdb_get */
    bool expects_lower_floor;   /* the last floor in its one file was not the key itself */
    const fksdb_file *found_in; /* NULL unless the last find succeeded, and located its record */
    fksdb_record found;         /* the last record given for that key */
    fksdb_slice unlocated;      /* the key in the file, if fksdb_get found it; else data is NULL */
    fksdb_buffer origins;
    fksdb_merged_scan scan;
    fksdb_scan *scanned; /* the one whose record was given last, or NULL */
    fksdb_decoder decoder;
    fksdb_disk_history history;
    fksdb_error error;
};

fksdb_status fksdb_cursor_open(const fksdb *db, uint64_t flags, fksdb_cursor **cursor)
{
    *cursor = NULL;
    if ((flags & ~(uint64_t)(FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER)) != 0) {
        return FKSDB_INVALID_ARGUMENT;
    }
    fksdb_cursor *made = calloc(1, sizeof *made);
    if (made == NULL) {
        return FKSDB_NO_MEMORY;
    }
    made->db = db;
    made->decodes = db->is_compressed;
    made->has_key_order = fksdb_layout_of(db->flags)->has_key_order;
    made->can_scan = made->has_key_order || (flags & FKSDB_CURSOR_ANY_ORDER) != 0;
    if ((flags & FKSDB_CURSOR_VERIFY) != 0) {
        made->source.verification = FKSDB_VERIFY_ALL;
    } else if (db->is_compressed) { /* zstd decodes many a damaged frame without a word */
        made->source.verification = FKSDB_VERIFY_RECORDS;
    }
    made->finds_networks = db->has_networks;
    made->is_direct = fksdb_source_is_direct(db, made->source.verification) && !db->has_networks;
    fksdb_scan_order order = made->has_key_order ? FKSDB_IN_KEY_ORDER : FKSDB_IN_FILE_ORDER;
    if (!fksdb_merged_scan_init(&made->scan, db, made->source.verification, order)) {
        fksdb_cursor_close(made);
        return FKSDB_NO_MEMORY;
    }
    *cursor = made;
    return FKSDB_OK;
}

void fksdb_cursor_leave_stored(fksdb_cursor *cursor)
{
    cursor->decodes = false;
    cursor->scan.scans[0].is_alone = true;
}

void fksdb_cursor_find_exactly(fksdb_cursor *cursor)
{
    cursor->finds_networks = false;
}

void fksdb_cursor_close(fksdb_cursor *cursor)
{
    if (cursor != NULL) {
        fksdb_merged_scan_free(&cursor->scan);
        fksdb_decoder_free(&cursor->decoder);
        fksdb_buffer_free(&cursor->origins);
        free(cursor);
    }
}

const fksdb_error *fksdb_cursor_error(const fksdb_cursor *cursor)
{
    return &cursor->error;
}

static fksdb_status fail_unordered(fksdb_cursor *cursor, const char *what)
{
    return FKSDB_FAIL(&cursor->error, FKSDB_UNORDERED, cursor->db->path,
                      "the fixed layout has no key order, which %s needs", what);
}

/* Words the failure of a search. */
FKSDB_INLINE fksdb_status explain(fksdb_cursor *cursor, fksdb_status status)
{
    if (FKSDB_LIKELY(status == FKSDB_OK || status == FKSDB_NOT_FOUND)) {
        return status;
    }
    if (status == FKSDB_OTHER_SHARD) {
        return FKSDB_FAIL(&cursor->error, status, cursor->db->path,
                          "a shard that is not open could have the answer");
    }
    return fksdb_source_explain(&cursor->source, status, &cursor->error);
}

/* Turns a stored value into the one that was added, in room that has been reserved. */
static fksdb_status decode(fksdb_cursor *cursor, value_origin origin, fksdb_slice *value)
{
    if (fksdb_decoder_append(&cursor->decoder, origin.file, value)) {
        return FKSDB_OK;
    }
    origin.extent.size = fksdb_max(origin.extent.size, 1);
    cursor->source.file = origin.file;
    return explain(cursor, fksdb_source_fail(&cursor->source, origin.extent, FKSDB_BAD_VALUE));
}

FKSDB_INLINE fksdb_status give_value(fksdb_cursor *cursor, const fksdb_file *file,
                                     const fksdb_record *record, fksdb_slice stored,
                                     fksdb_slice *value)
{
    fksdb_status status = FKSDB_OK;
    if (cursor->decodes) {
        status = fksdb_decoder_reserve(&cursor->decoder, &file->handle,
                                       fksdb_decoder_need(file, stored), &cursor->error);
        if (status == FKSDB_OK) {
            status = decode(cursor, (value_origin){file, fksdb_value_extent(record)}, &stored);
        }
    }
    if (status == FKSDB_OK) {
        *value = stored;
    }
    return status;
}

FKSDB_INLINE fksdb_status remember(fksdb_cursor *cursor, fksdb_status status)
{
    cursor->found_in = status == FKSDB_OK ? cursor->source.file : NULL;
    cursor->unlocated.data = NULL;
    return status;
}

/* A source that verifies the value requests it by itself. */
static void request_large_value(fksdb_cursor *cursor, const fksdb_record *record)
{
    fksdb_extent extent = fksdb_value_extent(record);
    if (extent.size >= LEAST_REQUESTED_VALUE && cursor->db->reads_on_demand &&
        !fksdb_source_verifies(&cursor->source, FKSDB_RECORDS)) {
        extent.size = fksdb_min(extent.size, MOST_REQUESTED_OF_A_VALUE);
        fksdb_source_request(&cursor->source, extent);
    }
}

/* Ends a search that has left its record in cursor->found, or whose failure has been worded. */
static fksdb_status give_found(fksdb_cursor *cursor, fksdb_status status, fksdb_slice *key,
                               fksdb_slice *value)
{
    const fksdb_record *record = &cursor->found;
    fksdb_slice stored = {NULL, 0};
    if (status == FKSDB_OK && value != NULL) {
        request_large_value(cursor, record);
        status = explain(cursor, fksdb_read_value(&cursor->source, record, &stored));
    }
    if (status == FKSDB_OK && value != NULL) {
        status = give_value(cursor, cursor->source.file, record, stored, value);
    }
    if (status == FKSDB_OK) {
        *key = (fksdb_slice){record->key, record->key_size};
    }
    return remember(cursor, status);
}

/* Finds the first record of a key. */
FKSDB_INLINE fksdb_status locate(fksdb_cursor *cursor, fksdb_slice key, fksdb_record *record)
{
    if (cursor->finds_networks) {
        return explain(cursor, fksdb_search_network(cursor->db, key, &cursor->source, record));
    }
    fksdb_status status = fksdb_search_key(cursor->db, key, &cursor->source, record);
    if (status == FKSDB_OTHER_SHARD) {
        return FKSDB_FAIL(&cursor->error, status, cursor->db->path,
                          "the key belongs to shard %" PRIu32 ", which is not open",
                          fksdb_shard_route(cursor->db, key.data, key.size));
    }
    return explain(cursor, status);
}

FKSDB_NOINLINE fksdb_status find_through_source(fksdb_cursor *cursor, fksdb_slice key,
                                                fksdb_slice *value)
{
    return give_found(cursor, locate(cursor, key, &cursor->found), &key, value);
}

fksdb_status fksdb_cursor_find(fksdb_cursor *cursor, const void *key, size_t key_size,
                               fksdb_slice *value)
{
    if (FKSDB_LIKELY(cursor->is_direct)) {
        fksdb_slice unwanted;
        fksdb_slice *stored = value != NULL ? value : &unwanted;
        fksdb_status status = fksdb_get(cursor->db, key, key_size, stored);
        if (status == FKSDB_OK) {
            cursor->unlocated = (fksdb_slice){(const uint8_t *)stored->data - key_size, key_size};
            return status;
        }
        if (status == FKSDB_NOT_FOUND) {
            return remember(cursor, status);
        }
    }
    return find_through_source(cursor, (fksdb_slice){key, key_size}, value);
}

fksdb_status fksdb_cursor_floor(fksdb_cursor *cursor, const void *key, size_t key_size,
                                fksdb_slice *found, fksdb_slice *value)
{
    if (!cursor->has_key_order) {
        return remember(cursor, fail_unordered(cursor, "a floor"));
    }
    fksdb_search *search =
        cursor->expects_lower_floor ? fksdb_search_floor_by_order : fksdb_search_floor;
    fksdb_status status =
        search(cursor->db, (fksdb_slice){key, key_size}, &cursor->source, &cursor->found);
    cursor->expects_lower_floor = status == FKSDB_OK && !cursor->db->is_set &&
                                  !fksdb_record_has_key(&cursor->found, key, key_size);
    return give_found(cursor, explain(cursor, status), found, value);
}

fksdb_status fksdb_cursor_longest_prefix(fksdb_cursor *cursor, const void *key, size_t key_size,
                                         fksdb_slice *found, fksdb_slice *value)
{
    fksdb_search *search =
        cursor->has_key_order ? fksdb_search_longest_prefix : fksdb_search_only_prefix;
    search = cursor->finds_networks ? fksdb_search_network : search;
    fksdb_status status =
        search(cursor->db, (fksdb_slice){key, key_size}, &cursor->source, &cursor->found);
    return give_found(cursor, explain(cursor, status), found, value);
}

fksdb_status fksdb_cursor_at(fksdb_cursor *cursor, uint64_t position, fksdb_slice *key,
                             fksdb_slice *value)
{
    fksdb_status status =
        fksdb_position_find(cursor->db, position, &cursor->source, &cursor->found);
    return give_found(cursor, explain(cursor, status), key, value);
}

fksdb_status fksdb_cursor_position(fksdb_cursor *cursor, const void *key, size_t key_size,
                                   uint64_t *position)
{
    fksdb_record record;
    fksdb_search *search = cursor->finds_networks ? fksdb_search_network : fksdb_search_key;
    fksdb_status status =
        search(cursor->db, (fksdb_slice){key, key_size}, &cursor->source, &record);
    if (status == FKSDB_OK) {
        status = fksdb_position_of(cursor->db, &cursor->source, &record, position);
    }
    return explain(cursor, status);
}

fksdb_status fksdb_cursor_next_value(fksdb_cursor *cursor, fksdb_slice *value)
{
    if (cursor->unlocated.data != NULL) {
        (void)find_through_source(cursor, cursor->unlocated, NULL);
    }
    const fksdb_file *file = cursor->found_in;
    uint64_t offset = cursor->found.offset + cursor->found.size;
    if (file == NULL || !fksdb_keys_repeat(file) || offset == file->index.records_size) {
        return FKSDB_NOT_FOUND;
    }
    fksdb_record record;
    fksdb_slice stored = {NULL, 0};
    cursor->source.file = file;
    fksdb_status status = fksdb_read_key(&cursor->source, offset, &record);
    if (status == FKSDB_OK &&
        !fksdb_record_has_key(&record, cursor->found.key, cursor->found.key_size)) {
        return FKSDB_NOT_FOUND;
    }
    if (status == FKSDB_OK) {
        request_large_value(cursor, &record);
        status = fksdb_read_value(&cursor->source, &record, &stored);
    }
    if (status != FKSDB_OK) {
        cursor->found_in = NULL;
        return explain(cursor, status);
    }
    cursor->found = record;
    return give_value(cursor, file, &record, stored, value);
}

/* Finds the stored values one by one, and adds up the room that they need. */
static fksdb_status locate_each(fksdb_cursor *cursor, const fksdb_slice *keys, size_t count,
                                fksdb_slice *values, uint64_t *need)
{
    value_origin *origins = cursor->origins.data;
    fksdb_status result = FKSDB_OK;
    for (size_t i = 0; i < count && fksdb_batch_goes_on(result); i++) {
        if (i % BATCH_PIECE == 0) {
            /* Only for its prefetching: the careful lookups then run from the cache. */
            (void)fksdb_disk_batch_find(&cursor->history, cursor->db, cursor->source.verification,
                                        keys + i, (size_t)fksdb_min(count - i, BATCH_PIECE),
                                        values + i);
        }
        fksdb_record record;
        fksdb_status status = locate(cursor, keys[i], &record);
        if (status == FKSDB_OK) {
            status = explain(cursor, fksdb_read_value(&cursor->source, &record, &values[i]));
        }
        fksdb_batch_note(status, &values[i], &result);
        if (status == FKSDB_OK && origins != NULL) {
            origins[i] = (value_origin){cursor->source.file, fksdb_value_extent(&record)};
            *need += fksdb_decoder_need(cursor->source.file, values[i]);
        }
    }
    return result;
}

fksdb_status fksdb_cursor_find_many(fksdb_cursor *cursor, const fksdb_slice *keys, size_t count,
                                    fksdb_slice *values)
{
    const fksdb *db = cursor->db;
    if (cursor->source.verification == FKSDB_VERIFY_NOTHING && !cursor->finds_networks &&
        fksdb_disk_batch_find(&cursor->history, db, FKSDB_VERIFY_NOTHING, keys, count, values) ==
            FKSDB_OK) {
        return FKSDB_OK;
    }
    bool is_compressed = db->is_compressed;
    if (is_compressed &&
        !fksdb_buffer_grow(&cursor->origins, (uint64_t)count * sizeof(value_origin), SIZE_MAX)) {
        return fksdb_fail_memory(&cursor->error);
    }
    uint64_t need = 0;
    fksdb_status result = locate_each(cursor, keys, count, values, &need);
    if (!is_compressed || !fksdb_batch_goes_on(result)) {
        return result;
    }
    fksdb_status status = fksdb_decoder_reserve(&cursor->decoder, db, need, &cursor->error);
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        if (values[i].data != NULL) {
            status = decode(cursor, ((const value_origin *)cursor->origins.data)[i], &values[i]);
        }
    }
    return status == FKSDB_OK ? result : status;
}

fksdb_status fksdb_cursor_seek(fksdb_cursor *cursor, const void *key, size_t key_size)
{
    cursor->scanned = NULL;
    fksdb_merge_clear(&cursor->scan.merge);
    if (!cursor->has_key_order) {
        return fail_unordered(cursor, "a seek");
    }
    return fksdb_merged_scan_seek(&cursor->scan, (fksdb_slice){key, key_size}, &cursor->error);
}

fksdb_status fksdb_cursor_value(fksdb_cursor *cursor, fksdb_slice *value)
{
    fksdb_scan *scan = cursor->scanned;
    fksdb_slice stored = {NULL, 0};
    if (scan == NULL) {
        return FKSDB_NOT_FOUND;
    }
    fksdb_status status = fksdb_scan_read_value(scan, &stored);
    if (status != FKSDB_OK) {
        cursor->scanned = NULL;
        return fksdb_source_explain(&scan->source, status, &cursor->error);
    }
    return give_value(cursor, scan->source.file, &scan->record, stored, value);
}

FKSDB_NOINLINE fksdb_status next_through_merge(fksdb_cursor *cursor, fksdb_slice *key,
                                               fksdb_slice *value)
{
    if (!cursor->can_scan) {
        return fail_unordered(cursor, "a scan without FKSDB_CURSOR_ANY_ORDER");
    }
    fksdb_status status = fksdb_merged_scan_next(&cursor->scan, &cursor->scanned, &cursor->error);
    if (status != FKSDB_OK) {
        return status;
    }
    *key = (fksdb_slice){cursor->scanned->record.key, cursor->scanned->record.key_size};
    return value == NULL ? FKSDB_OK : fksdb_cursor_value(cursor, value);
}

__attribute__((flatten)) fksdb_status fksdb_cursor_next(fksdb_cursor *cursor, fksdb_slice *key,
                                                        fksdb_slice *value)
{
    fksdb_record record;
    if (FKSDB_UNLIKELY(cursor->scanned == NULL ||
                       !fksdb_scan_next_directly(cursor->scanned, &record))) {
        return next_through_merge(cursor, key, value);
    }
    *key = (fksdb_slice){record.key, record.key_size};
    if (value != NULL) {
        *value = (fksdb_slice){fksdb_record_value(&record), record.value_size};
    }
    return FKSDB_OK;
}
