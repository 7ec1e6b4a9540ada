#include "libfksdb/reader/lookup/disk_batch.h"

#include "libfksdb/reader/lookup/by_page.h"
#include "libfksdb/reader/lookup/route.h"

enum {
    REQUESTED_KEYS = 256, /* at once */
    COLD_KEYS = 1024,
    LARGEST_PIECE = 4096,
    UNWATCHED_KEYS = 128,
    /* Asking for a key's pages takes about as long, so less waiting is not worth it. */
    SLOW_KEY_NANOSECONDS = 3000,
    SLOW_PIECE_NANOSECONDS = 8000
};

/* A key on its way, by one of two routes. Its source verifies nothing, as the route only shows what
 * to request. */
typedef struct {
    fksdb_source source;
    fksdb_page_trail trail;
    fksdb_lookup lookup;
    fksdb_step step;
    bool is_moving; /* it has not reached the records, nor an end */
} request;

static void request_extent(const request *key, fksdb_extent extent, fksdb_verification verification)
{
    fksdb_source reader = fksdb_source_of(key->source.file, verification);
    fksdb_source_request(&reader, extent);
}

static void request_step(const request *key, fksdb_step step, fksdb_verification verification)
{
    const fksdb_file *file = key->source.file;
    fksdb_extent need =
        fksdb_lookup_need(fksdb_layout_of(file->handle.flags), &file->index, &key->lookup, step);
    if (step == FKSDB_AT_SLOT) { /* it is read as a word */
        need.size = sizeof(uint64_t);
    } else if (step == FKSDB_AT_RECORD) { /* one of the usual size then needs no second request */
        need.size =
            fksdb_min(file->index.records_size / file->header.record_count, FKSDB_CHUNK_SIZE);
    }
    request_extent(key, need, verification);
}

static void request_first(const fksdb *db, fksdb_slice text, request *key,
                          fksdb_verification verification)
{
    uint64_t hash = 0;
    *key = (request){.step = FKSDB_AT_POINTER};
    key->is_moving =
        fksdb_route_key(db, text.data, text.size, &key->source.file, &hash) == FKSDB_OK;
    if (key->is_moving && key->source.file->handle.finds_by_page) {
        key->is_moving = fksdb_page_trail_start(&key->source, hash, &key->trail) == FKSDB_OK;
        request_extent(key, key->trail.need, verification);
    } else if (key->is_moving) {
        key->lookup = fksdb_lookup_start(&key->source.file->index, hash);
        for (fksdb_step step = FKSDB_AT_POINTER; step < FKSDB_AT_SLOT; step++) {
            request_step(key, step, verification);
        }
    }
}

/* Reads what was requested last, and requests what that leads to. */
static void request_next(fksdb_slice text, request *key, fksdb_verification verification)
{
    key->is_moving = false;
    if (key->source.file->handle.finds_by_page) {
        if (fksdb_page_trail_step(&key->source, text, &key->trail) == FKSDB_OK) {
            request_extent(key, key->trail.need, verification);
            key->is_moving = key->trail.need.section != FKSDB_RECORDS;
        }
        return;
    }
    fksdb_step next = key->step == FKSDB_AT_SLOT ? FKSDB_AT_RECORD : FKSDB_AT_SLOT;
    if (fksdb_lookup_advance(&key->source, &key->lookup, &key->step, next) == FKSDB_OK &&
        key->step == next) {
        request_step(key, next, verification);
        key->is_moving = next != FKSDB_AT_RECORD;
    }
}

/* Returns the size that it asked for. */
static uint64_t request_value(const fksdb *db, fksdb_slice text, request *key,
                              fksdb_verification verification, uint64_t allowance)
{
    fksdb_record record;
    if (fksdb_search_key(db, text, &key->source, &record) != FKSDB_OK) {
        return 0;
    }
    fksdb_extent extent = {FKSDB_RECORDS, record.offset, fksdb_min(record.size, allowance)};
    if (extent.size > fksdb_rest_of_page(&key->source, record.offset).size) {
        request_extent(key, extent, verification);
    }
    return extent.size;
}

/* Each stage asks for all its pages before the next one waits for the first of them. */
static void request_pages(const fksdb *db, fksdb_verification verification, const fksdb_slice *keys,
                          size_t count)
{
    request requests[REQUESTED_KEYS];
    for (size_t i = 0; i < count; i++) {
        request_first(db, keys[i], &requests[i], verification);
    }
    for (bool has_moved = true; has_moved;) {
        has_moved = false;
        for (size_t i = 0; i < count; i++) {
            if (requests[i].is_moving) {
                request_next(keys[i], &requests[i], verification);
                has_moved = true;
            }
        }
    }
    uint64_t allowance = FKSDB_REQUEST_LIMIT;
    for (size_t i = 0; i < count; i++) {
        allowance -= request_value(db, keys[i], &requests[i], verification, allowance);
    }
}

/* As fksdb_batch_find, by the route that each key's file takes. */
static fksdb_status find_all(const fksdb *db, const fksdb_slice *keys, size_t count,
                             fksdb_slice *values)
{
    if (!db->finds_by_page) {
        return fksdb_batch_find(db, keys, count, values);
    }
    fksdb_status result = FKSDB_OK;
    for (size_t i = 0; i < count && fksdb_batch_goes_on(result); i++) {
        fksdb_source source = fksdb_source_of(NULL, FKSDB_VERIFY_NOTHING);
        fksdb_record record;
        fksdb_status status = fksdb_search_key(db, keys[i], &source, &record);
        if (status == FKSDB_OK) {
            status = fksdb_read_value(&source, &record, &values[i]);
        }
        fksdb_batch_note(status, &values[i], &result);
    }
    return result;
}

/* A thread is also slow when it loses its processor, or maps pages that are in memory. */
static bool waited_for_disk(fksdb_disk_history *history, uint64_t nanoseconds, size_t count)
{
    if (nanoseconds < SLOW_PIECE_NANOSECONDS + count * SLOW_KEY_NANOSECONDS) {
        return false;
    }
    uint64_t before = history->faults;
    history->faults = fksdb_os_disk_faults();
    return history->faults != before;
}

static fksdb_status find_watched(fksdb_disk_history *history, const fksdb *db,
                                 fksdb_verification verification, const fksdb_slice *keys,
                                 size_t count, fksdb_slice *values)
{
    uint64_t start = fksdb_os_nanoseconds();
    fksdb_status status = find_all(db, keys, count, values);
    if (!waited_for_disk(history, fksdb_os_nanoseconds() - start, count)) {
        history->piece = (size_t)fksdb_min(history->piece + 3 * count, LARGEST_PIECE - 1);
        history->unwatched = history->piece >= COLD_KEYS ? UNWATCHED_KEYS : 0;
        return status;
    }
    *history = (fksdb_disk_history){.cold_keys = COLD_KEYS, .faults = history->faults};
    /* The rest of each value, and the checksums, may still be on disk. */
    for (size_t done = 0; done < count; done += REQUESTED_KEYS) {
        request_pages(db, verification, keys + done,
                      (size_t)fksdb_min(count - done, REQUESTED_KEYS));
    }
    return status;
}

fksdb_status fksdb_disk_batch_find(fksdb_disk_history *history, const fksdb *db,
                                   fksdb_verification verification, const fksdb_slice *keys,
                                   size_t count, fksdb_slice *values)
{
    if (!db->reads_on_demand) {
        return find_all(db, keys, count, values);
    }
    if (count < history->unwatched) {
        history->unwatched -= count;
        return find_all(db, keys, count, values);
    }
    fksdb_status result = FKSDB_OK;
    for (size_t done = 0, piece = 0; done < count; done += piece) {
        fksdb_status status = FKSDB_OK;
        if (history->cold_keys > 0) {
            piece = (size_t)fksdb_min(count - done, REQUESTED_KEYS);
            history->cold_keys -= (size_t)fksdb_min(history->cold_keys, piece);
            request_pages(db, verification, keys + done, piece);
            status = find_all(db, keys + done, piece, values + done);
        } else {
            piece = (size_t)fksdb_min(count - done, history->piece + 1);
            status = find_watched(history, db, verification, keys + done, piece, values + done);
        }
        if (!fksdb_batch_goes_on(status)) {
            return status;
        }
        result = status != FKSDB_OK ? status : result;
    }
    return result;
}
