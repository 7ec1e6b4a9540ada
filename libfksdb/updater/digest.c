#include "libfksdb/updater/digest.h"

#include "libfksdb/common/checksum.h"
#include "libfksdb/writer/meter.h"

#include <inttypes.h>
#include <stdio.h>

static void store_hash(uint8_t *bytes, XXH128_hash_t hash)
{
    fksdb_store_64(bytes, hash.low64);
    fksdb_store_64(bytes + 8, hash.high64);
}

fksdb_status fksdb_digest_add(fksdb_digest *digest, const fksdb *db, const fksdb_context *build)
{
    fksdb_added_database records = {0};
    const fksdb_pending_record *record = NULL;
    uint8_t parts[40] = {0};
    fksdb_status status = fksdb_added_database_open(&records, db, build->error);
    fksdb_meter meter = {build, "verifying", fksdb_added_database_size(&records), 0, 0};
    for (fksdb_slice before = {NULL, 0}; status == FKSDB_OK;) {
        status = fksdb_added_database_next(&records, &record, build->error);
        if (record == NULL) {
            break;
        }
        bool repeats = fksdb_repeats_key(&before, record);
        store_hash(parts, XXH3_128bits(record->key, record->key_size));
        store_hash(parts + 16, XXH3_128bits(record->value, record->value_size));
        fksdb_store_64(parts + 32, repeats ? fksdb_load_64(parts + 32) + 1 : 0);
        XXH128_hash_t hash = XXH3_128bits(parts, sizeof parts);
        digest->low += hash.low64;
        digest->high += hash.high64;
        status = fksdb_meter_count(&meter, record);
    }
    fksdb_added_database_close(&records);
    return status;
}

void fksdb_digest_print(char text[FKSDB_DIGEST_DIGITS + 1], fksdb_digest digest)
{
    (void)snprintf(text, FKSDB_DIGEST_DIGITS + 1, "%016" PRIx64 "%016" PRIx64, digest.high,
                   digest.low);
}

fksdb_status fksdb_digest_describe(char text[FKSDB_DIGEST_DIGITS + 1], const fksdb *db,
                                   const fksdb_context *build)
{
    fksdb_digest digest = {0, 0};
    fksdb_status status = fksdb_digest_add(&digest, db, build);
    fksdb_digest_print(text, digest);
    return status;
}
