#!/usr/bin/python3
"""A second reader of fksdb files and sets, written from spec/format.md alone and in its order.

It shows that the page is true and complete, so it must take nothing from the C source. It is
plain rather than fast, and reads a whole file into memory.

usage: fksdb_reader.py PATH KEY
"""
import bisect
import functools
import heapq
import itertools
import os
import re
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import xxhash
import zstandard

Record = tuple[bytes, bytes]

MAGIC = bytes.fromhex("89 46 4b 53 44 42 0d 0a")
SET_MAGIC = bytes.fromhex("89 46 4b 53 53 45 54 0a")
COMPRESSED, TAGGED = 1, 2
POINTERS, SLOTS, RECORDS, BASES, SPARSE, DICTIONARY, CHECKSUMS = range(1, 8)
MAX_KEY, MAX_VALUE, MAX_BLOCK, MAX_SHARDS = 65535, 2**30, 131072, 16384
GROUP, STRIDE, CHUNK = 256, 4096, 4096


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


# Layout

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
    if header.required_flags & ~(COMPRESSED | TAGGED):
        raise Newer("required flag")
    require(header.required_flags != TAGGED, "tagged but not compressed")
    require(size == 120 + 24 * header.section_count, "header size")
    return header


def read_sections(data: bytes, header: Header) -> dict[int, bytes]:
    table = list(struct.iter_unpack("<3Q", data[HEADER.size:header.size - 8]))
    types = [kind for kind, _, _ in table]
    require(types[:6] + types[-1:] == [1, 2, 3, 4, 5, 6, 7], "section types")
    require(all(kind > 7 for kind in types[6:-1]), "section types")
    end = header.size
    for _, offset, size in table:
        require(offset == end, "section offset")
        end += size
    require(end == len(data) <= 2**48, "file size")
    return {kind: data[offset:offset + size] for kind, offset, size in table}


def slot_width(records_size: int) -> int:
    return max(1, ceiling(records_size.bit_length(), 8))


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


# Hash functions

MASKS = [number for number in range(4096) if number.bit_count() == 3]


@functools.cache
def word(seed: int, i: int) -> int:
    z = (seed + (i + 1) * 0x9e3779b97f4a7c15) % 2**64
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9 % 2**64
    z = (z ^ z >> 27) * 0x94d049bb133111eb % 2**64
    return z ^ z >> 31


def digest_of(seed: int, key: bytes) -> int:
    size = len(key)
    if size < 8:
        key, offsets = key.ljust(16, b"\0"), [0, 8]
    elif size <= 32:
        offsets = [0, min(8, size - 8), max(0, size - 16), size - 8]
    else:
        offsets = [8 * j for j in range(2 * (ceiling(size, 16) - 1))] + [size - 16, size - 8]
    sums = [(integer(key, at, 8) + word(seed, 128 + j)) % 2**64 for j, at in enumerate(offsets)]
    return sum(even * odd for even, odd in zip(sums[::2], sums[1::2])) % 2**128


def hash_of(seed: int, key: bytes) -> int:
    multiplier = (word(seed, 0) | 1) + (word(seed, 1) << 64)
    digest = digest_of(seed, key)
    z = digest ^ digest >> 64
    return ((multiplier * z % 2**128 >> 64) + word(seed, 16384 + len(key))) % 2**64


def bucket_of(h: int, n: int) -> int:
    return h * n >> 64


def mask_of(h: int) -> int:
    return MASKS[h % 256 % 220]


def multiply_add_shift(seed: int, first_word: int, h: int, ranges: int) -> int:
    a, b = word(seed, first_word) | 1, word(seed, first_word + 1)
    return (a * h + b) % 2**64 * ranges >> 64


def slot_of(seed: int, h: int, function: int, keys: int) -> int:
    return multiply_add_shift(seed, 4 + 2 * function, h, keys**2)


# Looking up a key, and what a reader must check

class File:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.header = read_header(data)
        self.checksum = integer(data, self.header.size - 8, 8)
        self.sections = read_sections(data, self.header)
        self.records = self.sections[RECORDS]
        self.width = slot_width(len(self.records))
        self.tagged = bool(self.header.required_flags & TAGGED)
        self.check_sizes()
        self.check_counts()
        dictionary = self.sections[DICTIONARY]
        try:
            self.decompressor = zstandard.ZstdDecompressor(
                zstandard.ZstdCompressionDict(dictionary) if dictionary else None)
        except zstandard.ZstdError as error:
            raise Damaged("dictionary") from error

    def check_sizes(self) -> None:
        sizes = {
            POINTERS: 4 * self.header.n,
            SLOTS: self.header.slot_count * self.width,
            BASES: 4 * ceiling(self.header.n, GROUP),
            SPARSE: 8 * ceiling(len(self.records), STRIDE),
            CHECKSUMS: 8 * ceiling(len(self.data) - len(self.sections[CHECKSUMS]), CHUNK),
        }
        require(all(len(self.sections[kind]) == sizes[kind] for kind in sizes), "section size")
        require(len(self.sections[DICTIONARY]) <= (2**20 if self.tagged else 0), "dictionary size")

    def check_counts(self) -> None:
        header = self.header
        require(header.n < 2**32 and (header.n or not self.records), "key count")
        require(header.n <= header.record_count <= len(self.records) // 2, "record count")
        require(header.n <= header.slot_count <= 4 * header.n, "slot count")
        require(header.longest_key <= MAX_KEY, "longest key")
        require(header.shard_number < max(1, header.shard_count) <= MAX_SHARDS, "shard fields")

    def verify(self) -> None:
        """Verifies every checksum that opening has not."""
        sums = self.sections[CHECKSUMS]
        require(checksum(sums) == self.header.checksum_of_checksums, "checksum of the checksums")
        require(chunk_checksums(self.data[:-len(sums)], self.header.size) == sums, "chunk checksum")

    def entry(self, section: int, i: int, size: int) -> int:
        return integer(self.sections[section], i * size, size)

    def pointer(self, bucket: int) -> Pointer:
        bits = self.entry(POINTERS, bucket, 4)
        return Pointer(bits & 15, bits >> 4 & 31, bits >> 9 & 0xfff, signed(bits >> 21, 11))

    def base(self, group: int) -> int:
        return signed(self.entry(BASES, group, 4), 32)

    def stored_from(self, at: int) -> Iterator[Record]:
        """The keys and stored values from this offset on."""
        while at < len(self.records):
            key_size, at = varint(self.records, at)
            stored_size, key_at = varint(self.records, at)
            require(key_size <= MAX_KEY and stored_size <= MAX_VALUE + self.tagged, "record size")
            value_at = key_at + key_size
            at = value_at + stored_size
            require(at <= len(self.records), "record end")
            yield self.records[key_at:value_at], self.records[value_at:at]

    def value(self, stored: bytes) -> bytes:
        return decode(stored, self.decompressor) if self.tagged else stored

    def get(self, key: bytes) -> list[bytes]:
        """Every value of a key, found through the hash index."""
        header = self.header
        if header.n == 0 or len(key) > header.longest_key:
            return []
        h = hash_of(header.seed, key)
        bucket = bucket_of(h, header.n)
        pointer = self.pointer(bucket)
        if mask_of(h) & ~pointer.filter:
            return []
        number = (2 * bucket + self.base(bucket // GROUP) + pointer.offset
                  + slot_of(header.seed, h, pointer.function, pointer.keys))
        require(0 <= number < header.slot_count, "slot number")
        slot = self.entry(SLOTS, number, self.width)
        if slot == 0:
            return []
        require(slot - 1 < len(self.records), "record offset")
        equal = itertools.takewhile(lambda record: record[0] == key, self.stored_from(slot - 1))
        return [self.value(stored) for _, stored in equal]

    def sparse_entry(self, j: int) -> int:
        offset = self.entry(SPARSE, j, 8)
        require(offset <= len(self.records), "sparse entry")
        return offset

    def scan(self, start: bytes = b"") -> Iterator[Record]:
        """The records whose keys are not less than `start`, found through the sparse index."""
        def too_far(j: int) -> bool:
            record = next(self.stored_from(self.sparse_entry(j)), None)
            return record is None or record[0] >= start

        before = bisect.bisect_left(range(len(self.sections[SPARSE]) // 8), True, key=too_far)
        for key, stored in self.stored_from(self.sparse_entry(before - 1) if before else 0):
            if key >= start:
                yield key, self.value(stored)


# Shard sets

def shard_of(routing_seed: int, key: bytes, count: int) -> int:
    return multiply_add_shift(routing_seed, 2, hash_of(routing_seed, key), count)


class Set:
    """It does not start again if a writer replaces the set while it is being opened."""

    def __init__(self, directory: Path) -> None:
        data = (directory / "fksdb.manifest").read_bytes()
        check_magic_and_version(data, SET_MAGIC)
        require(checksum(data[:-8]) == integer(data, len(data) - 8, 8), "manifest checksum")
        self.count, self.required_flags = integer(data, 12, 4), integer(data, 16, 4)
        if self.required_flags & ~COMPRESSED:
            raise Newer("required flag")
        require(1 <= self.count <= MAX_SHARDS and len(data) == 40 + 64 * self.count,
                "manifest size")
        self.routing_seed = integer(data, 24, 8)
        self.shards = [self.open_shard(directory, number, *entry)
                       for number, entry in enumerate(struct.iter_unpack("<48s2Q", data[32:-8]))]

    def open_shard(self, directory: Path, number: int, name: bytes, record_count: int,
                   header_checksum: int) -> File:
        require(re.match(rb"[\w-][\w.-]*\0", name), "shard name")
        path = directory / name.partition(b"\0")[0].decode()
        require(not path.is_symlink(), "shard is a link")
        shard = File(path.read_bytes())
        header = shard.header
        require(header.routing_seed == self.routing_seed and header.shard_count == self.count
                and header.shard_number == number and header.record_count == record_count
                and header.required_flags & COMPRESSED == self.required_flags
                and shard.checksum == header_checksum, "shard and manifest disagree")
        return shard

    def verify(self) -> None:
        for shard in self.shards:
            shard.verify()

    def get(self, key: bytes) -> list[bytes]:
        return self.shards[shard_of(self.routing_seed, key, self.count)].get(key)

    def scan(self, start: bytes = b"") -> Iterator[Record]:
        scans = [shard.scan(start) for shard in self.shards]
        return iter(heapq.merge(*scans, key=lambda record: record[0]))


def load(path: Path) -> File | Set:
    """Opens a file or a set, and verifies all its checksums."""
    database: File | Set = Set(path) if path.is_dir() else File(path.read_bytes())
    database.verify()
    return database


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    for found in load(Path(sys.argv[1])).get(os.fsencode(sys.argv[2])):
        sys.stdout.buffer.write(found + b"\n")
