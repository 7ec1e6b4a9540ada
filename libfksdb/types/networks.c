/* Addresses, CIDR blocks and ranges as text. */
#include "format/network.h"
#include "libfksdb/types/types.h"

#include <stdio.h>

/* How an address is written. The ends of a range must agree, or "10.0.0.0,8" would be one. */
typedef enum { NOT_AN_ADDRESS, AS_DECIMAL, AS_DOTTED, AS_GROUPS } notation;

enum { GROUPS = 8 };

/* A leading zero is refused, since some programs take it for octal. */
static bool take_dotted(fksdb_text *text, uint8_t bytes[4])
{
    for (size_t i = 0; i < 4; i++) {
        uint64_t number = 0;
        if (i > 0 && !fksdb_text_take(text, '.')) {
            return false;
        }
        const char *start = text->at;
        if (!fksdb_text_take_decimal(text, &number) || number > 255 ||
            (*start == '0' && text->at > start + 1)) {
            return false;
        }
        bytes[i] = (uint8_t)number;
    }
    return true;
}

/* What follows the hexadecimal digits that the text starts with. */
static char behind_digits(fksdb_text text)
{
    while (fksdb_text_digit(&text) < 16) {
        text.at++;
    }
    return (char)(text.at < text.end ? *text.at : '\0');
}

/* Takes groups with single colons between them, of which the last two may be dotted. Gives how many
 * bytes they fill, or -1. */
static int take_groups(fksdb_text *text, uint8_t bytes[FKSDB_ADDRESS_SIZE], bool may_end_dotted)
{
    int size = 0;
    while (fksdb_text_digit(text) < 16) {
        unsigned group = 0;
        if (behind_digits(*text) == '.') {
            bool fits =
                size + 4 == FKSDB_ADDRESS_SIZE || (may_end_dotted && size + 4 < FKSDB_ADDRESS_SIZE);
            return fits && take_dotted(text, bytes + size) ? size + 4 : -1;
        }
        for (int i = 0; i < 4 && fksdb_text_digit(text) < 16; i++, text->at++) {
            group = group << 4 | fksdb_text_digit(text);
        }
        bytes[size++] = (uint8_t)(group >> 8);
        bytes[size++] = (uint8_t)group;
        fksdb_text rest = *text;
        if (size == FKSDB_ADDRESS_SIZE || !fksdb_text_take(&rest, ':') ||
            fksdb_text_digit(&rest) == 16) {
            break;
        }
        *text = rest;
    }
    return size;
}

static bool take_ipv6(fksdb_text *text, uint8_t address[FKSDB_ADDRESS_SIZE])
{
    uint8_t tail[FKSDB_ADDRESS_SIZE];
    int head_size = take_groups(text, address, false);
    if (head_size < 0 || !fksdb_text_take(text, ':')) {
        return head_size == FKSDB_ADDRESS_SIZE;
    }
    int tail_size = fksdb_text_take(text, ':') ? take_groups(text, tail, true) : -1;
    if (tail_size < 0 || head_size + tail_size >= FKSDB_ADDRESS_SIZE) {
        return false;
    }
    memcpy(address + FKSDB_ADDRESS_SIZE - tail_size, tail, (size_t)tail_size);
    return true;
}

static notation take_address(fksdb_text *text, fksdb_network *network)
{
    char next = behind_digits(*text);
    uint64_t number = 0;
    *network = (fksdb_network){.family = next == ':' ? FKSDB_IPV6 : FKSDB_IPV4};
    network->length = (uint8_t)fksdb_network_bits(network);
    if (next == ':') {
        return take_ipv6(text, network->address) ? AS_GROUPS : NOT_AN_ADDRESS;
    }
    if (next == '.') {
        return take_dotted(text, network->address) ? AS_DOTTED : NOT_AN_ADDRESS;
    }
    if (!fksdb_text_take_decimal(text, &number) || number > UINT32_MAX) {
        return NOT_AN_ADDRESS;
    }
    for (size_t i = 0; i < 4; i++) {
        network->address[i] = (uint8_t)(number >> (24 - 8 * i));
    }
    return AS_DECIMAL;
}

static unsigned address_bit(const fksdb_network *network, unsigned number)
{
    return (unsigned)network->address[number / 8] >> (7 - number % 8) & 1U;
}

/* How many bits there are before the run of this bit that ends the address. */
static unsigned before_last_run(const fksdb_network *network, unsigned bit)
{
    unsigned count = fksdb_network_bits(network);
    while (count >= 8 && network->address[count / 8 - 1] == 255 * bit) {
        count -= 8;
    }
    while (count > 0 && address_bit(network, count - 1) == bit) {
        count--;
    }
    return count;
}

/* The largest network that starts at first and ends by last. Moves first behind it, or gives false
 * if it ends at last. */
static bool cut_network(fksdb_network *first, const fksdb_network *last, fksdb_network *network)
{
    unsigned common =
        8 * (unsigned)fksdb_common_size(first->address, last->address, first->length / 8U);
    while (common < first->length && address_bit(first, common) == address_bit(last, common)) {
        common++;
    }
    unsigned aligned = before_last_run(first, 0);
    bool is_all = aligned <= common && before_last_run(last, 1) <= common;
    *network = *first;
    network->length = (uint8_t)(is_all ? common : fksdb_max(aligned, common + 1));
    /* The carry ends at the latest in the bit where the two differ. */
    for (unsigned bit = network->length; !is_all;) {
        bit--;
        first->address[bit / 8] ^= (uint8_t)(0x80U >> bit % 8);
        if (address_bit(first, bit) == 1) {
            break;
        }
    }
    return !is_all;
}

static fksdb_status refuse_network(fksdb_text text, fksdb_error *error)
{
    return fksdb_type_refuse(FKSDB_KEYS, text, error,
                             "is not an IP address, a network such as 10.0.0.0/8, or a range such "
                             "as 10.0.0.1-10.0.0.9");
}

static fksdb_status end_block(fksdb_text text, fksdb_text rest, fksdb_network *network,
                              fksdb_error *error)
{
    uint64_t length = network->length;
    char meant[FKSDB_TYPE_TEXT_SIZE];
    if ((fksdb_text_take(&rest, '/') && !fksdb_text_take_decimal(&rest, &length)) ||
        length > network->length || rest.at < rest.end) {
        return refuse_network(text, error);
    }
    fksdb_network block = fksdb_network_widen(network, (unsigned)length);
    if (memcmp(block.address, network->address, sizeof block.address) != 0) {
        fksdb_network_print(NULL, (const uint8_t *)&block, sizeof block, meant);
        return fksdb_type_refuse(FKSDB_KEYS, text, error, "has host bits set; its network is %s",
                                 meant);
    }
    *network = block;
    return FKSDB_OK;
}

/* As in a table's columns 10.0.0.0 and 255.0.0.0, which would otherwise be a vast range. */
static bool is_netmask(const fksdb_network *first, const fksdb_network *last)
{
    unsigned length = before_last_run(last, 0);
    fksdb_network mask = {FKSDB_IPV4, {255, 255, 255, 255}, 32};
    mask = fksdb_network_widen(&mask, length);
    return length >= 8 && length < 32 && first->address[0] < 255 &&
           memcmp(mask.address, last->address, sizeof mask.address) == 0;
}

/* Gives at most so many networks. */
static fksdb_status parse_networks(fksdb_text text, uint8_t *keys, size_t most, size_t *count,
                                   fksdb_error *error)
{
    fksdb_network first;
    fksdb_network last;
    fksdb_text rest = text;
    notation form = take_address(&rest, &first);
    fksdb_text other = rest;
    fksdb_text_take_blanks(&other);
    *count = 0;
    if (form == NOT_AN_ADDRESS) {
        return refuse_network(text, error);
    }
    bool has_comma = fksdb_text_take(&other, ',');
    if (!has_comma && !fksdb_text_take(&other, '-')) {
        fksdb_status status = end_block(text, rest, &first, error);
        memcpy(keys, &first, sizeof first);
        *count = status == FKSDB_OK;
        return status;
    }
    fksdb_text_take_blanks(&other);
    if (take_address(&other, &last) != form || other.at < other.end) {
        return refuse_network(text, error);
    }
    if (has_comma && form == AS_DOTTED && is_netmask(&first, &last)) {
        return fksdb_type_refuse(
            FKSDB_KEYS, text, error,
            "ends in a netmask; write a network as A/LENGTH, or a range as A-B");
    }
    if (memcmp(first.address, last.address, sizeof first.address) > 0) {
        return fksdb_type_refuse(FKSDB_KEYS, text, error, "is a range that ends before it starts");
    }
    for (bool has_more = true; has_more; ++*count) {
        fksdb_network network;
        if (*count == most) {
            return fksdb_type_refuse(FKSDB_KEYS, text, error,
                                     "is a range of several networks, where only one will do");
        }
        has_more = cut_network(&first, &last, &network);
        memcpy(keys + *count * sizeof network, &network, sizeof network);
    }
    return FKSDB_OK;
}

fksdb_status fksdb_networks_parse(const char *text, size_t text_size,
                                  uint8_t keys[FKSDB_MAX_NETWORKS][FKSDB_NETWORK_SIZE],
                                  size_t *count, fksdb_error *error)
{
    text = text_size > 0 ? text : "";
    return parse_networks((fksdb_text){text, text + text_size}, (uint8_t *)keys, FKSDB_MAX_NETWORKS,
                          count, error);
}

fksdb_status fksdb_network_parse(const fksdb_type *type, fksdb_text text, uint8_t *bytes,
                                 fksdb_error *error)
{
    (void)type;
    return parse_networks(text, bytes, 1, &(size_t){0}, error);
}

/* As RFC 5952 has it: the first of the longest runs of zero groups is left out, if it has two. */
static size_t print_ipv6(const uint8_t *address, char *text)
{
    size_t gap = GROUPS;
    size_t gap_size = 1;
    size_t size = 0;
    for (size_t i = 0, run = 0; i < GROUPS; i++) {
        run = (address[2 * i] | address[2 * i + 1]) == 0 ? run + 1 : 0;
        if (run > gap_size) {
            gap = i + 1 - run;
            gap_size = run;
        }
    }
    for (size_t i = 0; i < GROUPS; i += i == gap ? gap_size : 1) {
        if (i == gap || (i > 0 && i != gap + gap_size)) {
            text[size++] = ':';
        }
        if (i == gap) {
            text[size++] = ':';
        } else {
            size += (size_t)snprintf(text + size, sizeof "ffff", "%x",
                                     (unsigned)address[2 * i] << 8 | address[2 * i + 1]);
        }
    }
    return size;
}

size_t fksdb_network_print(const fksdb_type *type, const uint8_t *bytes, size_t size, char *text)
{
    fksdb_network network;
    const uint8_t *address = network.address;
    (void)type;
    memcpy(&network, bytes, sizeof network);
    size = network.family == FKSDB_IPV6
               ? print_ipv6(address, text)
               : (size_t)snprintf(text, sizeof "255.255.255.255", "%d.%d.%d.%d", address[0],
                                  address[1], address[2], address[3]);
    return size + (size_t)snprintf(text + size, sizeof "/128", "/%d", network.length);
}
