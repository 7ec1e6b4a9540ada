"""Makes and reads a network index, from "Types" and what follows it in spec/format.md alone."""
import ipaddress
import struct
from typing import NamedTuple

from fksdb_layout import integer, require

SECTION = int.from_bytes(b"networks", "little")
WIDTHS = {4: 4, 6: 16}  # the bytes of an address in each family, in the order of the roots
KEY_SIZE, ENTRY_SIZE, COUNTS_SIZE, NODE_HEAD = 18, 4, 4, 36  # for under 1 GiB of records
RECORD, PAIR, NODE = 1, 2, 3


class Network(NamedTuple):
    length: int
    address: bytes
    offset: int


def expect(holds: object, statement: str) -> None:
    require(holds, f"network-index: {statement}")


def key_of(network: ipaddress.IPv4Network | ipaddress.IPv6Network) -> bytes:
    address = network.network_address.packed.ljust(16, b"\0")
    return bytes([network.version]) + address + bytes([network.prefixlen])


def is_network(key: bytes, family: int) -> bool:
    return (len(key) == KEY_SIZE and key[0] == family and key[-1] <= 8 * WIDTHS[family]
            and int.from_bytes(key[1:-1], "big") % 2**(128 - key[-1]) == 0)


def append(section: bytearray, part: bytes, tag: int) -> int:
    section += part
    return 4 * (len(section) - len(part)) + tag


def entry_of(section: bytearray, found: set[int]) -> int:
    if len(found) < 2:
        return sum(found)
    return append(section, struct.pack("<2I", max(found), min(found)), PAIR)


def node(entries: list[int]) -> bytes:
    starts = [b for b in range(256) if b == 0 or entries[b] != entries[b - 1]]
    counts = bytes(sum(b < 64 * j for b in starts) for j in range(COUNTS_SIZE))
    bitmap = sum(1 << b for b in starts).to_bytes(32, "little")
    return counts + bitmap + b"".join(struct.pack("<I", entries[b]) for b in starts)


def work_out(section: bytearray, networks: list[Network], depth: int) -> set[int]:
    """`networks` are those that overlap the addresses which start with some `depth` bytes."""
    if all(network.length <= 8 * depth for network in networks):
        return {4 * max(networks).offset + RECORD} if networks else set()
    below: list[list[Network]] = [[] for _ in range(256)]
    for network in networks:
        free = min(max(8 * (depth + 1) - network.length, 0), 8)
        first = network.address[depth] if free < 8 else 0
        for byte in range(first, first + 2**free):
            below[byte].append(network)
    each = [work_out(section, some, depth + 1) for some in below]
    found: set[int] = set().union(*each)
    if len(found) <= 2 and all(entry % 4 == RECORD for entry in found):
        return found
    return {append(section, node([entry_of(section, some) for some in each]), NODE)}


def make_index(offsets: dict[bytes, int]) -> bytes:
    """From the offset of each key's first record."""
    section = bytearray()
    roots = [work_out(section, [Network(key[-1], key[1:-1], offset)
                                for key, offset in offsets.items() if is_network(key, family)], 0)
             for family in WIDTHS]
    entries = [entry_of(section, root) for root in roots]
    return bytes(section) + struct.pack("<2I", *entries)


def read(section: bytes, at: int, size: int) -> int:
    expect(0 <= at <= len(section) - size, "out of bounds")
    return integer(section, at, size)


def records_to_try(section: bytes, key: bytes) -> list[int]:
    """Their offsets, for the key of an address."""
    width = WIDTHS[key[0]]
    entry = read(section, len(section) - ENTRY_SIZE * (2 if key[0] == 4 else 1), ENTRY_SIZE)
    for byte in key[1:1 + width]:
        if entry % 4 != NODE:
            break
        start, quarter = entry // 4, byte // 64
        bits = read(section, start + COUNTS_SIZE + 8 * quarter, 8) % (2 << byte % 64)
        runs = read(section, start + quarter, 1) + bits.bit_count()
        expect(runs, "no run")
        entry = read(section, start + NODE_HEAD + ENTRY_SIZE * (runs - 1), ENTRY_SIZE)
    entries = [entry] if entry % 4 != PAIR else [
        read(section, entry // 4 + ENTRY_SIZE * i, ENTRY_SIZE) for i in range(2)]
    expect(all(each == 0 or each % 4 == RECORD for each in entries), "no record")
    return [each // 4 for each in entries if each]
