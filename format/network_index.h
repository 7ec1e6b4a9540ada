/* The network index: a trie, with a byte of the address to a level, that leads to the one or two
 * records that could be an address's most specific network. A lookup still compares their keys with
 * the address, so a part of the trie that has no more records than that needs no nodes.
 *
 * A node has an entry for each of the 256 bytes, but stores each run of equal ones once. */
#ifndef FKSDB_FORMAT_NETWORK_INDEX_H
#define FKSDB_FORMAT_NETWORK_INDEX_H

#include "format/network.h"

enum {
    FKSDB_TRIE_HEAD_SIZE = 36, /* of a node: four counts, and a bit where each run starts */
    FKSDB_TRIE_NARROW_LIMIT = 1 << 30
};

/* An entry's two lowest bits. The rest is an offset: of a record, or else in the section. */
typedef enum { FKSDB_TO_NOTHING, FKSDB_TO_RECORD, FKSDB_TO_PAIR, FKSDB_TO_NODE } fksdb_trie_target;

FKSDB_INLINE unsigned fksdb_trie_width(uint64_t records_size)
{
    return records_size < FKSDB_TRIE_NARROW_LIMIT ? 4 : 8;
}

FKSDB_INLINE uint64_t fksdb_trie_entry_load(const uint8_t *entry, unsigned width)
{
    return width == 4 ? fksdb_load_32(entry) : fksdb_load_64(entry);
}

/* Where the entry for a byte lies, from the start of the node with this head. */
FKSDB_INLINE uint64_t fksdb_trie_entry_offset(const uint8_t *head, uint8_t byte, unsigned width)
{
    /* Not every processor counts bits, and the compiler's stand-in is a call. */
    uint64_t bits = fksdb_load_64(head + 4 + (size_t)byte / 64 * 8) << (63 - byte % 64);
    bits -= bits >> 1 & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
    bits = ((bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
    return FKSDB_TRIE_HEAD_SIZE - width + (head[byte / 64] + bits) * width;
}

/* Is given the section, piece by piece. */
typedef void fksdb_trie_sink(void *context, const uint8_t *bytes, size_t size);

/* An entry, or the two of a pair that is not written yet, with the greater first. */
typedef struct {
    uint64_t first, second;
} fksdb_trie_slot;

/* Makes the section from the records in order. */
typedef struct {
    fksdb_trie_sink *sink;
    void *context;
    unsigned width;
    uint64_t size; /* so far; past FKSDB_TRIE_NARROW_LIMIT, a width of 4 was too small */
    fksdb_trie_slot roots[2];
    fksdb_network path; /* the last key, which leads through the open nodes */
    unsigned depth;     /* how many those are */
    fksdb_trie_slot nodes[FKSDB_ADDRESS_SIZE][256];
} fksdb_trie_maker;

/* Takes a maker that is all zeroes, or NULL, and returns it. */
fksdb_trie_maker *fksdb_trie_start(fksdb_trie_maker *maker, uint64_t records_size,
                                   fksdb_trie_sink *sink, void *context);

/* A key that is no network is passed over, as is a further value of a key. */
void fksdb_trie_add(fksdb_trie_maker *maker, const void *key, size_t size, uint64_t offset);
void fksdb_trie_finish(fksdb_trie_maker *maker);

#endif
