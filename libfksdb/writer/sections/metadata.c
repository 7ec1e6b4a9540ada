#include "libfksdb/writer/sections/metadata.h"

#include <stdlib.h>

void fksdb_metadata_free(fksdb_metadata *metadata)
{
    for (size_t i = 0; i < metadata->count; i++) {
        free((void *)metadata->entries[i].key);
    }
    free(metadata->entries);
    free(metadata->section);
}

static bool may_be_set(const char *name, fksdb_slice value)
{
    if (strcmp(name, FKSDB_KEY_TYPE_NAME) != 0 && strcmp(name, FKSDB_VALUE_TYPE_NAME) != 0) {
        return name[0] != '\0' && strncmp(name, "fksdb.", 6) != 0;
    }
    return value.size == 3 &&
           (memcmp(value.data, "hex", 3) == 0 || memcmp(value.data, "u32", 3) == 0 ||
            memcmp(value.data, "u64", 3) == 0);
}

/* The first entry whose name is not below this one's. */
static size_t place_of(const fksdb_metadata *metadata, const fksdb_record *entry)
{
    size_t low = 0;
    for (size_t high = metadata->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (fksdb_record_compare(&metadata->entries[middle], entry) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool make_room_for_entry(fksdb_metadata *metadata)
{
    if (metadata->count < metadata->capacity) {
        return true;
    }
    fksdb_record *entries =
        realloc(metadata->entries, (2 * metadata->capacity + 4) * sizeof *entries);
    if (entries != NULL) {
        metadata->entries = entries;
        metadata->capacity = 2 * metadata->capacity + 4;
    }
    return entries != NULL;
}

fksdb_status fksdb_metadata_set(fksdb_metadata *metadata, const fksdb_context *build,
                                const char *name, fksdb_slice value)
{
    if (!may_be_set(name, value)) {
        return FKSDB_FAIL(build->error, FKSDB_INVALID_ARGUMENT, build->path,
                          "a name of metadata cannot be empty, and one that starts with \"fksdb.\" "
                          "must set a type to hex, u32 or u64");
    }
    fksdb_record entry = {(const uint8_t *)name, strlen(name), value.size,
                          strlen(name) + value.size};
    size_t at = place_of(metadata, &entry);
    bool replaces =
        at < metadata->count && fksdb_record_compare(&metadata->entries[at], &entry) == 0;
    size_t others = metadata->text_size - (replaces ? metadata->entries[at].size : 0);
    if (value.size > FKSDB_METADATA_LIMIT || entry.size > FKSDB_METADATA_LIMIT - others) {
        return FKSDB_FAIL(build->error, FKSDB_TOO_LARGE, build->path,
                          "the metadata is past its limit of %d bytes (1 MiB)",
                          FKSDB_METADATA_LIMIT);
    }
    uint8_t *bytes = make_room_for_entry(metadata) ? malloc(entry.size) : NULL;
    if (bytes == NULL) {
        return fksdb_fail_memory(build->error);
    }
    entry.key = memcpy(bytes, entry.key, entry.key_size);
    if (value.size > 0) {
        memcpy(bytes + entry.key_size, value.data, value.size);
    }
    if (replaces) {
        free((void *)metadata->entries[at].key);
    } else {
        memmove(metadata->entries + at + 1, metadata->entries + at,
                (metadata->count++ - at) * sizeof entry);
    }
    metadata->entries[at] = entry;
    metadata->text_size = others + entry.size;
    return FKSDB_OK;
}

fksdb_status fksdb_metadata_finish(fksdb_metadata *metadata, const fksdb_context *build,
                                   fksdb_slice *section)
{
    size_t size = fksdb_metadata_size(metadata->count, metadata->text_size);
    metadata->section = malloc(size + 1);
    if (metadata->section == NULL) {
        return fksdb_fail_memory(build->error);
    }
    fksdb_metadata_encode(metadata->section, metadata->entries, metadata->count);
    *section = (fksdb_slice){metadata->section, size};
    return FKSDB_OK;
}
