/* The header, and the layout of the sections that it implies. */
#ifndef FKSDB_FORMAT_HEADER_H
#define FKSDB_FORMAT_HEADER_H

#include "format/index.h"
#include "format/record.h"

#define FKSDB_MANIFEST_MAGIC "\211FKSSET\n"
#define FKSDB_IMPOSSIBLE_COUNTS "the key and record counts are invalid"
#define FKSDB_KEY_COUNT_LIMIT UINT32_MAX
#define FKSDB_FILE_LIMIT ((uint64_t)1 << 48)

enum {
    FKSDB_FORMAT_VERSION = 1,
    FKSDB_HEADER_SIZE = 288, /* with no optional section */
    FKSDB_WRITTEN_HEADER_MAX = FKSDB_HEADER_SIZE + 96,
    FKSDB_RECORDS_ALIGNMENT = 64, /* the most that a layout asks for */
    FKSDB_DICTIONARY_LIMIT = 1 << 20,
    FKSDB_SHARD_LIMIT = 16384,
    FKSDB_DEFAULT_LEVEL = 3,
    FKSDB_HIGHEST_LEVEL = 22
};

/* Flags that a reader must understand. */
enum {
    FKSDB_FLAG_COMPRESSED = 1 << 0, /* built to be compressed, even if that saved nothing */
    FKSDB_FLAG_TAGGED = 1 << 1,     /* every value starts with a tag */
    FKSDB_FLAG_FIXED = 1 << 2,      /* records of one size, as in layout/fixed.h */
    FKSDB_SET_FLAGS = FKSDB_FLAG_COMPRESSED | FKSDB_FLAG_FIXED /* those that all shards share */
};

/* Those that every file has, in file order; the type of each is this plus one. The optional ones
 * lie between the last two, and have the size 0 if they are absent. */
typedef enum {
    FKSDB_POINTERS,
    FKSDB_SLOTS,
    FKSDB_RECORDS,
    FKSDB_GROUPS,
    FKSDB_SPARSE_INDEX,
    FKSDB_DICTIONARY,
    FKSDB_CHECKSUMS,
    FKSDB_SECTION_COUNT,
    FKSDB_POSITIONS = FKSDB_SECTION_COUNT,
    FKSDB_PAGE_INDEX,
    FKSDB_NETWORK_INDEX,
    FKSDB_METADATA,
    FKSDB_SECTION_KINDS
} fksdb_section;

typedef struct {
    uint64_t offset, size;
} fksdb_range;

/* Bytes of a section, counted from its start. */
typedef struct {
    fksdb_section section;
    uint64_t offset, size;
} fksdb_extent;

/* The sizes that every record has, in a layout that has such a rule, and otherwise zeroes. */
typedef struct {
    size_t key_size, value_size, size;
} fksdb_shape;

/* What a file's layout makes of its header. */
typedef struct {
    fksdb_shape shape;
    uint32_t slot_width;
    uint64_t stride_count; /* the entries of the sparse index, and so of the positions */
} fksdb_sizes;

typedef struct {
    uint32_t size;
    uint32_t flags;
    uint32_t compression_level; /* 0 if it is the default, or was not recorded */
    bool has_networks;          /* for keys */
    uint64_t seed;
    uint64_t key_count, record_count, slot_count;
    uint64_t key_bytes, value_bytes, stored_value_bytes;
    uint64_t route_seed;
    uint32_t shard_count, shard_number;
    uint32_t max_key_size;
    uint64_t table_checksum; /* of the checksums section */
    fksdb_range sections[FKSDB_SECTION_KINDS];
    uint64_t checksum; /* of the header, and so of the whole file */
} fksdb_header;

/* Why a header or manifest is refused. */
typedef struct {
    enum { FKSDB_ACCEPTED, FKSDB_FOREIGN, FKSDB_NEWER, FKSDB_DAMAGED } kind;
    char cause[160];
} fksdb_verdict;

__attribute__((format(printf, 2, 3))) fksdb_verdict fksdb_verdict_make(unsigned kind,
                                                                       const char *format, ...);

/* Checks the magic and the version with which a file or manifest starts. */
fksdb_verdict fksdb_preamble_check(const uint8_t *bytes, size_t size, const char *magic);

/* XXH3-64, passed in so that this folder depends on nothing. */
typedef uint64_t fksdb_checksum_function(const void *bytes, size_t size);

/* Places the sections from the counts and from the sizes of the records, the dictionary and the
 * optional sections. */
void fksdb_header_lay_out(fksdb_header *header);

/* Writes the header of such a layout, and sets header->checksum. */
void fksdb_header_encode(fksdb_header *header, fksdb_checksum_function *checksum, uint8_t *bytes);

/* Once a header is accepted, each section lies in the file and has the size that it must. It reads
 * no more than the first FKSDB_CHUNK_SIZE bytes. A file that has those may be of unknown size. */
#define FKSDB_UNKNOWN_SIZE UINT64_MAX
fksdb_verdict fksdb_header_decode(const uint8_t *file, uint64_t file_size,
                                  fksdb_checksum_function *checksum, fksdb_header *header);

const char *fksdb_section_name(fksdb_section section);

/* The section in which an offset before the checksums lies, and where it ends. For bytes of unknown
 * sections, it gives FKSDB_SECTION_KINDS. */
fksdb_section fksdb_section_at(const fksdb_header *header, uint64_t offset, uint64_t *end);

fksdb_sizes fksdb_header_sizes(const fksdb_header *header);

FKSDB_INLINE uint64_t fksdb_range_end(fksdb_range range)
{
    return range.offset + range.size;
}

FKSDB_INLINE uint64_t fksdb_file_size(const fksdb_header *header)
{
    return fksdb_range_end(header->sections[FKSDB_CHECKSUMS]);
}

FKSDB_INLINE uint64_t fksdb_chunk_count(const fksdb_header *header)
{
    return header->sections[FKSDB_CHECKSUMS].size / FKSDB_ENTRY_SIZE;
}

/* The bytes that a chunk's checksum covers: its 4 KiB of the file, less header and checksums. */
FKSDB_INLINE fksdb_range fksdb_chunk_range(const fksdb_header *header, uint64_t chunk)
{
    uint64_t start = fksdb_max(chunk * FKSDB_CHUNK_SIZE, header->size);
    uint64_t end =
        fksdb_min((chunk + 1) * FKSDB_CHUNK_SIZE, header->sections[FKSDB_CHECKSUMS].offset);
    return (fksdb_range){start, end - start};
}

/* Where the checksums of a range of the file lie. The range is not empty. */
FKSDB_INLINE fksdb_range fksdb_checksums_of(const fksdb_header *header, fksdb_range range)
{
    uint64_t first = range.offset / FKSDB_CHUNK_SIZE;
    uint64_t count = fksdb_units(fksdb_range_end(range), FKSDB_CHUNK_SIZE) - first;
    return (fksdb_range){header->sections[FKSDB_CHECKSUMS].offset + first * FKSDB_ENTRY_SIZE,
                         count * FKSDB_ENTRY_SIZE};
}

#endif
