#include "libfksdb/reader/source/source.h"

enum { WORTH_A_REQUEST = 4 * FKSDB_CHUNK_SIZE };

void fksdb_source_request(const fksdb_source *source, fksdb_extent extent)
{
    const fksdb_file *file = source->file;
    fksdb_range range = fksdb_source_range(source, extent);
    if (!file->mapping.is_mapped) {
        return;
    }
    fksdb_mapping_request(&file->mapping, range);
    if (range.size > 0 && fksdb_source_verifies(source, extent.section) &&
        (range.size > FKSDB_CHUNK_SIZE || !fksdb_byte_is_verified(file, range.offset))) {
        fksdb_mapping_request(&file->mapping, fksdb_checksums_of(&file->header, range));
    }
}

fksdb_status fksdb_source_verify(fksdb_source *source, fksdb_extent extent)
{
    const fksdb_file *file = source->file;
    fksdb_range range = fksdb_source_range(source, extent);
    if (file->handle.store != NULL) {
        return FKSDB_OK;
    }
    if (FKSDB_UNLIKELY(range.size > WORTH_A_REQUEST) && file->handle.reads_on_demand &&
        !fksdb_byte_is_verified(file, range.offset + range.size / 2)) {
        extent.size = fksdb_min(extent.size, FKSDB_REQUEST_LIMIT);
        fksdb_source_request(source, extent); /* or it would come a page at a time */
    }
    return fksdb_range_verify(file, extent.section, range, &source->damage);
}

fksdb_status fksdb_source_settle(const fksdb_source *source, const fksdb *db, fksdb_status status)
{
    bool is_outcome = status == FKSDB_OK || status == FKSDB_NOT_FOUND || status == FKSDB_CORRUPT;
    fksdb_status settled =
        is_outcome ? fksdb_store_settle(db->store, source->hold->error) : FKSDB_OK;
    return fksdb_hold_note(source->hold, settled != FKSDB_OK ? settled : status);
}

fksdb_status fksdb_source_explain(const fksdb_source *source, fksdb_status status,
                                  fksdb_error *error)
{
    if (status == FKSDB_CORRUPT) {
        return fksdb_damage_fail(error, source->file, &source->damage);
    }
    return status == FKSDB_NO_MEMORY ? fksdb_fail_memory(error) : status;
}
