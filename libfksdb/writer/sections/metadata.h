/* The metadata that a writer has been given. */
#ifndef FKSDB_WRITER_SECTIONS_METADATA_H
#define FKSDB_WRITER_SECTIONS_METADATA_H

#include "format/metadata.h"
#include "libfksdb/writer/context.h"

/* Starts as all zeroes. */
typedef struct {
    fksdb_record *entries; /* each owns its bytes */
    size_t count, capacity;
    size_t text_size;
    uint8_t *section;
} fksdb_metadata;

void fksdb_metadata_free(fksdb_metadata *metadata);
fksdb_status fksdb_metadata_set(fksdb_metadata *metadata, const fksdb_context *build,
                                const char *name, fksdb_slice value);
void fksdb_metadata_remove(fksdb_metadata *metadata, const char *name);

/* The type that it gives the keys or the values. */
fksdb_type fksdb_metadata_type(const fksdb_metadata *metadata, fksdb_role role);

/* Whether a caller of the API may set this. */
bool fksdb_metadata_is_allowed(const char *name, fksdb_slice value);

/* Makes the bytes of the section, which are none if there is no entry. */
fksdb_status fksdb_metadata_finish(fksdb_metadata *metadata, const fksdb_context *build,
                                   fksdb_slice *section);

#endif
