#include "format/header.h"

#include "format/layout/layouts.h"
#include "format/metadata.h"
#include "format/network_index.h"
#include "format/page_index.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

static const char file_magic[] = "\211FKSDB\r\n";

enum {
    MAGIC_SIZE = 8,
    AT_VERSION = 8,
    AT_SIZE = 12,
    AT_REQUIRED_FLAGS = 16,
    AT_OPTIONAL_FLAGS = 20,
    AT_SEED = 24,
    AT_KEY_COUNT = 32,
    AT_RECORD_COUNT = 40,
    AT_SLOT_COUNT = 48,
    AT_KEY_BYTES = 56,
    AT_VALUE_BYTES = 64,
    AT_STORED_VALUE_BYTES = 72,
    AT_ROUTE_SEED = 80,
    AT_SHARD_COUNT = 88,
    AT_SHARD_NUMBER = 92,
    AT_MAX_KEY_SIZE = 96,
    AT_SECTION_COUNT = 100,
    AT_TABLE_CHECKSUM = 104,
    AT_SECTIONS = 112,
    ROW_SIZE = 24, /* type, offset, size */
    CHECKSUM_SIZE = 8,
    LEVEL_MASK = 0x1f, /* these two are optional flags */
    HAS_NETWORKS = 0x20,
    HEADER_LIMIT = FKSDB_CHUNK_SIZE
};

static const fksdb_verdict accepted = {FKSDB_ACCEPTED, ""};

fksdb_verdict fksdb_verdict_make(unsigned kind, const char *format, ...)
{
    fksdb_verdict verdict = {kind, ""};
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(verdict.cause, sizeof verdict.cause, format, arguments);
    va_end(arguments);
    return verdict;
}

const char *fksdb_section_name(fksdb_section section)
{
    static const char *const names[] = {"bucket pointers", "slots",        "records",
                                        "group bases",     "sparse index", "dictionary",
                                        "checksums",       "positions",    "page index",
                                        "network index",   "metadata",     "unknown sections"};
    return names[section];
}

/* An optional section's type is eight letters. */
static uint64_t type_of(fksdb_section section)
{
    static const char *const letters[] = {"position", "pageindx", "networks", "metadata"};
    if (section < FKSDB_SECTION_COUNT) {
        return section + 1U;
    }
    return fksdb_load_64((const uint8_t *)letters[section - FKSDB_SECTION_COUNT]);
}

fksdb_section fksdb_section_at(const fksdb_header *header, uint64_t offset, uint64_t *end)
{
    *end = UINT64_MAX;
    for (fksdb_section i = 0; i < FKSDB_SECTION_KINDS; i++) {
        fksdb_range range = header->sections[i];
        if (offset >= range.offset && offset < fksdb_range_end(range)) {
            *end = fksdb_range_end(range);
            return i;
        }
        *end = range.offset > offset ? fksdb_min(*end, range.offset) : *end;
    }
    return FKSDB_SECTION_KINDS;
}

fksdb_sizes fksdb_header_sizes(const fksdb_header *header)
{
    return fksdb_layout_of(header->flags)->measure(header);
}

/* The size that a section must have if it starts at this offset. */
static uint64_t size_at(const fksdb_header *header, fksdb_section section, uint64_t offset)
{
    const fksdb_layout *layout = fksdb_layout_of(header->flags);
    fksdb_sizes sizes = layout->measure(header);
    uint64_t slot_bytes = header->slot_count * sizes.slot_width;
    bool is_present = header->sections[section].size > 0;
    switch (section) {
    case FKSDB_POINTERS:
        return header->key_count * FKSDB_POINTER_SIZE;
    case FKSDB_SLOTS:
        return slot_bytes + -(offset + slot_bytes) % layout->records_alignment;
    case FKSDB_GROUPS:
        return fksdb_units(header->key_count, FKSDB_GROUP_BUCKETS) *
               (FKSDB_BASE_SIZE + layout->record_base_size);
    case FKSDB_SPARSE_INDEX:
        return sizes.stride_count * FKSDB_ENTRY_SIZE;
    case FKSDB_POSITIONS:
        return is_present ? sizes.stride_count * FKSDB_POSITION_SIZE : 0;
    case FKSDB_PAGE_INDEX:
        if (!is_present || sizes.stride_count == 0) {
            return 0;
        }
        return fksdb_max(header->sections[section].size, FKSDB_LEAST_PAGE_INDEX);
    case FKSDB_NETWORK_INDEX:
        return is_present
                   ? fksdb_max(header->sections[section].size,
                               (uint64_t)2 * fksdb_trie_width(header->sections[FKSDB_RECORDS].size))
                   : 0;
    case FKSDB_CHECKSUMS:
        return fksdb_units(offset, FKSDB_CHUNK_SIZE) * FKSDB_ENTRY_SIZE;
    default:
        return header->sections[section].size;
    }
}

/* Lists the sections that a writer gives a file, in order, and returns how many they are. */
static size_t list_sections(const fksdb_header *header, fksdb_section order[FKSDB_SECTION_KINDS])
{
    size_t count = 0;
    for (fksdb_section i = 0; i < FKSDB_SECTION_KINDS; i++) {
        if (i < FKSDB_CHECKSUMS || (i > FKSDB_CHECKSUMS && header->sections[i].size > 0)) {
            order[count++] = i;
        }
    }
    order[count] = FKSDB_CHECKSUMS;
    return count + 1;
}

void fksdb_header_lay_out(fksdb_header *header)
{
    fksdb_section order[FKSDB_SECTION_KINDS];
    size_t count = list_sections(header, order);
    header->size = (uint32_t)(AT_SECTIONS + count * ROW_SIZE + CHECKSUM_SIZE);
    uint64_t offset = header->size;
    for (size_t i = 0; i < count; i++) {
        header->sections[order[i]] = (fksdb_range){offset, size_at(header, order[i], offset)};
        offset += header->sections[order[i]].size;
    }
}

void fksdb_header_encode(fksdb_header *header, fksdb_checksum_function *checksum, uint8_t *bytes)
{
    fksdb_section order[FKSDB_SECTION_KINDS];
    size_t count = list_sections(header, order);
    size_t covered = AT_SECTIONS + count * ROW_SIZE;
    memcpy(bytes, file_magic, MAGIC_SIZE);
    fksdb_store_32(bytes + AT_VERSION, FKSDB_FORMAT_VERSION);
    fksdb_store_32(bytes + AT_SIZE, (uint32_t)(covered + CHECKSUM_SIZE));
    fksdb_store_32(bytes + AT_REQUIRED_FLAGS, header->flags);
    fksdb_store_32(bytes + AT_OPTIONAL_FLAGS,
                   header->compression_level | (header->has_networks ? HAS_NETWORKS : 0U));
    fksdb_store_64(bytes + AT_SEED, header->seed);
    fksdb_store_64(bytes + AT_KEY_COUNT, header->key_count);
    fksdb_store_64(bytes + AT_RECORD_COUNT, header->record_count);
    fksdb_store_64(bytes + AT_SLOT_COUNT, header->slot_count);
    fksdb_store_64(bytes + AT_KEY_BYTES, header->key_bytes);
    fksdb_store_64(bytes + AT_VALUE_BYTES, header->value_bytes);
    fksdb_store_64(bytes + AT_STORED_VALUE_BYTES, header->stored_value_bytes);
    fksdb_store_64(bytes + AT_ROUTE_SEED, header->route_seed);
    fksdb_store_32(bytes + AT_SHARD_COUNT, header->shard_count);
    fksdb_store_32(bytes + AT_SHARD_NUMBER, header->shard_number);
    fksdb_store_32(bytes + AT_MAX_KEY_SIZE, header->max_key_size);
    fksdb_store_32(bytes + AT_SECTION_COUNT, (uint32_t)count);
    fksdb_store_64(bytes + AT_TABLE_CHECKSUM, header->table_checksum);
    for (size_t i = 0; i < count; i++) {
        uint8_t *row = bytes + AT_SECTIONS + i * ROW_SIZE;
        fksdb_entry_store(row, 0, type_of(order[i]));
        fksdb_entry_store(row, 1, header->sections[order[i]].offset);
        fksdb_entry_store(row, 2, header->sections[order[i]].size);
    }
    header->checksum = checksum(bytes, covered);
    fksdb_store_64(bytes + covered, header->checksum);
}

fksdb_verdict fksdb_preamble_check(const uint8_t *bytes, size_t size, const char *magic)
{
    if (size == 0) {
        return fksdb_verdict_make(FKSDB_FOREIGN, "not an fksdb file: it is empty");
    }
    if (memcmp(bytes, magic, (size_t)fksdb_min(size, MAGIC_SIZE)) != 0) {
        return fksdb_verdict_make(FKSDB_FOREIGN, "not an fksdb file: the magic number is wrong");
    }
    if (size < AT_VERSION + sizeof(uint32_t)) {
        return fksdb_verdict_make(FKSDB_DAMAGED, "the file is cut short at %zu bytes", size);
    }
    uint32_t version = fksdb_load_32(bytes + AT_VERSION);
    if (version > FKSDB_FORMAT_VERSION) {
        return fksdb_verdict_make(
            FKSDB_NEWER,
            "format version %" PRIu32
            " is newer than version %d, which this release reads; upgrade fksdb",
            version, FKSDB_FORMAT_VERSION);
    }
    if (version == 0) {
        return fksdb_verdict_make(FKSDB_DAMAGED, "there is no format version 0");
    }
    return accepted;
}

static void decode_fields(const uint8_t *bytes, fksdb_header *header)
{
    uint32_t level = fksdb_load_32(bytes + AT_OPTIONAL_FLAGS) & LEVEL_MASK;
    header->flags = fksdb_load_32(bytes + AT_REQUIRED_FLAGS);
    header->compression_level =
        (header->flags & FKSDB_FLAG_COMPRESSED) != 0 && level <= FKSDB_HIGHEST_LEVEL ? level : 0;
    header->has_networks = (fksdb_load_32(bytes + AT_OPTIONAL_FLAGS) & HAS_NETWORKS) != 0;
    header->seed = fksdb_load_64(bytes + AT_SEED);
    header->key_count = fksdb_load_64(bytes + AT_KEY_COUNT);
    header->record_count = fksdb_load_64(bytes + AT_RECORD_COUNT);
    header->slot_count = fksdb_load_64(bytes + AT_SLOT_COUNT);
    header->key_bytes = fksdb_load_64(bytes + AT_KEY_BYTES);
    header->value_bytes = fksdb_load_64(bytes + AT_VALUE_BYTES);
    header->stored_value_bytes = fksdb_load_64(bytes + AT_STORED_VALUE_BYTES);
    header->route_seed = fksdb_load_64(bytes + AT_ROUTE_SEED);
    header->shard_count = fksdb_load_32(bytes + AT_SHARD_COUNT);
    header->shard_number = fksdb_load_32(bytes + AT_SHARD_NUMBER);
    header->max_key_size = fksdb_load_32(bytes + AT_MAX_KEY_SIZE);
    header->table_checksum = fksdb_load_64(bytes + AT_TABLE_CHECKSUM);
}

/* The sections tile the file. Optional ones, and those of unknown types, lie just before the
 * checksums. */
static bool decode_sections(const uint8_t *bytes, fksdb_header *header)
{
    uint64_t count = fksdb_load_32(bytes + AT_SECTION_COUNT);
    if (header->size != AT_SECTIONS + count * ROW_SIZE + CHECKSUM_SIZE) {
        return false;
    }
    uint64_t end = header->size;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *row = bytes + AT_SECTIONS + i * ROW_SIZE;
        uint64_t type = fksdb_entry_load(row, 0);
        fksdb_range range = {fksdb_entry_load(row, 1), fksdb_entry_load(row, 2)};
        bool known = i < FKSDB_CHECKSUMS || i == count - 1;
        size_t section = (size_t)fksdb_min(i, FKSDB_CHECKSUMS);
        if ((known ? type != section + 1 : type <= FKSDB_SECTION_COUNT) || range.offset != end ||
            range.size > FKSDB_FILE_LIMIT - end) {
            return false;
        }
        header->sections[section] = range;
        for (fksdb_section optional = FKSDB_SECTION_COUNT; optional < FKSDB_SECTION_KINDS;
             optional++) {
            if (type == type_of(optional)) {
                if (range.size == 0 || header->sections[optional].size != 0) {
                    return false;
                }
                header->sections[optional] = range;
            }
        }
        end += range.size;
    }
    return true;
}

/* Returns what is wrong with the counts, or NULL. */
static const char *check_counts(const fksdb_header *header)
{
    uint64_t keys = header->key_count;
    uint64_t records_size = header->sections[FKSDB_RECORDS].size;
    if (keys > FKSDB_KEY_COUNT_LIMIT || header->record_count < keys ||
        (keys == 0 && records_size != 0)) {
        return FKSDB_IMPOSSIBLE_COUNTS;
    }
    const char *fault = fksdb_layout_of(header->flags)->find_fault(header);
    if (fault != NULL) {
        return fault;
    }
    if (header->slot_count < keys || header->slot_count > FKSDB_MAX_SLOTS_PER_KEY * keys) {
        return "the slot count is not 1 to 4 times the key count";
    }
    if (header->max_key_size > FKSDB_KEY_LIMIT) {
        return "the size of the longest key is past the limit";
    }
    if (header->shard_count > FKSDB_SHARD_LIMIT ||
        header->shard_number >= fksdb_max(header->shard_count, 1)) {
        return "the shard number or count is invalid";
    }
    if (header->sections[FKSDB_METADATA].size > FKSDB_METADATA_SECTION_LIMIT) {
        return "the metadata is past its limit";
    }
    bool tagged = (header->flags & FKSDB_FLAG_TAGGED) != 0;
    if (tagged && (header->flags & FKSDB_FLAG_COMPRESSED) == 0) {
        return "values are tagged in a file that is not compressed";
    }
    if (header->sections[FKSDB_DICTIONARY].size > (tagged ? FKSDB_DICTIONARY_LIMIT : 0)) {
        return "the dictionary is too large for this file";
    }
    return NULL;
}

static fksdb_verdict check_layout(const fksdb_header *header, uint64_t file_size)
{
    const char *fault = check_counts(header);
    if (fault != NULL) {
        return fksdb_verdict_make(FKSDB_DAMAGED, "%s", fault);
    }
    for (fksdb_section i = 0; i < FKSDB_SECTION_KINDS; i++) {
        uint64_t expected = size_at(header, i, header->sections[i].offset);
        if (header->sections[i].size != expected) {
            return fksdb_verdict_make(FKSDB_DAMAGED,
                                      "the section of %s has %" PRIu64 " bytes, not %" PRIu64,
                                      fksdb_section_name(i), header->sections[i].size, expected);
        }
    }
    uint64_t size = fksdb_file_size(header);
    if (size != file_size && file_size != FKSDB_UNKNOWN_SIZE) {
        return fksdb_verdict_make(
            FKSDB_DAMAGED, "the file %s: it has %" PRIu64 " bytes, not %" PRIu64,
            file_size < size ? "is cut short" : "is too long", file_size, size);
    }
    return accepted;
}

fksdb_verdict fksdb_header_decode(const uint8_t *file, uint64_t file_size,
                                  fksdb_checksum_function *checksum, fksdb_header *header)
{
    const size_t size = (size_t)fksdb_min(file_size, HEADER_LIMIT);
    fksdb_verdict verdict = fksdb_preamble_check(file, size, file_magic);
    if (size >= MAGIC_SIZE && memcmp(file, FKSDB_MANIFEST_MAGIC, MAGIC_SIZE) == 0) {
        return fksdb_verdict_make(FKSDB_FOREIGN, "this is a manifest; give the set's directory");
    }
    if (verdict.kind != FKSDB_ACCEPTED) {
        return verdict;
    }
    if (size < FKSDB_HEADER_SIZE) {
        return fksdb_verdict_make(FKSDB_DAMAGED, "the file is cut short at %zu bytes", size);
    }
    *header = (fksdb_header){.size = fksdb_load_32(file + AT_SIZE)};
    if (header->size < FKSDB_HEADER_SIZE || header->size > size) {
        return fksdb_verdict_make(FKSDB_DAMAGED, "the header's size is invalid");
    }
    header->checksum = fksdb_load_64(file + header->size - CHECKSUM_SIZE);
    if (header->checksum != checksum(file, header->size - CHECKSUM_SIZE)) {
        return fksdb_verdict_make(FKSDB_DAMAGED, "the header does not match its checksum");
    }
    decode_fields(file, header);
    uint32_t unknown = header->flags & ~(uint32_t)(FKSDB_SET_FLAGS | FKSDB_FLAG_TAGGED);
    if (unknown != 0) {
        return fksdb_verdict_make(
            FKSDB_NEWER, "the file needs newer features (flags 0x%" PRIx32 "); upgrade fksdb",
            unknown);
    }
    if (!decode_sections(file, header)) {
        return fksdb_verdict_make(FKSDB_DAMAGED, "the section table is malformed");
    }
    return check_layout(header, file_size);
}
