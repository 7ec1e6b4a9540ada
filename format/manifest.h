/* The manifest of a shard set. */
#ifndef FKSDB_FORMAT_MANIFEST_H
#define FKSDB_FORMAT_MANIFEST_H

#include "format/header.h"

#define FKSDB_MANIFEST_NAME "fksdb.manifest"

enum { FKSDB_SHARD_NAME_SIZE = 48 };

typedef struct {
    uint32_t shard_count;
    uint32_t flags; /* FKSDB_FLAG_COMPRESSED or 0 */
    uint64_t route_seed;
    uint64_t checksum;
} fksdb_manifest;

typedef struct {
    char name[FKSDB_SHARD_NAME_SIZE]; /* terminated */
    uint64_t record_count;
    uint64_t checksum; /* of the shard's header */
} fksdb_listing;

size_t fksdb_manifest_size(uint32_t shard_count);

/* The listing that a writer gives to a shard, whose name holds its number and checksum. */
fksdb_listing fksdb_listing_make(const fksdb_header *shard);

/* True if a writer could have made this name, and then gives the shard's number. */
bool fksdb_shard_name_parse(const char *name, uint32_t *number);

void fksdb_listing_store(uint8_t *bytes, uint32_t number, const fksdb_listing *listing);
fksdb_listing fksdb_listing_load(const uint8_t *bytes, uint32_t number);

/* Completes a manifest whose listings are stored. */
void fksdb_manifest_encode(const fksdb_manifest *manifest, fksdb_checksum_function *checksum,
                           uint8_t *bytes);

/* Once a manifest is accepted, each listing names a file in the manifest's own directory. */
fksdb_verdict fksdb_manifest_decode(const uint8_t *bytes, size_t size,
                                    fksdb_checksum_function *checksum, fksdb_manifest *manifest);

#endif
