#include "libfksdb/reader/metadata.h"

#include "format/metadata.h"
#include "libfksdb/reader/verify.h"

const char *fksdb_shards_differ(const fksdb_file *a, const fksdb_file *b)
{
    fksdb_slice x = fksdb_metadata_of(a);
    fksdb_slice y = fksdb_metadata_of(b);
    if (x.size != y.size || memcmp(x.data, y.data, x.size) != 0) {
        return "its metadata differs from that of the other shards";
    }
    bool have_records = a->key_count > 0 && b->key_count > 0;
    return have_records && (a->shape.key_size != b->shape.key_size ||
                            a->shape.value_size != b->shape.value_size)
               ? "its records differ in size from those of the other shards"
               : NULL;
}

/* Every shard has the set's metadata, so the first open one serves. */
static fksdb_status open_section(const fksdb *db, fksdb_slice *section, size_t *count)
{
    *count = 0;
    for (size_t i = 0; i < fksdb_part_count(db); i++) {
        const fksdb_file *file = fksdb_part(db, i);
        if (file != NULL) {
            *section = fksdb_metadata_of(file);
            return fksdb_bytes_verify(file, FKSDB_METADATA, section->data, section->size, NULL) ==
                               FKSDB_OK &&
                           fksdb_metadata_count(section->data, section->size, count)
                       ? FKSDB_OK
                       : FKSDB_CORRUPT;
        }
    }
    return FKSDB_OK;
}

fksdb_status fksdb_metadata_at(const fksdb *db, size_t number, fksdb_slice *name,
                               fksdb_slice *value)
{
    fksdb_slice section;
    size_t count = 0;
    fksdb_record entry;
    fksdb_status status = open_section(db, &section, &count);
    if (status != FKSDB_OK || number >= count) {
        return status == FKSDB_OK ? FKSDB_NOT_FOUND : status;
    }
    if (!fksdb_metadata_entry(section.data, section.size, number, &entry)) {
        return FKSDB_CORRUPT;
    }
    *name = (fksdb_slice){entry.key, entry.key_size};
    *value = (fksdb_slice){fksdb_record_value(&entry), entry.value_size};
    return FKSDB_OK;
}

fksdb_status fksdb_metadata_get(const fksdb *db, const char *name, fksdb_slice *value)
{
    fksdb_slice section;
    size_t high = 0;
    fksdb_status status = open_section(db, &section, &high);
    for (size_t low = 0; status == FKSDB_OK && low < high;) {
        size_t middle = low + (high - low) / 2;
        fksdb_record entry;
        if (!fksdb_metadata_entry(section.data, section.size, middle, &entry)) {
            return FKSDB_CORRUPT;
        }
        int order = fksdb_key_compare(entry.key, entry.key_size, name, strlen(name));
        if (order == 0) {
            *value = (fksdb_slice){fksdb_record_value(&entry), entry.value_size};
            return FKSDB_OK;
        }
        low = order < 0 ? middle + 1 : low;
        high = order < 0 ? high : middle;
    }
    return status == FKSDB_OK ? FKSDB_NOT_FOUND : status;
}
