/* In key order a network comes before those inside it. So a node starts as copies of the entry that
 * it replaces, each network overwrites its own bytes, and the node is complete once a key has left
 * it. */
#include "format/network_index.h"

fksdb_trie_maker *fksdb_trie_start(fksdb_trie_maker *maker, uint64_t records_size,
                                   fksdb_trie_sink *sink, void *context)
{
    if (maker != NULL) {
        maker->sink = sink;
        maker->context = context;
        maker->width = fksdb_trie_width(records_size);
    }
    return maker;
}

static fksdb_trie_slot *slot_at_depth(fksdb_trie_maker *maker)
{
    unsigned depth = maker->depth;
    return depth == 0 ? &maker->roots[maker->path.family == FKSDB_IPV6]
                      : &maker->nodes[depth - 1][maker->path.address[depth - 1]];
}

/* False if the entry is a node, or would be a third record. */
static bool join_slot(fksdb_trie_slot *slot, uint64_t entry)
{
    if (entry == 0 || entry == slot->first || entry == slot->second) {
        return true;
    }
    if (entry % 4 == FKSDB_TO_NODE || slot->second != 0) {
        return false;
    }
    *slot = (fksdb_trie_slot){fksdb_max(slot->first, entry), fksdb_min(slot->first, entry)};
    return true;
}

/* Gives the entry that points to the bytes. */
static uint64_t emit_part(fksdb_trie_maker *maker, const uint8_t *bytes, size_t size,
                          fksdb_trie_target target)
{
    maker->sink(maker->context, bytes, size);
    maker->size += size;
    return 4 * (maker->size - size) + target;
}

/* Here and in a node, each store of eight bytes is cut to the width by the next. */
static uint64_t emit_two(fksdb_trie_maker *maker, uint64_t first, uint64_t second)
{
    uint8_t bytes[2 * sizeof(uint64_t)];
    fksdb_store_64(bytes, first);
    fksdb_store_64(bytes + maker->width, second);
    return emit_part(maker, bytes, (size_t)2 * maker->width, FKSDB_TO_PAIR);
}

static uint64_t entry_of_slot(fksdb_trie_maker *maker, fksdb_trie_slot slot)
{
    return slot.second == 0 ? slot.first : emit_two(maker, slot.first, slot.second);
}

static uint64_t emit_trie_node(fksdb_trie_maker *maker, const fksdb_trie_slot *slots)
{
    uint8_t node[FKSDB_TRIE_HEAD_SIZE + 256 * sizeof(uint64_t)];
    size_t size = FKSDB_TRIE_HEAD_SIZE;
    memset(node, 0, FKSDB_TRIE_HEAD_SIZE);
    for (unsigned byte = 0; byte < 256; byte++) {
        if (byte == 0 || slots[byte].first != slots[byte - 1].first) { /* a pair's is its own */
            for (unsigned later = byte / 64 + 1; later < 4; later++) {
                node[later]++;
            }
            node[4 + byte / 8] |= (uint8_t)(1U << byte % 8);
            fksdb_store_64(node + size, entry_of_slot(maker, slots[byte]));
            size += maker->width;
        }
    }
    return emit_part(maker, node, size, FKSDB_TO_NODE);
}

static void close_trie_node(fksdb_trie_maker *maker)
{
    const fksdb_trie_slot *slots = maker->nodes[--maker->depth];
    fksdb_trie_slot joined = {0, 0};
    bool is_small = true;
    for (unsigned byte = 0; is_small && byte < 256; byte++) {
        is_small = join_slot(&joined, slots[byte].first) && join_slot(&joined, slots[byte].second);
    }
    *slot_at_depth(maker) = is_small ? joined : (fksdb_trie_slot){emit_trie_node(maker, slots), 0};
}

void fksdb_trie_add(fksdb_trie_maker *maker, const void *key, size_t size, uint64_t offset)
{
    if (!fksdb_is_network(key, size) || memcmp(key, &maker->path, size) == 0) {
        return;
    }
    const fksdb_network network = *(const fksdb_network *)key;
    unsigned depth = (network.length + 7U) / 8;
    while (maker->depth > 0 &&
           (maker->depth > depth || network.family != maker->path.family ||
            memcmp(network.address, maker->path.address, maker->depth - 1) != 0)) {
        close_trie_node(maker);
    }
    for (maker->path = network; maker->depth < depth; maker->depth++) {
        fksdb_trie_slot above = *slot_at_depth(maker);
        for (unsigned byte = 0; byte < 256; byte++) {
            maker->nodes[maker->depth][byte] = above;
        }
    }
    fksdb_trie_slot *first = slot_at_depth(maker);
    for (unsigned i = 0; i < 1U << (8 * depth - network.length); i++) {
        first[i] = (fksdb_trie_slot){4 * offset + FKSDB_TO_RECORD, 0};
    }
}

void fksdb_trie_finish(fksdb_trie_maker *maker)
{
    while (maker->depth > 0) {
        close_trie_node(maker);
    }
    uint64_t first = entry_of_slot(maker, maker->roots[0]);
    uint64_t second = entry_of_slot(maker, maker->roots[1]);
    (void)emit_two(maker, first, second);
}
