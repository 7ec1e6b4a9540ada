/* Fuzzers for files. FUZZ_TARGET names the one to build. Checksums are repaired first, so that the
 * input gets past them. */
#include "format/manifest.h"
#include "libfksdb/common/checksum.h"
#include "tests/unit/support/damage.h"

#include <stdlib.h>

enum { KEYS = 12, DECODED_CAP = 1 << 22 };

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static fksdb *open_bytes(const uint8_t *bytes, size_t size, uint64_t flags)
{
    fksdb_error error;
    fksdb_options options = {sizeof options, &error, NULL, 0, DECODED_CAP, flags, 0};
    fksdb *db = NULL;
    fksdb_status status = fksdb_open_memory(bytes, size, &options, &db);
    require(status == FKSDB_OK || (db == NULL && error.status == status &&
                                   status >= FKSDB_NOT_FKSDB && status <= FKSDB_CORRUPT));
    return db;
}

/* The file's first keys, as far as they can be read, and one of each size class. */
static size_t find_keys(const fksdb *db, fksdb_slice keys[KEYS])
{
    static const char text[] = "key-00000001 and more than thirty-two bytes";
    fksdb_cursor *cursor = NULL;
    size_t count = 0;
    keys[count++] = (fksdb_slice){text, 3};
    keys[count++] = (fksdb_slice){text, 12};
    keys[count++] = (fksdb_slice){text, sizeof text};
    require(fksdb_cursor_open(db, FKSDB_CURSOR_ANY_ORDER, &cursor) == FKSDB_OK);
    while (count < KEYS && fksdb_cursor_next(cursor, &keys[count], NULL) == FKSDB_OK) {
        count++;
    }
    fksdb_cursor_close(cursor);
    return count;
}

static fksdb_status read_bytes(void *context, fksdb_read *reads, size_t count, fksdb_error *error)
{
    const fksdb_slice *file = context;
    (void)error;
    for (fksdb_read *read = reads; read < reads + count; read++) {
        require(read->offset < file->size);
        read->filled = (size_t)fksdb_min(read->size, file->size - read->offset);
        memcpy(read->buffer, (const uint8_t *)file->data + read->offset, read->filled);
    }
    return FKSDB_OK;
}

/* Each piece of a remote file is an allocation of its own, so a read past it is seen. */
static void exercise_remotely(fksdb_slice file, const fksdb_slice *keys, size_t count)
{
    fksdb_options options = {sizeof options, NULL, NULL, 0, DECODED_CAP, 0, 1};
    fksdb_slice values[KEYS];
    fksdb_cursor *cursor = NULL;
    fksdb *db = NULL;
    if (fksdb_open_callback(read_bytes, &file, NULL, &options, &db) == FKSDB_OK) {
        (void)exercise_scans(db, keys, count);
        require(fksdb_cursor_open(db, 0, &cursor) == FKSDB_OK);
        (void)fksdb_cursor_find_many(cursor, keys, count, values);
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
}

static fksdb_status exercise(const uint8_t *bytes, size_t size,
                             fksdb_status (*calls)(const fksdb *, const fksdb_slice *, size_t))
{
    fksdb_slice keys[KEYS];
    fksdb *db = open_bytes(bytes, size, 0);
    size_t count = db != NULL ? find_keys(db, keys) : 0;
    fksdb_status status = db != NULL ? calls(db, keys, count) : FKSDB_CORRUPT;
    if (db != NULL && calls == exercise_scans) {
        exercise_remotely((fksdb_slice){bytes, size}, keys, count);
    }
    fksdb_close(db);
    return status;
}

static void fuzz_open(uint8_t *bytes, size_t size)
{
    fksdb_manifest manifest;
    fksdb_close(open_bytes(bytes, size, FKSDB_OPEN_VERIFY | FKSDB_OPEN_COPY));
    if (size < sizeof(uint64_t)) {
        return;
    }
    fksdb_store_64(bytes + size - 8, fksdb_checksum(bytes, size - 8));
    if (fksdb_manifest_decode(bytes, size, fksdb_checksum, &manifest).kind == FKSDB_ACCEPTED) {
        for (uint32_t i = 0; i < manifest.shard_count; i++) {
            fksdb_listing listing = fksdb_listing_load(bytes, i);
            require(strchr(listing.name, '/') == NULL && listing.name[0] != '.');
        }
    }
}

static void fuzz_lookup(uint8_t *bytes, size_t size)
{
    exercise(bytes, size, exercise_lookups);
}

static void fuzz_scan(uint8_t *bytes, size_t size)
{
    exercise(bytes, size, exercise_scans);
}

static int hear_some(void *context, const fksdb_finding *finding)
{
    size_t *heard = context;
    require(finding->message[0] != '\0');
    (void)fksdb_checksum(finding->first_key.data, finding->first_key.size);
    (void)fksdb_checksum(finding->last_key.data, finding->last_key.size);
    return ++*heard > 50;
}

static void find_every_key(const fksdb *db)
{
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    fksdb_slice value;
    require(fksdb_cursor_open(db, FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER, &cursor) ==
            FKSDB_OK);
    while (fksdb_cursor_next(cursor, &key, NULL) == FKSDB_OK) {
        fksdb_status status = fksdb_cursor_find(cursor, key.data, key.size, &value);
        require(status == FKSDB_OK || status == FKSDB_TOO_LARGE);
    }
    fksdb_cursor_close(cursor);
}

static fksdb_status read_sound_file(const fksdb *db, const fksdb_slice *keys, size_t count)
{
    find_every_key(db);
    if (start_finding_by_page(db)) {
        find_every_key(db);
        stop_finding_by_page(db);
    }
    return exercise_scans(db, keys, count);
}

/* A file that the checker passes must read without a fault. */
static void fuzz_check(uint8_t *bytes, size_t size)
{
    size_t heard = 0;
    fksdb_check_options options = {sizeof options, NULL, hear_some, NULL, &heard, 1, 0, 0};
    fksdb_status status = fksdb_check_memory(bytes, size, &options);
    require((status == FKSDB_OK) == (heard == 0));
    if (status == FKSDB_OK) {
        require(exercise(bytes, size, read_sound_file) != FKSDB_CORRUPT);
        bytes[size / 2] ^= 1;
        require(fksdb_check_memory(bytes, size, &options) == FKSDB_CORRUPT);
    }
}

enum { TARGET_OPEN, TARGET_LOOKUP, TARGET_SCAN, TARGET_CHECK };
#ifndef FUZZ_TARGET
#define FUZZ_TARGET TARGET_OPEN
#endif

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const targets[])(uint8_t *, size_t) = {fuzz_open, fuzz_lookup, fuzz_scan,
                                                         fuzz_check};
    uint8_t *bytes = malloc(size + (size == 0));
    require(bytes != NULL);
    memcpy(bytes, data, size);
    reseal(bytes, size);
    targets[FUZZ_TARGET](bytes, size);
    free(bytes);
    return 0;
}
