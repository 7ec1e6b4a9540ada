#include "libfksdb/reader/metadata.h"

#include "format/metadata.h"
#include "libfksdb/reader/source/source.h"

const char *fksdb_shards_differ(const fksdb_file *a, const fksdb_file *b)
{
    fksdb_slice x = fksdb_metadata_of(a);
    fksdb_slice y = fksdb_metadata_of(b);
    if (x.size != y.size || memcmp(x.data, y.data, x.size) != 0) {
        return "its metadata differs from that of the other shards";
    }
    if (a->index.key_count > 0 && b->index.key_count > 0 &&
        memcmp(&a->index.shape, &b->index.shape, sizeof(fksdb_shape)) != 0) {
        return "its records differ in size from those of the other shards";
    }
    return NULL;
}

typedef struct {
    const fksdb_file *file;
    fksdb_slice section;
    size_t count;
} entry_list;

static bool is_verified(const entry_list *list, const uint8_t *bytes, size_t size)
{
    fksdb_source source = fksdb_source_of(list->file, FKSDB_VERIFY_ALL);
    uint64_t offset = (uint64_t)(bytes - (const uint8_t *)list->section.data);
    return fksdb_source_verify(&source, (fksdb_extent){FKSDB_METADATA, offset, size}) == FKSDB_OK;
}

static bool ends_are_verified(const entry_list *list, size_t number)
{
    return is_verified(list,
                       (const uint8_t *)list->section.data + fksdb_metadata_ends_offset(number),
                       FKSDB_METADATA_ENDS_SIZE);
}

/* Every shard has the set's metadata, so the first open one serves. */
static bool open_list(const fksdb *db, entry_list *list)
{
    *list = (entry_list){.file = fksdb_first_part(db)};
    if (list->file == NULL) {
        return true;
    }
    list->section = fksdb_metadata_of(list->file);
    return fksdb_metadata_count(list->section.data, list->section.size, &list->count) &&
           (list->count == 0 ||
            (ends_are_verified(list, 0) && ends_are_verified(list, list->count - 1)));
}

/* Leaves the value unverified. */
static bool read_name(const entry_list *list, size_t number, fksdb_record *entry)
{
    return ends_are_verified(list, number) &&
           fksdb_metadata_entry(list->section.data, list->section.size, number, entry) &&
           is_verified(list, entry->key, entry->key_size);
}

static fksdb_status read_value(const entry_list *list, const fksdb_record *entry,
                               fksdb_slice *value)
{
    if (!is_verified(list, fksdb_record_value(entry), entry->value_size)) {
        return FKSDB_CORRUPT;
    }
    *value = (fksdb_slice){fksdb_record_value(entry), entry->value_size};
    return FKSDB_OK;
}

fksdb_status fksdb_metadata_at(const fksdb *db, size_t number, fksdb_slice *name,
                               fksdb_slice *value)
{
    entry_list list;
    fksdb_record entry;
    if (!open_list(db, &list)) {
        return FKSDB_CORRUPT;
    }
    if (number >= list.count) {
        return FKSDB_NOT_FOUND;
    }
    if (!read_name(&list, number, &entry) || read_value(&list, &entry, value) != FKSDB_OK) {
        return FKSDB_CORRUPT;
    }
    *name = (fksdb_slice){entry.key, entry.key_size};
    return FKSDB_OK;
}

fksdb_status fksdb_metadata_get(const fksdb *db, const char *name, fksdb_slice *value)
{
    entry_list list;
    if (!open_list(db, &list)) {
        return FKSDB_CORRUPT;
    }
    for (size_t low = 0, high = list.count; low < high;) {
        size_t middle = low + (high - low) / 2;
        fksdb_record entry;
        if (!read_name(&list, middle, &entry)) {
            return FKSDB_CORRUPT;
        }
        int order = fksdb_key_compare(entry.key, entry.key_size, name, strlen(name));
        if (order == 0) {
            return read_value(&list, &entry, value);
        }
        if (order < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return FKSDB_NOT_FOUND;
}
