"""The numbers, header and sections of an fksdb file, from "Layout" in spec/format.md alone."""
import itertools
import struct
from typing import NamedTuple

import xxhash
import zstandard

MAGIC = bytes.fromhex("89 46 4b 53 44 42 0d 0a")
SET_MAGIC = bytes.fromhex("89 46 4b 53 53 45 54 0a")
COMPRESSED, TAGGED, FIXED = 1, 2, 4
POINTERS, SLOTS, RECORDS, BASES, SPARSE, DICTIONARY, CHECKSUMS = range(1, 8)
OPTIONAL = [int.from_bytes(name, "little") for name in (b"position", b"pageindx", b"metadata")]
POSITIONS, PAGE_INDEX, METADATA = OPTIONAL
MAX_KEY, MAX_VALUE, MAX_BLOCK, MAX_SHARDS = 65535, 2**30, 131072, 16384
GROUP, STRIDE, CHUNK = 256, 4096, 4096
MAX_TEXT, ALIGNMENT, SLOT_BIAS = 2**20, 64, 128


class Damaged(Exception):
    """The bytes break the rule that the message names."""


class Newer(Exception):
    """The bytes need a later release."""


def require(holds: object, rule: str) -> None:
    if not holds:
        raise Damaged(rule)


def integer(data: bytes, at: int, size: int) -> int:
    require(at + size <= len(data), "cut short")
    return int.from_bytes(data[at:at + size], "little")


def signed(number: int, bits: int) -> int:
    return number - (1 << bits) if number >> bits - 1 else number


def varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and the offset after it."""
    number = 0
    for i, byte in enumerate(data[at:at + 5]):
        number |= (byte & 127) << 7 * i
        if byte < 128:
            require(byte or i == 0, "varint")
            return number, at + i + 1
    raise Damaged("varint")


def checksum(data: bytes) -> int:
    return xxhash.xxh3_64_intdigest(data)


def ceiling(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


HEADER = struct.Struct("<8s4I8Q4IQ")


class Header(NamedTuple):
    magic: bytes
    version: int
    size: int
    required_flags: int
    optional_flags: int
    seed: int
    n: int
    record_count: int
    slot_count: int
    key_bytes: int
    value_bytes: int
    stored_bytes: int
    routing_seed: int
    shard_count: int
    shard_number: int
    longest_key: int
    section_count: int
    checksum_of_checksums: int


class Pointer(NamedTuple):
    keys: int
    function: int
    filter: int
    offset: int


def check_magic_and_version(data: bytes, magic: bytes) -> None:
    require(data.startswith(magic), "magic")
    if integer(data, 8, 4) > 1:
        raise Newer("version")
    require(integer(data, 8, 4) == 1, "version")


def read_header(data: bytes) -> Header:
    check_magic_and_version(data, MAGIC)
    size = integer(data, 12, 4)
    require(288 <= size <= min(4096, len(data)), "header size")
    require(checksum(data[:size - 8]) == integer(data, size - 8, 8), "header checksum")
    header = Header(*HEADER.unpack_from(data))
    if header.required_flags & ~(COMPRESSED | TAGGED | FIXED):
        raise Newer("required flag")
    require(header.required_flags != TAGGED, "tagged but not compressed")
    require(header.required_flags <= FIXED, "fixed does not stand alone")
    require(size == 120 + 24 * header.section_count, "header size")
    return header


def read_sections(data: bytes, header: Header) -> dict[int, bytes]:
    table = list(struct.iter_unpack("<3Q", data[HEADER.size:header.size - 8]))
    types = [kind for kind, _, _ in table]
    require(types[:6] + types[-1:] == [1, 2, 3, 4, 5, 6, 7], "section types")
    require(all(kind > 7 for kind in types[6:-1]), "section types")
    for known in OPTIONAL:
        sizes = [size for kind, _, size in table if kind == known]
        require(len(sizes) <= 1, "repeated section")
        require(all(sizes), "empty section")
    end = header.size
    for _, offset, size in table:
        require(offset == end, "section offset")
        end += size
    require(end == len(data) <= 2**48, "file size")
    return {kind: data[offset:offset + size] for kind, offset, size in table}


def slot_width(records_size: int) -> int:
    return max(1, ceiling(records_size.bit_length(), 8))


def read_metadata(section: bytes) -> dict[bytes, bytes]:
    count = integer(section, 0, 4) if len(section) >= 4 else 0
    require(1 <= count and 4 + 8 * count <= len(section), "metadata count")
    ends = [0, *struct.unpack_from(f"<{2 * count}I", section, 4)]
    text = section[4 + 8 * count:]
    require(len(text) <= MAX_TEXT, "metadata size")
    require(ends == sorted(ends) and ends[-1] == len(text), "metadata ends")
    pieces = [text[start:end] for start, end in itertools.pairwise(ends)]
    names = pieces[::2]
    require(all(name and 0 not in name for name in names), "metadata name")
    require(names == sorted(set(names)), "metadata order")
    return dict(zip(names, pieces[1::2]))


def chunk_checksums(covered: bytes, header_size: int) -> bytes:
    """The checksums section that belongs after these bytes of a file."""
    return b"".join(struct.pack("<Q", checksum(covered[max(at, header_size):at + CHUNK]))
                    for at in range(0, len(covered), CHUNK))


def decode(stored: bytes, decompressor: zstandard.ZstdDecompressor) -> bytes:
    """The value in a tagged value."""
    tag, at = varint(stored, 0)
    body, size = stored[at:], tag // 2
    if tag == 0:
        return body
    require(1 <= len(body) < size <= (MAX_VALUE if tag % 2 else MAX_BLOCK), "tag")
    if tag % 2 == 0:
        block_header = (8 * len(body) + 5).to_bytes(3, "little")
        body = bytes.fromhex("28 b5 2f fd a0") + size.to_bytes(4, "little") + block_header + body
    try:
        require(zstandard.get_frame_parameters(body).content_size == size, "content size")
        return decompressor.decompress(body, allow_extra_data=False)
    except zstandard.ZstdError as error:
        raise Damaged("compressed body") from error
