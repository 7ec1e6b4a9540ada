"""A writer of uncompressed files from spec/format.md alone, and a way to forge any other file."""
import bisect
import itertools
import struct

import fksdb_reader as spec


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def pack(numbers, size):
    """Negative numbers are in two's complement."""
    return b"".join(number.to_bytes(size, "little", signed=number < 0) for number in numbers)


def sealed(data):
    return data + pack([spec.checksum(data)], 8)


def assemble(header, sections):
    """The file with these (type, bytes) sections, and a section table and checksums to match."""
    size = 120 + 24 * (len(sections) + 1)
    body = b"".join(data for _, data in sections)
    sums = spec.chunk_checksums(bytes(size) + body, size)
    table, offset = b"", size
    for kind, data in [*sections, (spec.CHECKSUMS, sums)]:
        table += struct.pack("<3Q", kind, offset, len(data))
        offset += len(data)
    header = header._replace(size=size, section_count=len(sections) + 1,
                             checksum_of_checksums=spec.checksum(sums))
    return sealed(spec.HEADER.pack(*header) + table) + body + sums


def forge(data, replaced=None, added=(), **fields):
    """A file with some sections replaced or added and some header fields changed."""
    file = spec.File(data)
    sections = {kind: file.sections[kind] for kind in range(1, 7)} | (replaced or {})
    return assemble(file.header._replace(**fields), [*sections.items(), *added])


def lowest_function(seed, hashes):
    for function in range(32):
        if len({spec.slot_of(seed, h, function, len(hashes)) for h in hashes}) == len(hashes):
            return function
    return None


def pack_pointers(pointers):
    return pack([keys | function << 4 | bits << 9 | offset % 2048 << 21
                 for keys, function, bits, offset in pointers], 4)


def bases_and_offsets(sizes):
    """For buckets with so many keys each, the base of each group and the offset of each bucket."""
    firsts = itertools.accumulate((keys**2 for keys in sizes[:-1]), initial=0)
    drifts = [first - 2 * i for i, first in enumerate(firsts)][:len(sizes)]
    bases = [sum(group) // len(group) for group in groups(drifts)]
    return bases, [drift - bases[i // spec.GROUP] for i, drift in enumerate(drifts)]


def groups(items):
    return [items[at:at + spec.GROUP] for at in range(0, len(items), spec.GROUP)]


def index(seed, first_records):
    """The pointers, slots and group bases for {key: offset}, or None if the seed does not pass."""
    n = len(first_records)
    buckets = [[] for _ in range(n)]
    for key, offset in first_records.items():
        h = spec.hash_of(seed, key)
        buckets[spec.bucket_of(h, n)].append((h, offset))
    sizes = [len(bucket) for bucket in buckets]
    group_slots = [sum(keys**2 for keys in group) for group in groups(sizes)]
    bases, offsets = bases_and_offsets(sizes)
    if (sum(group_slots) > 4 * n or any(keys > 15 for keys in sizes)
            or any(count > 2047 for count in group_slots)
            or any(not -2**31 <= base < 2**31 for base in bases)
            or any(abs(offset) > 1023 for offset in offsets)):
        return None
    pointers, slots = [], []
    for bucket, offset in zip(buckets, offsets):
        keys, first, bits = len(bucket), len(slots), 0
        function = lowest_function(seed, [h for h, _ in bucket])
        if function is None:
            return None
        slots += [0] * keys**2
        for h, record in bucket:
            slots[first + spec.slot_of(seed, h, function, keys)] = record + 1
            bits |= spec.mask_of(h)
        pointers.append(spec.Pointer(keys, function, bits, offset))
    return pointers, slots, bases


def write(records, seeds=range(1, 17)):
    """The file of (key, value) pairs in key order, with the first of the seeds that passes."""
    encoded = [varint(len(key)) + varint(len(value)) + key + value for key, value in records]
    offsets = list(itertools.accumulate(map(len, encoded), initial=0))
    first_records = {}
    for (key, _), offset in zip(records, offsets):
        first_records.setdefault(key, offset)
    seed, (pointers, slots, bases) = next(
        (seed, built) for seed in seeds if (built := index(seed, first_records)))
    sparse = [offsets[bisect.bisect_left(offsets, at)] for at in range(0, offsets[-1], spec.STRIDE)]
    value_bytes = sum(len(value) for _, value in records)
    header = spec.Header._make([0] * len(spec.Header._fields))._replace(
        magic=spec.MAGIC, version=1, seed=seed, n=len(first_records), record_count=len(records),
        slot_count=len(slots), key_bytes=sum(len(key) for key, _ in records),
        value_bytes=value_bytes, stored_bytes=value_bytes,
        longest_key=max(map(len, first_records), default=0))
    sections = [pack_pointers(pointers), pack(slots, spec.slot_width(offsets[-1])),
                b"".join(encoded), pack(bases, 4), pack(sparse, 8), b""]
    return assemble(header, list(enumerate(sections, 1)))
