/* The keys of the type ip. Each is a network: a family, an address, and a prefix length. */
#ifndef FKSDB_FORMAT_NETWORK_H
#define FKSDB_FORMAT_NETWORK_H

#include "format/bytes.h"

enum { FKSDB_IPV4 = 4, FKSDB_IPV6 = 6, FKSDB_ADDRESS_SIZE = 16 };

/* Laid out as the key is. An IPv4 address takes the first four bytes. */
typedef struct {
    uint8_t family;
    uint8_t address[FKSDB_ADDRESS_SIZE];
    uint8_t length;
} fksdb_network;

FKSDB_INLINE unsigned fksdb_network_bits(const fksdb_network *network)
{
    return network->family == FKSDB_IPV4 ? 32 : 128;
}

/* Of a half of an address, loaded as a word: the bits that a length of at most 128 covers. */
FKSDB_INLINE uint64_t fksdb_network_mask(unsigned length, unsigned half)
{
    unsigned bits = (unsigned)fksdb_min(length - fksdb_min(length, (uint64_t)64 * half), 64);
    return __builtin_bswap64(bits == 0 ? 0 : UINT64_MAX << (64 - bits));
}

/* The network of this length that has the same first bits. */
FKSDB_INLINE fksdb_network fksdb_network_widen(const fksdb_network *network, unsigned length)
{
    fksdb_network wider = {.family = network->family, .length = (uint8_t)length};
    for (unsigned half = 0; half < 2; half++) {
        fksdb_store_64(wider.address + (size_t)8 * half,
                       fksdb_load_64(network->address + (size_t)8 * half) &
                           fksdb_network_mask(length, half));
    }
    return wider;
}

FKSDB_INLINE bool fksdb_network_holds(const fksdb_network *outer, const fksdb_network *inner)
{
    uint64_t first = fksdb_load_64(outer->address) ^ fksdb_load_64(inner->address);
    uint64_t second = fksdb_load_64(outer->address + 8) ^ fksdb_load_64(inner->address + 8);
    return outer->family == inner->family && outer->length <= inner->length &&
           ((first & fksdb_network_mask(outer->length, 0)) |
            (second & fksdb_network_mask(outer->length, 1))) == 0;
}

/* A network has no bit set past its length. */
FKSDB_INLINE bool fksdb_is_network(const void *key, size_t size)
{
    const fksdb_network *network = key;
    return size == sizeof *network &&
           (network->family == FKSDB_IPV4 || network->family == FKSDB_IPV6) &&
           network->length <= fksdb_network_bits(network) &&
           ((fksdb_load_64(network->address) & ~fksdb_network_mask(network->length, 0)) |
            (fksdb_load_64(network->address + 8) & ~fksdb_network_mask(network->length, 1))) == 0;
}

#endif
