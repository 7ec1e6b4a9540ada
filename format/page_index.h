/* The page index: a B+tree from separator keys to the pages of records. spec/format.md has its
 * bytes.
 *
 * A separator is stored as its difference from the one before, and a search never rebuilds one. It
 * carries along how many bytes of the key match the last separator that it has passed. An entry
 * that shares more with that separator is below the key too, and one that shares fewer is above it.
 * So most entries are decided by one comparison of two integers, however long the keys are. */
#ifndef FKSDB_FORMAT_PAGE_INDEX_H
#define FKSDB_FORMAT_PAGE_INDEX_H

#include "format/record.h"

enum {
    FKSDB_NODE_HEAD = 14,
    FKSDB_NODE_ENTRY = 12,
    FKSDB_NODE_ENTRIES = 64, /* the most that a writer gives a node */
    FKSDB_USUAL_NODE = FKSDB_NODE_HEAD + FKSDB_NODE_ENTRIES * (FKSDB_NODE_ENTRY + 1),
    FKSDB_ROOT_OFFSET_SIZE = 8,
    FKSDB_LEAST_PAGE_INDEX = FKSDB_NODE_HEAD + FKSDB_NODE_ENTRY + FKSDB_ROOT_OFFSET_SIZE
};

typedef struct {
    unsigned level, count;
    uint64_t before, end; /* the marks on either side of a leaf */
    const uint8_t *entries, *text;
} fksdb_node;

typedef struct {
    uint8_t first_byte; /* behind the shared ones */
    size_t shared;
    size_t text_end;
    uint64_t target;
} fksdb_node_entry;

FKSDB_INLINE void fksdb_store_partial(uint8_t *bytes, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        bytes[i] = (uint8_t)(value >> (8 * i));
    }
}

FKSDB_INLINE fksdb_node fksdb_node_head_load(const uint8_t *head)
{
    return (fksdb_node){
        head[0], head[1], fksdb_load_partial(head + 2, 6), fksdb_load_partial(head + 8, 6),
        NULL,    NULL};
}

FKSDB_INLINE void fksdb_node_head_store(uint8_t *head, const fksdb_node *node)
{
    head[0] = (uint8_t)node->level;
    head[1] = (uint8_t)node->count;
    fksdb_store_partial(head + 2, node->before, 6);
    fksdb_store_partial(head + 8, node->end, 6);
}

FKSDB_INLINE fksdb_node_entry fksdb_node_entry_load(const uint8_t *entries, size_t number)
{
    const uint8_t *entry = entries + number * FKSDB_NODE_ENTRY;
    return (fksdb_node_entry){entry[0], fksdb_load_32(entry) >> 8 & 0xffff,
                              fksdb_load_32(entry + 2) >> 8, fksdb_load_64(entry + 4) >> 16};
}

FKSDB_INLINE void fksdb_node_entry_store(uint8_t *entries, size_t number, fksdb_node_entry entry)
{
    uint8_t *bytes = entries + number * FKSDB_NODE_ENTRY;
    bytes[0] = entry.first_byte;
    fksdb_store_partial(bytes + 1, entry.shared, 2);
    fksdb_store_partial(bytes + 3, entry.text_end, 3);
    fksdb_store_partial(bytes + 6, entry.target, 6);
}

FKSDB_INLINE size_t fksdb_node_text_size(const fksdb_node *node)
{
    return fksdb_node_entry_load(node->entries, node->count - 1).text_end;
}

/* Gives the part of the text that belongs to an entry other than the first. False if it is not
 * within the text. */
FKSDB_INLINE bool fksdb_node_rest(const fksdb_node *node, size_t number, const uint8_t **rest,
                                  size_t *size)
{
    size_t start = fksdb_node_entry_load(node->entries, number - 1).text_end;
    size_t end = fksdb_node_entry_load(node->entries, number).text_end;
    if (start > end || end > fksdb_node_text_size(node)) {
        return false;
    }
    *rest = node->text + start;
    *size = end - start;
    return true;
}

/* Finds the last entry whose separator is not above the key. *matched is how many bytes the key has
 * in common with the separator of the first entry, and then with that of the one found. False if
 * the node is malformed. */
FKSDB_INLINE bool fksdb_node_search(const fksdb_node *node, const uint8_t *key, size_t key_size,
                                    size_t *matched, size_t *found)
{
    size_t at = 1;
    while (at < node->count && *matched < key_size) {
        /* An entry's rank falls as its separator rises. */
        size_t key_rank = *matched << 8 | (key[*matched] ^ 0xffU);
        size_t rank = 0;
        while (at < node->count &&
               (rank = (fksdb_load_32(node->entries + at * FKSDB_NODE_ENTRY) & 0xffffffU) ^ 0xffU) >
                   key_rank) {
            at++;
        }
        if (rank != key_rank) {
            break;
        }
        const uint8_t *rest = NULL;
        size_t size = 0;
        if (!fksdb_node_rest(node, at, &rest, &size)) {
            return false;
        }
        const uint8_t *key_rest = key + *matched + 1;
        size_t left = key_size - *matched - 1;
        size_t common = fksdb_common_size(key_rest, rest, (size_t)fksdb_min(left, size));
        if (common < size && (common == left || key_rest[common] < rest[common])) {
            break;
        }
        *matched += 1 + common;
        at++;
    }
    *found = at - 1;
    return true;
}

#endif
