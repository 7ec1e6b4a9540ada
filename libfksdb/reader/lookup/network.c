/* The network index leads to at most two records. Without it, each prefix length takes a lookup,
 * from the longest down. */
#include "libfksdb/reader/lookup/network.h"

#include "format/network_index.h"

enum { MAPPED_LENGTH = 96, USUAL_TRIE_NODE = 256 };

static fksdb_status try_each_length(const fksdb *db, const fksdb_network *asked,
                                    fksdb_source *source, fksdb_record *record)
{
    fksdb_status status = FKSDB_NOT_FOUND;
    for (unsigned length = asked->length + 1U; status == FKSDB_NOT_FOUND && length-- > 0;) {
        fksdb_network network = fksdb_network_widen(asked, length);
        status = fksdb_search_key(db, (fksdb_slice){&network, sizeof network}, source, record);
    }
    return status;
}

FKSDB_NOINLINE fksdb_status fail_trie(fksdb_source *source)
{
    uint64_t size = source->file->header.sections[FKSDB_NETWORK_INDEX].size;
    return fksdb_source_fail(source, (fksdb_extent){FKSDB_NETWORK_INDEX, 0, size},
                             "an entry of the network index leads nowhere");
}

FKSDB_INLINE fksdb_status read_trie(fksdb_source *source, uint64_t offset, uint64_t size,
                                    const uint8_t **bytes)
{
    if (FKSDB_UNLIKELY(offset + size > source->file->header.sections[FKSDB_NETWORK_INDEX].size)) {
        (void)fail_trie(source);
        return FKSDB_CORRUPT;
    }
    return fksdb_source_read(source, (fksdb_extent){FKSDB_NETWORK_INDEX, offset, size}, bytes);
}

FKSDB_INLINE fksdb_status try_record(fksdb_source *source, const fksdb_network *asked,
                                     uint64_t entry, fksdb_record *record)
{
    if (FKSDB_UNLIKELY(entry % 4 != FKSDB_TO_RECORD ||
                       entry / 4 >= source->file->index.records_size)) {
        return entry == 0 ? FKSDB_NOT_FOUND : fail_trie(source);
    }
    fksdb_status status = fksdb_read_key(source, entry / 4, record);
    if (status == FKSDB_OK && (record->key_size != sizeof *asked ||
                               !fksdb_network_holds((const fksdb_network *)record->key, asked))) {
        return FKSDB_NOT_FOUND;
    }
    return status;
}

FKSDB_INLINE fksdb_status follow_trie(fksdb_source *source, const fksdb_network *asked,
                                      unsigned width, fksdb_record *record)
{
    const uint8_t *bytes = NULL;
    uint64_t offset = source->file->header.sections[FKSDB_NETWORK_INDEX].size -
                      (asked->family == FKSDB_IPV4 ? 2 * width : width);
    fksdb_status status = read_trie(source, offset, width, &bytes);
    uint64_t entry = status == FKSDB_OK ? fksdb_trie_entry_load(bytes, width) : 0;
    for (unsigned depth = 0; entry % 4 == FKSDB_TO_NODE && depth < FKSDB_ADDRESS_SIZE; depth++) {
        offset = entry / 4;
        fksdb_source_prefetch_all(source,
                                  (fksdb_extent){FKSDB_NETWORK_INDEX, offset, USUAL_TRIE_NODE});
        status = read_trie(source, offset, FKSDB_TRIE_HEAD_SIZE, &bytes);
        if (status == FKSDB_OK) {
            offset += fksdb_trie_entry_offset(bytes, asked->address[depth], width);
            status = read_trie(source, offset, width, &bytes);
        }
        entry = status == FKSDB_OK ? fksdb_trie_entry_load(bytes, width) : 0;
    }
    if (status == FKSDB_OK && entry % 4 == FKSDB_TO_PAIR) {
        status = read_trie(source, entry / 4, (uint64_t)2 * width, &bytes);
        if (status != FKSDB_OK) {
            return status;
        }
        entry = fksdb_trie_entry_load(bytes + width, width);
        status = try_record(source, asked, fksdb_trie_entry_load(bytes, width), record);
        return status == FKSDB_NOT_FOUND ? try_record(source, asked, entry, record) : status;
    }
    return status == FKSDB_OK ? try_record(source, asked, entry, record) : status;
}

static fksdb_status find_in_family(const fksdb *db, const fksdb_network *asked,
                                   fksdb_source *source, fksdb_record *record)
{
    const fksdb_file *file = fksdb_as_file(db);
    if (db->is_set || asked->length < fksdb_network_bits(asked) ||
        file->header.sections[FKSDB_NETWORK_INDEX].size == 0) {
        return try_each_length(db, asked, source, record);
    }
    source->file = file;
    return fksdb_trie_width(file->index.records_size) == 4 ? follow_trie(source, asked, 4, record)
                                                           : follow_trie(source, asked, 8, record);
}

/* A socket of both families shows an IPv4 peer as ::ffff:a.b.c.d. The IPv4 networks then count as
 * lying just around ::ffff:0:0/96. */
fksdb_status fksdb_search_network(const fksdb *db, fksdb_slice key, fksdb_source *source,
                                  fksdb_record *record)
{
    static const uint8_t mapped[1 + MAPPED_LENGTH / 8] = {FKSDB_IPV6, [11] = 0xff, 0xff};
    const fksdb_network *asked = key.data;
    if (!fksdb_is_network(key.data, key.size)) {
        return fksdb_search_key(db, key, source, record);
    }
    fksdb_status status = find_in_family(db, asked, source, record);
    if (memcmp(asked, mapped, sizeof mapped) != 0 ||
        (status == FKSDB_OK ? record->key[sizeof *asked - 1] >= MAPPED_LENGTH
                            : status != FKSDB_NOT_FOUND)) {
        return status;
    }
    fksdb_network inner = {.family = FKSDB_IPV4,
                           .length = (uint8_t)(asked->length - MAPPED_LENGTH)};
    memcpy(inner.address, asked->address + MAPPED_LENGTH / 8, 4);
    status = find_in_family(db, &inner, source, record);
    return status == FKSDB_NOT_FOUND ? find_in_family(db, asked, source, record) : status;
}
