#include "libfksdb/reader/source/verify.h"

#include "libfksdb/common/checksum.h"

#include <inttypes.h>

static const char mismatch[] = "the checksum does not match";

fksdb_status fksdb_damage_fail(fksdb_error *error, const fksdb_file *file,
                               const fksdb_damage *damage)
{
    return FKSDB_FAIL(error, FKSDB_CORRUPT, file->handle.path,
                      "corrupt at bytes %" PRIu64 " to %" PRIu64 " (%s): %s", damage->range.offset,
                      fksdb_range_end(damage->range) - 1, damage->section, damage->cause);
}

fksdb_damage fksdb_chunk_damage(const fksdb_file *file, fksdb_section section, uint64_t chunk)
{
    return (fksdb_damage){fksdb_section_name(section), fksdb_chunk_range(&file->header, chunk),
                          mismatch};
}

bool fksdb_chunk_matches(const fksdb_file *file, uint64_t chunk)
{
    fksdb_range range = fksdb_chunk_range(&file->header, chunk);
    return fksdb_checksum(file->mapping.data + range.offset, (size_t)range.size) ==
           fksdb_entry_load(file->index.sections[FKSDB_CHECKSUMS], chunk);
}

bool fksdb_checksums_match(const fksdb_file *file)
{
    size_t size = (size_t)file->header.sections[FKSDB_CHECKSUMS].size;
    return fksdb_checksum(file->index.sections[FKSDB_CHECKSUMS], size) ==
           file->header.table_checksum;
}

/* A bit speaks of bytes that never change, so it needs no ordering. */
FKSDB_INLINE atomic_uchar *bits_of(const fksdb_file *file, uint64_t chunk)
{
    return (atomic_uchar *)file->sound_chunks.data + chunk / 8;
}

bool fksdb_byte_is_verified(const fksdb_file *file, uint64_t offset)
{
    uint64_t chunk = offset / FKSDB_CHUNK_SIZE;
    return (atomic_load_explicit(bits_of(file, chunk), memory_order_relaxed) >> chunk % 8 & 1) != 0;
}

fksdb_status fksdb_range_verify(const fksdb_file *file, fksdb_section section, fksdb_range range,
                                fksdb_damage *damage)
{
    for (uint64_t at = range.offset; at < fksdb_range_end(range);
         at = (at | (FKSDB_CHUNK_SIZE - 1)) + 1) {
        uint64_t chunk = at / FKSDB_CHUNK_SIZE;
        if (fksdb_byte_is_verified(file, at)) {
            continue;
        }
        if (!fksdb_chunk_matches(file, chunk)) {
            *damage = fksdb_chunk_damage(file, section, chunk);
            return FKSDB_CORRUPT;
        }
        atomic_fetch_or_explicit(bits_of(file, chunk), (unsigned char)(1U << chunk % 8),
                                 memory_order_relaxed);
    }
    return FKSDB_OK;
}

fksdb_status fksdb_file_verify(const fksdb_file *file, fksdb_damage *damage)
{
    const fksdb_range checksums = file->header.sections[FKSDB_CHECKSUMS];
    if (!fksdb_checksums_match(file)) {
        *damage = (fksdb_damage){fksdb_section_name(FKSDB_CHECKSUMS), checksums, mismatch};
        return FKSDB_CORRUPT;
    }
    fksdb_status status = FKSDB_OK;
    for (uint64_t at = file->header.size, end = 0; status == FKSDB_OK && at < checksums.offset;
         at = end) {
        fksdb_section section = fksdb_section_at(&file->header, at, &end);
        end = fksdb_min(end, at + FKSDB_RELEASE_STEP);
        status = fksdb_range_verify(file, section, (fksdb_range){at, end - at}, damage);
        fksdb_mapping_pass(&file->mapping, at, end);
    }
    return status;
}
