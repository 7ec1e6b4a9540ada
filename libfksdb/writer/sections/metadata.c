/* The entries lie in sorted runs, one for each bit that is set in their count, the longest first.
 * So names may come in any order, and none has to make room by moving all the others. */
#include "libfksdb/writer/sections/metadata.h"
#include "libfksdb/types/types.h"

#include <stdlib.h>

/* An entry that was removed keeps its place, with this for its offset, and counts for no bytes. */
enum { REMOVED = 1 };

void fksdb_metadata_free(fksdb_metadata *metadata)
{
    for (size_t i = 0; i < metadata->count; i++) {
        free((void *)metadata->entries[i].key);
    }
    free(metadata->entries);
    free(metadata->section);
}

bool fksdb_metadata_is_allowed(const char *name, fksdb_slice value)
{
    for (fksdb_role role = FKSDB_KEYS; role <= FKSDB_VALUES; role++) {
        fksdb_type type;
        if (strcmp(name, fksdb_type_entry(role)) == 0) {
            return fksdb_type_find(value.data, value.size, role, &type, NULL) == FKSDB_OK &&
                   type.kind != FKSDB_KIND_TEXT;
        }
    }
    return (name[0] != '\0' && strncmp(name, "fksdb.", 6) != 0) ||
           strcmp(name, FKSDB_COLUMNS_NAME) == 0 || strcmp(name, FKSDB_VALUE_FORM_NAME) == 0 ||
           strcmp(name, FKSDB_KEY_COLUMNS_NAME) == 0 || strcmp(name, FKSDB_VALUE_DTYPE_NAME) == 0;
}

static int compare_names(const void *a, const void *b)
{
    return fksdb_record_compare(a, b);
}

/* The length of the run that ends behind so many entries: their lowest bit. */
static size_t run_length(size_t end)
{
    return end & -end;
}

static fksdb_record *find_by_name(const fksdb_metadata *metadata, const fksdb_record *entry)
{
    fksdb_record *found = NULL;
    for (size_t end = metadata->count; found == NULL && end > 0; end -= run_length(end)) {
        found = bsearch(entry, metadata->entries + end - run_length(end), run_length(end),
                        sizeof *entry, compare_names);
    }
    return found;
}

static void append_entry(fksdb_metadata *metadata, fksdb_record entry)
{
    metadata->entries[metadata->count++] = entry;
    size_t length = run_length(metadata->count);
    qsort(metadata->entries + metadata->count - length, length, sizeof entry, compare_names);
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
    fksdb_record entry = {(const uint8_t *)name, strlen(name), value.size,
                          strlen(name) + value.size, 0};
    fksdb_record *earlier = find_by_name(metadata, &entry);
    size_t others = metadata->text_size - (earlier != NULL ? earlier->size : 0);
    if (value.size > FKSDB_METADATA_LIMIT || entry.size > FKSDB_METADATA_LIMIT - others) {
        return FKSDB_FAIL(build->error, FKSDB_TOO_LARGE, build->path,
                          "the metadata is past its limit of %d bytes (1 MiB)",
                          FKSDB_METADATA_LIMIT);
    }
    uint8_t *bytes = earlier != NULL || make_room_for_entry(metadata) ? malloc(entry.size) : NULL;
    if (bytes == NULL) {
        return fksdb_fail_memory(build->error);
    }
    entry.key = memcpy(bytes, entry.key, entry.key_size);
    if (value.size > 0) {
        memcpy(bytes + entry.key_size, value.data, value.size);
    }
    if (earlier != NULL) {
        free((void *)earlier->key);
        *earlier = entry;
    } else {
        append_entry(metadata, entry);
    }
    metadata->text_size = others + entry.size;
    return FKSDB_OK;
}

void fksdb_metadata_remove(fksdb_metadata *metadata, const char *name)
{
    fksdb_record *entry = find_by_name(
        metadata, &(fksdb_record){.key = (const uint8_t *)name, .key_size = strlen(name)});
    if (entry != NULL) {
        metadata->text_size -= entry->size;
        entry->size = 0;
        entry->offset = REMOVED;
    }
}

fksdb_type fksdb_metadata_type(const fksdb_metadata *metadata, fksdb_role role)
{
    const char *name = fksdb_type_entry(role);
    fksdb_type type;
    (void)fksdb_type_find("text", 4, role, &type, NULL);
    for (size_t i = 0; i < metadata->count; i++) {
        const fksdb_record *entry = &metadata->entries[i];
        if (entry->offset != REMOVED &&
            fksdb_key_compare(entry->key, entry->key_size, name, strlen(name)) == 0) {
            (void)fksdb_type_find((const char *)fksdb_record_value(entry), entry->value_size, role,
                                  &type, NULL);
        }
    }
    return type;
}

static void drop_removed(fksdb_metadata *metadata)
{
    size_t kept = 0;
    for (size_t i = 0; i < metadata->count; i++) {
        if (metadata->entries[i].offset == REMOVED) {
            free((void *)metadata->entries[i].key);
        } else {
            metadata->entries[kept++] = metadata->entries[i];
        }
    }
    metadata->count = kept;
}

fksdb_status fksdb_metadata_finish(fksdb_metadata *metadata, const fksdb_context *build,
                                   fksdb_slice *section)
{
    drop_removed(metadata);
    size_t size = fksdb_metadata_size(metadata->count, metadata->text_size);
    metadata->section = malloc(size + 1);
    if (metadata->section == NULL) {
        return fksdb_fail_memory(build->error);
    }
    if (metadata->count > 1) {
        qsort(metadata->entries, metadata->count, sizeof *metadata->entries, compare_names);
    }
    fksdb_metadata_encode(metadata->section, metadata->entries, metadata->count);
    *section = (fksdb_slice){metadata->section, size};
    return FKSDB_OK;
}
