#include "libfksdb/reader/lookup/find.h"

#include "libfksdb/reader/lookup/by_page.h"
#include "libfksdb/reader/lookup/route.h"

FKSDB_INLINE fksdb_status take_step(const fksdb_layout *layout, fksdb_source *source,
                                    fksdb_lookup *lookup, fksdb_step *step, fksdb_step which)
{
    const fksdb_index *index = &source->file->index;
    const uint8_t *bytes = NULL;
    fksdb_status status =
        fksdb_source_read(source, fksdb_lookup_need(layout, index, lookup, which), &bytes);
    if (status == FKSDB_OK) {
        *step = fksdb_lookup_take(layout, index, lookup, which, bytes);
    }
    return status;
}

/* A loop, unrolled so that each step is a constant. A failed read leaves the step as it is. */
FKSDB_INLINE fksdb_status advance(const fksdb_layout *layout, fksdb_source *source,
                                  fksdb_lookup *lookup, fksdb_step *step, fksdb_step until)
{
    fksdb_status status = FKSDB_OK;
    if (*step == FKSDB_AT_POINTER) {
        status = take_step(layout, source, lookup, step, FKSDB_AT_POINTER);
    }
    if (*step == FKSDB_AT_BASE) {
        status = take_step(layout, source, lookup, step, FKSDB_AT_BASE);
    }
    if (*step == FKSDB_AT_RECORD_BASE) {
        status = take_step(layout, source, lookup, step, FKSDB_AT_RECORD_BASE);
    }
    if (*step == FKSDB_AT_SLOT && until != FKSDB_AT_SLOT) {
        status = take_step(layout, source, lookup, step, FKSDB_AT_SLOT);
    }
    return status;
}

fksdb_status fksdb_lookup_advance(fksdb_source *source, fksdb_lookup *lookup, fksdb_step *step,
                                  fksdb_step until)
{
    return advance(fksdb_layout_of(source->file->handle.flags), source, lookup, step, until);
}

FKSDB_INLINE fksdb_status reach_record(const fksdb_layout *layout, fksdb_source *source,
                                       fksdb_lookup *lookup)
{
    const fksdb_index *index = &source->file->index;
    fksdb_step step = FKSDB_AT_POINTER;
    fksdb_status status = advance(layout, source, lookup, &step, FKSDB_AT_RECORD);
    switch (step) {
    case FKSDB_IS_ABSENT:
        return FKSDB_NOT_FOUND;
    case FKSDB_BAD_POINTER:
        return fksdb_source_fail(source, fksdb_lookup_need(layout, index, lookup, FKSDB_AT_POINTER),
                                 "a bucket pointer or its group's base points past the last slot");
    case FKSDB_BAD_SLOT:
        return fksdb_source_fail(source, fksdb_lookup_need(layout, index, lookup, FKSDB_AT_SLOT),
                                 "a slot points past the last record");
    default:
        return status;
    }
}

static fksdb_status find_by_hash(fksdb_source *source, fksdb_slice key, uint64_t hash,
                                 fksdb_record *record)
{
    fksdb_lookup lookup = fksdb_lookup_start(&source->file->index, hash);
    fksdb_status status =
        FKSDB_WITH_LAYOUT(source->file->handle.flags, reach_record, source, &lookup);
    if (status == FKSDB_OK) {
        fksdb_source_prefetch(source, FKSDB_RECORDS, lookup.offset + source->file->record_reach);
        status = fksdb_read_key(source, lookup.offset, record);
    }
    if (status == FKSDB_OK && !fksdb_record_has_key(record, key.data, key.size)) {
        return FKSDB_NOT_FOUND;
    }
    return status;
}

fksdb_status fksdb_search_index(const fksdb *db, fksdb_slice key, fksdb_source *source,
                                fksdb_record *record)
{
    uint64_t hash = 0;
    fksdb_status status = fksdb_route_key(db, key.data, key.size, &source->file, &hash);
    return status == FKSDB_OK ? find_by_hash(source, key, hash, record) : status;
}

fksdb_status fksdb_search_key(const fksdb *db, fksdb_slice key, fksdb_source *source,
                              fksdb_record *record)
{
    uint64_t hash = 0;
    fksdb_status status = fksdb_route_key(db, key.data, key.size, &source->file, &hash);
    if (status != FKSDB_OK) {
        return status;
    }
    if (source->file->handle.finds_by_page) {
        return fksdb_find_by_page(source, key, hash, record);
    }
    return find_by_hash(source, key, hash, record);
}
