/* Verifying a file's bytes against its checksums. */
#ifndef FKSDB_READER_SOURCE_VERIFY_H
#define FKSDB_READER_SOURCE_VERIFY_H

#include "libfksdb/reader/handle.h"

/* The place and cause of a fault in a file. */
typedef struct {
    const char *section;
    fksdb_range range; /* from the start of the file */
    const char *cause;
} fksdb_damage;

/* Words the damage as an error, and returns FKSDB_CORRUPT. */
fksdb_status fksdb_damage_fail(fksdb_error *error, const fksdb_file *file,
                               const fksdb_damage *damage);

/* That of a chunk which does not match its checksum. */
fksdb_damage fksdb_chunk_damage(const fksdb_file *file, fksdb_section section, uint64_t chunk);

/* Each hashes, and remembers nothing: a chunk, and the checksums themselves. */
bool fksdb_chunk_matches(const fksdb_file *file, uint64_t chunk);
bool fksdb_checksums_match(const fksdb_file *file);

/* Verifies the chunks under a range of the file, unless that was done before. Thread-safe. */
fksdb_status fksdb_range_verify(const fksdb_file *file, fksdb_section section, fksdb_range range,
                                fksdb_damage *damage);

/* Whether the chunk at this offset of the file has been verified. */
bool fksdb_byte_is_verified(const fksdb_file *file, uint64_t offset);

/* Verifies the whole file. */
fksdb_status fksdb_file_verify(const fksdb_file *file, fksdb_damage *damage);

#endif
