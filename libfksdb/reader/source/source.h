/* Where a cursor gets a file's bytes. It names an extent, and the source gives its address once it
 * has verified as much as that cursor wants. The bytes of a mapping or a buffer live as long as the
 * file, and only fksdb_get, its batches and the checker read them without asking. Those of a remote
 * file are always verified, and live in the source's hold. */
#ifndef FKSDB_READER_SOURCE_SOURCE_H
#define FKSDB_READER_SOURCE_SOURCE_H

#include "libfksdb/reader/remote/hold.h"

typedef enum { FKSDB_VERIFY_NOTHING, FKSDB_VERIFY_RECORDS, FKSDB_VERIFY_ALL } fksdb_verification;

typedef struct {
    const fksdb_file *file; /* a search through a set leaves the shard that it ended in */
    fksdb_hold *hold;       /* NULL unless the file is remote */
    fksdb_verification verification;
    fksdb_damage damage; /* of the last call that gave FKSDB_CORRUPT */
} fksdb_source;

/* The most to request in one go, so that the first pages are still there when they are used. */
enum { FKSDB_REQUEST_LIMIT = 64 << 20 };

FKSDB_INLINE fksdb_source fksdb_source_of(const fksdb_file *file, fksdb_verification verification)
{
    return (fksdb_source){.file = file, .verification = verification};
}

/* One that verifies all, for a file that may be remote. */
FKSDB_INLINE fksdb_source fksdb_source_with(const fksdb_file *file, fksdb_hold *hold)
{
    return (fksdb_source){.file = file,
                          .hold = file != NULL && file->handle.store != NULL ? hold : NULL,
                          .verification = FKSDB_VERIFY_ALL};
}

FKSDB_INLINE fksdb_range fksdb_source_range(const fksdb_source *source, fksdb_extent extent)
{
    return (fksdb_range){source->file->header.sections[extent.section].offset + extent.offset,
                         extent.size};
}

FKSDB_INLINE bool fksdb_source_verifies(const fksdb_source *source, fksdb_section section)
{
    return source->verification >=
           (section == FKSDB_RECORDS ? FKSDB_VERIFY_RECORDS : FKSDB_VERIFY_ALL);
}

/* True if asking would change nothing: the bytes are all in memory, and none is to be verified. */
FKSDB_INLINE bool fksdb_source_is_direct(const fksdb *db, fksdb_verification verification)
{
    return verification == FKSDB_VERIFY_NOTHING && !db->reads_on_demand;
}

/* From an offset of the records to the end of its page of the file, or of the records. */
FKSDB_INLINE fksdb_extent fksdb_rest_of_page(const fksdb_source *source, uint64_t offset)
{
    uint64_t in_file = source->file->header.sections[FKSDB_RECORDS].offset + offset;
    uint64_t size = FKSDB_CHUNK_SIZE - in_file % FKSDB_CHUNK_SIZE;
    return (fksdb_extent){FKSDB_RECORDS, offset,
                          fksdb_min(size, source->file->index.records_size - offset)};
}

fksdb_status fksdb_source_verify(fksdb_source *source, fksdb_extent extent);

/* Gives bytes that no answer rests on until they have been read too. The extent is in bounds. */
FKSDB_INLINE fksdb_status fksdb_source_peek(fksdb_source *source, fksdb_extent extent,
                                            const uint8_t **bytes)
{
    if (FKSDB_UNLIKELY(source->hold != NULL)) {
        const uint8_t *held = NULL; /* so that the caller's variable can stay in a register */
        fksdb_status status =
            fksdb_hold_read(source->hold, source->file, extent, &held, &source->damage);
        *bytes = held;
        return status;
    }
    *bytes = source->file->index.sections[extent.section] + extent.offset;
    return FKSDB_OK;
}

FKSDB_INLINE fksdb_status fksdb_source_read(fksdb_source *source, fksdb_extent extent,
                                            const uint8_t **bytes)
{
    fksdb_status status = fksdb_source_peek(source, extent, bytes);
    if (status == FKSDB_OK && fksdb_source_verifies(source, extent.section)) {
        status = fksdb_source_verify(source, extent);
    }
    return status;
}

/* Hints. The first two start fetching into the processor's cache, and may be out of bounds. The
 * third starts reading from disk, with the checksums if they will be needed. The last says that a
 * pass has gone over the bytes. */
FKSDB_INLINE void fksdb_source_prefetch(const fksdb_source *source, fksdb_section section,
                                        uint64_t offset)
{
    fksdb_prefetch(source->file->index.sections[section], offset);
}

FKSDB_INLINE void fksdb_source_prefetch_all(const fksdb_source *source, fksdb_extent extent)
{
    for (uint64_t at = 0; at < extent.size + FKSDB_CACHE_LINE - 1; at += FKSDB_CACHE_LINE) {
        fksdb_source_prefetch(source, extent.section, extent.offset + at);
    }
}

void fksdb_source_request(const fksdb_source *source, fksdb_extent extent);

FKSDB_INLINE void fksdb_source_pass(const fksdb_source *source, fksdb_extent extent)
{
    fksdb_range range = fksdb_source_range(source, extent);
    fksdb_mapping_pass(&source->file->mapping, range.offset, fksdb_range_end(range));
}

/* Notes that the bytes make no sense, and returns FKSDB_CORRUPT. */
FKSDB_INLINE fksdb_status fksdb_source_fail(fksdb_source *source, fksdb_extent extent,
                                            const char *cause)
{
    source->damage = (fksdb_damage){fksdb_section_name(extent.section),
                                    fksdb_source_range(source, extent), cause};
    return FKSDB_CORRUPT;
}

/* Passes on what came of a search, once it is sure that a remote file has not been replaced. */
fksdb_status fksdb_source_settle(const fksdb_source *source, const fksdb *db, fksdb_status status);

/* Words FKSDB_CORRUPT and FKSDB_NO_MEMORY as errors, and returns any status. */
fksdb_status fksdb_source_explain(const fksdb_source *source, fksdb_status status,
                                  fksdb_error *error);

#endif
