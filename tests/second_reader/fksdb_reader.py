#!/usr/bin/python3
"""A second reader of fksdb files and sets, written from spec/format.md alone and in its order.

It shows that the page is true and complete, so it must take nothing from the C source. It is
plain rather than fast, and reads a whole file into memory.

usage: fksdb_reader.py PATH KEY
"""
import bisect
import collections
import heapq
import itertools
import os
import re
import struct
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import xxhash
import zstandard
from fksdb_hash import bucket_of, hash_of, mask_of, shard_of, slot_of, word
from fksdb_layout import (ALIGNMENT, BASES, CHECKSUMS, CHUNK, COMPRESSED, DICTIONARY, FIXED, GROUP,
                          HEADER, MAGIC, MAX_KEY, MAX_SHARDS, MAX_TEXT, MAX_VALUE, METADATA,
                          OPTIONAL, PAGE_INDEX, POINTERS, POSITIONS, RECORDS, SET_MAGIC, SLOT_BIAS,
                          SLOTS, SPARSE, STRIDE, TAGGED, Damaged, Header, Newer, Pointer, ceiling,
                          check_magic_and_version, checksum, chunk_checksums, decode, integer,
                          read_header, read_metadata, read_sections, require, signed, slot_width,
                          varint)
from fksdb_pages import PageIndex, expect

# A user needs this module alone, so it also offers the names that it has no use for itself.
__all__ = ["File", "Set", "load", "HEADER", "MAGIC", "OPTIONAL", "Header", "word"]

Record = tuple[bytes, bytes]


# Looking up a key, and what a reader must check

class File:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.header = read_header(data)
        self.checksum = integer(data, self.header.size - 8, 8)
        self.sections = read_sections(data, self.header)
        self.records = self.sections[RECORDS]
        self.fixed = bool(self.header.required_flags & FIXED)
        self.width = 1 if self.fixed else slot_width(len(self.records))
        self.shape = self.header.longest_key, self.header.value_bytes // max(self.header.n, 1)
        self.record_size = max(sum(self.shape), 1)  # like the shape, only for the fixed layout
        self.tagged = bool(self.header.required_flags & TAGGED)
        self.check_sizes()
        self.check_counts()
        self.page_index = None
        if PAGE_INDEX in self.sections:
            self.page_index = PageIndex(self.sections[PAGE_INDEX], len(self.records))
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
        if self.fixed:
            sizes[SLOTS] += -(self.header.size + sizes[POINTERS] + sizes[SLOTS]) % ALIGNMENT
            sizes |= {BASES: 2 * sizes[BASES], SPARSE: 0}
            require(POSITIONS not in self.sections, "positions in the fixed layout")
        if POSITIONS in self.sections:
            sizes[POSITIONS] = sizes[SPARSE] // 2
        if PAGE_INDEX in self.sections:
            require(len(self.sections[PAGE_INDEX]) >= 34, "page index size")
            require(sizes[SPARSE], "page index without a sparse index")
        require(len(self.sections.get(METADATA, b"")) <= 4 + 9 * MAX_TEXT, "metadata size")
        require(all(len(self.sections[kind]) == sizes[kind] for kind in sizes), "section size")
        require(len(self.sections[DICTIONARY]) <= (2**20 if self.tagged else 0), "dictionary size")

    def check_counts(self) -> None:
        header = self.header
        require(header.n < 2**32 and (header.n or not self.records), "key count")
        if self.fixed:
            self.check_shape()
        else:
            require(header.n <= header.record_count <= len(self.records) // 2, "record count")
        require(header.n <= header.slot_count <= 4 * header.n, "slot count")
        require(header.longest_key <= MAX_KEY, "longest key")
        require(header.shard_number < max(1, header.shard_count) <= MAX_SHARDS, "shard fields")

    def check_shape(self) -> None:
        header, (k, v) = self.header, self.shape
        require(header.record_count == header.n, "record count")
        require(header.key_bytes == header.n * k and (header.n or not k), "fixed key size")
        require(header.value_bytes == header.stored_bytes == header.n * v and v <= MAX_VALUE,
                "fixed value size")
        require(len(self.records) == header.n * self.record_size, "fixed records size")

    def verify(self) -> None:
        """Verifies the checksums that opening has not, optional sections and a fixed layout."""
        sums = self.sections[CHECKSUMS]
        require(checksum(sums) == self.header.checksum_of_checksums, "checksum of the checksums")
        require(chunk_checksums(self.data[:-len(sums)], self.header.size) == sums, "chunk checksum")
        self.metadata()
        if POSITIONS in self.sections:
            require(self.positions() == self.counted_positions(), "positions")
        if self.page_index:
            self.page_index.verify(self.first_records())
        if self.fixed:
            self.verify_fixed()

    def verify_fixed(self) -> None:
        header = self.header
        require(not any(self.sections[SLOTS][header.slot_count:]), "padding")
        hashes = [hash_of(header.seed, key) for key, _ in self.stored_from(0)]
        require(hashes == sorted(set(hashes)), "hash order")
        sizes = collections.Counter(bucket_of(h, header.n) for h in hashes)
        first = 0
        for bucket in range(header.n):
            pointer = self.pointer(bucket)
            require(pointer.keys == sizes[bucket] and self.first_slot(bucket) == first, "pointer")
            require(pointer.keys or not (pointer.filter or pointer.function), "pointer")
            first += pointer.keys**2
        require(first == header.slot_count, "slot count")
        require(all(sum(sizes[i]**2 for i in range(at, at + GROUP)) <= 2047
                    for at in range(0, header.n, GROUP)), "group size")
        require(all(self.find(h) == number * self.record_size for number, h in enumerate(hashes)),
                "unreachable key")
        require(sum(map(bool, self.sections[SLOTS])) == header.n, "stray slot")

    def metadata(self) -> dict[bytes, bytes]:
        return read_metadata(self.sections[METADATA]) if METADATA in self.sections else {}

    def entry(self, section: int, i: int, size: int) -> int:
        return integer(self.sections[section], i * size, size)

    def pointer(self, bucket: int) -> Pointer:
        bits = self.entry(POINTERS, bucket, 4)
        return Pointer(bits & 15, bits >> 4 & 31, bits >> 9 & 0xfff, signed(bits >> 21, 11))

    def base(self, group: int) -> int:
        return signed(self.entry(BASES, group, 4), 32)

    def record_base(self, group: int) -> int:
        return self.base(ceiling(self.header.n, GROUP) + group)

    def first_slot(self, bucket: int) -> int:
        return 2 * bucket + self.base(bucket // GROUP) + self.pointer(bucket).offset

    def record_at(self, at: int) -> tuple[Record, int]:
        """The key and stored value at this offset, and the offset of the next record."""
        if self.fixed:
            k, v = self.shape
            return (self.records[at:at + k], self.records[at + k:at + k + v]), at + self.record_size
        key_size, at = varint(self.records, at)
        stored_size, key_at = varint(self.records, at)
        require(key_size <= MAX_KEY and stored_size <= MAX_VALUE + self.tagged, "record size")
        value_at = key_at + key_size
        at = value_at + stored_size
        require(at <= len(self.records), "record end")
        return (self.records[key_at:value_at], self.records[value_at:at]), at

    def stored_from(self, at: int) -> Iterator[Record]:
        """The keys and stored values from this offset on."""
        while at < len(self.records):
            record, at = self.record_at(at)
            yield record

    def keys_from(self, at: int) -> Iterator[tuple[int, bytes]]:
        """The offset and key of the record at this offset, and of each later key's first record."""
        previous = None
        while at < len(self.records):
            (key, _), end = self.record_at(at)
            if key != previous:
                yield at, key
            at, previous = end, key

    def first_records(self) -> dict[int, bytes]:
        return dict(self.keys_from(0))

    def value(self, stored: bytes) -> bytes:
        return decode(stored, self.decompressor) if self.tagged else stored

    def find(self, h: int) -> int | None:
        """The offset of the record that the index names for a hash, if it names one."""
        header = self.header
        bucket = bucket_of(h, header.n)
        pointer = self.pointer(bucket)
        if mask_of(h) & ~pointer.filter:
            return None
        number = self.first_slot(bucket) + slot_of(header.seed, h, pointer.function, pointer.keys)
        require(0 <= number < header.slot_count, "slot number")
        slot = self.entry(SLOTS, number, self.width)
        if slot == 0:
            return None
        if self.fixed:
            record = bucket + self.record_base(bucket // GROUP) + slot - SLOT_BIAS
            require(0 <= record < header.n, "record number")
            return record * self.record_size
        require(slot - 1 < len(self.records), "record offset")
        return slot - 1

    def get(self, key: bytes) -> list[bytes]:
        """Every value of a key, found through the hash index."""
        header = self.header
        if header.n == 0 or len(key) > header.longest_key:
            return []
        if self.fixed and len(key) != header.longest_key:
            return []
        at = self.find(hash_of(header.seed, key))
        return [] if at is None else self.values_at(at, key)

    def values_at(self, at: int, key: bytes) -> list[bytes]:
        equal = itertools.takewhile(lambda record: record[0] == key, self.stored_from(at))
        return [self.value(stored) for _, stored in equal]

    def sparse_entry(self, j: int) -> int:
        offset = self.entry(SPARSE, j, 8)
        require(offset <= len(self.records), "sparse entry")
        return offset

    def seek_by_sparse_index(self, key: bytes) -> int:
        """An offset before which all keys are smaller."""
        def too_far(j: int) -> bool:
            record = next(self.stored_from(self.sparse_entry(j)), None)
            return record is None or record[0] >= key

        before = bisect.bisect_left(range(len(self.sections[SPARSE]) // 8), True, key=too_far)
        return self.sparse_entry(before - 1) if before else 0

    def floor_by_page_index(self, key: bytes) -> tuple[int, bytes] | None:
        """The offset of the first record of the greatest key that is not greater, and that key.

        The records on both sides confirm the answer, so that it rests on no separator.
        """
        assert self.page_index
        before, mark, after = self.page_index.locate(key)
        for start in mark, before:
            found = None
            for at, other in self.keys_from(start):
                if other > key:
                    break
                expect(at < after, "high separator")
                found = at, other
            if found:
                return found
        expect(before == 0, "low separator")
        return None

    def get_by_page_index(self, key: bytes) -> list[bytes]:
        found = self.floor_by_page_index(key)
        return self.values_at(found[0], key) if found else []

    def floor(self, key: bytes) -> bytes | None:
        """The greatest key that is not greater. It takes a page index."""
        found = self.floor_by_page_index(key)
        return found[1] if found else None

    def scan(self, start: bytes = b"") -> Iterator[Record]:
        """The records whose keys are not less than `start`, through the page index if there is one.

        The fixed layout has no key order, so it gives all its records, as they lie in the file.
        """
        if self.fixed and start:
            raise ValueError("the fixed layout has no key order")
        if self.page_index:
            at, _ = self.floor_by_page_index(start) or (0, None)
        else:
            at = self.seek_by_sparse_index(start)
        for key, stored in self.stored_from(at):
            if key >= start:
                yield key, self.value(stored)

    def counted_positions(self) -> list[int]:
        """The table of positions, worked out from the records."""
        positions = {len(self.records): self.header.n}
        at, position, previous = 0, -1, None
        while at < len(self.records):
            (key, _), end = self.record_at(at)
            position += key != previous
            positions[at] = position
            at, previous = end, key
        entries = [self.sparse_entry(j) for j in range(len(self.sections[SPARSE]) // 8)]
        require(all(entry in positions for entry in entries), "sparse entry")
        return [positions[entry] for entry in entries]

    def positions(self) -> list[int]:
        if POSITIONS not in self.sections:
            return self.counted_positions()
        return [position for position, in struct.iter_unpack("<I", self.sections[POSITIONS])]

    def key_at(self, position: int) -> bytes:
        if not 0 <= position < self.header.n:
            raise IndexError(position)
        if self.fixed:
            return self.record_at(position * self.record_size)[0][0]
        table = self.positions()
        j = max(bisect.bisect_left(table, position) - 1, 0)
        keys = itertools.groupby(key for key, _ in self.stored_from(self.sparse_entry(j)))
        for reached, (key, _) in enumerate(keys, table[j]):
            if reached == position:
                return key
        raise Damaged("positions")


# Shard sets

class Set:
    """It does not start again if a writer replaces the set while it is being opened."""

    def __init__(self, directory: Path) -> None:
        data = (directory / "fksdb.manifest").read_bytes()
        check_magic_and_version(data, SET_MAGIC)
        require(checksum(data[:-8]) == integer(data, len(data) - 8, 8), "manifest checksum")
        self.count, self.required_flags = integer(data, 12, 4), integer(data, 16, 4)
        if self.required_flags & ~(COMPRESSED | FIXED):
            raise Newer("required flag")
        require(self.required_flags <= FIXED, "fixed does not stand alone")
        self.fixed = bool(self.required_flags & FIXED)
        require(1 <= self.count <= MAX_SHARDS and len(data) == 40 + 64 * self.count,
                "manifest size")
        self.routing_seed = integer(data, 24, 8)
        self.shards = [self.open_shard(directory, number, *entry)
                       for number, entry in enumerate(struct.iter_unpack("<48s2Q", data[32:-8]))]

    def open_shard(self, directory: Path, number: int, name: bytes, record_count: int,
                   header_checksum: int) -> File:
        require(re.match(rb"[\w-][\w.-]*\0", name), "shard name")
        path = directory / name.partition(b"\0")[0].decode()
        shard = File(path.read_bytes())
        header = shard.header
        require(header.routing_seed == self.routing_seed and header.shard_count == self.count
                and header.shard_number == number and header.record_count == record_count
                and header.required_flags & (COMPRESSED | FIXED) == self.required_flags
                and shard.checksum == header_checksum, "shard and manifest disagree")
        return shard

    def verify(self) -> None:
        for shard in self.shards:
            shard.verify()
        require(len({shard.sections.get(METADATA) for shard in self.shards}) == 1,
                "shards differ in metadata")
        if self.fixed:
            require(len({shard.shape for shard in self.shards if shard.header.n}) <= 1,
                    "shards differ in shape")
            require(all(shard_of(self.routing_seed, key, self.count) == number
                        for number, shard in enumerate(self.shards) for key, _ in shard.scan()),
                    "key in another shard")

    def metadata(self) -> dict[bytes, bytes]:
        return self.shards[0].metadata()

    def key_at(self, position: int) -> bytes:
        for shard in self.shards:
            if position < shard.header.n:
                return shard.key_at(position)
            position -= shard.header.n
        raise IndexError(position)

    def get(self, key: bytes) -> list[bytes]:
        return self.shards[shard_of(self.routing_seed, key, self.count)].get(key)

    def scan(self, start: bytes = b"") -> Iterator[Record]:
        scans = [shard.scan(start) for shard in self.shards]
        if self.fixed:
            return itertools.chain(*scans)
        return iter(heapq.merge(*scans, key=lambda record: record[0]))


def load(path: Path) -> File | Set:
    """Opens a file or a set, and verifies it."""
    database: File | Set = Set(path) if path.is_dir() else File(path.read_bytes())
    database.verify()
    return database


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    for found in load(Path(sys.argv[1])).get(os.fsencode(sys.argv[2])):
        sys.stdout.buffer.write(found + b"\n")


def digest(records: Iterable[tuple[bytes, bytes]]) -> bytes:
    """Of (key, value) pairs, as a patch states it."""
    def hashed(data: bytes) -> bytes:
        return xxhash.xxh3_128_intdigest(data).to_bytes(16, "little")

    low = high = 0
    earlier: dict[bytes, int] = {}
    for key, value in records:
        earlier[key] = earlier.get(key, -1) + 1
        halves = struct.unpack(
            "<2Q", hashed(hashed(key) + hashed(value) + struct.pack("<Q", earlier[key])))
        low, high = low + halves[0], high + halves[1]
    return b"%016x%016x" % (high % 2**64, low % 2**64)
