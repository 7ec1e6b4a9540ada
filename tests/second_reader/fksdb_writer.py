"""A writer of uncompressed files and sets from spec/format.md alone, and a way to forge others."""
import bisect
import collections
import itertools
import struct

import fksdb_reader as spec
from fksdb_pages import Mark, common_prefix

POSITIONS_ABOVE = PAGE_INDEX_ABOVE = 65536
PAGE, NODE_ENTRIES, MARK_COST, ENTRY_TEXT = 4096, 64, 16, 4096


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


def aligned(sections, slot_count):
    """The (type, bytes) sections of a fixed file, with the padding that its slots need."""
    pointers, (_, slots), *others = sections
    end = 120 + 24 * (len(sections) + 1) + len(pointers[1]) + slot_count
    return [pointers, (spec.SLOTS, slots[:slot_count] + bytes(-end % spec.ALIGNMENT)), *others]


def forge(data, replaced=None, added=(), **fields):
    """A file with some sections replaced, removed (by None) or added, and header fields changed.

    A fixed file's records stay aligned, unless its slots are replaced.
    """
    file, replaced = spec.File(data), replaced or {}
    known = {kind: file.sections.get(kind)
             for kind in (*range(1, 7), *spec.OPTIONAL)} | replaced
    sections = [(kind, body) for kind, body in [*known.items(), *added] if body is not None]
    if file.fixed and spec.SLOTS not in replaced:
        sections = aligned(sections, file.header.slot_count)
    return assemble(file.header._replace(**fields), sections)


def pack_metadata(entries):
    """The section of these (name, value) pairs, in the order given."""
    pieces = [piece for entry in entries for piece in entry]
    return pack([len(entries), *itertools.accumulate(map(len, pieces))], 4) + b"".join(pieces)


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


def index(seed, slot_values):
    """The pointers, slots and group bases for {key: slot}, or None if the seed does not pass."""
    n = len(slot_values)
    buckets = [[] for _ in range(n)]
    for key, slot in slot_values.items():
        h = spec.hash_of(seed, key)
        buckets[spec.bucket_of(h, n)].append((h, slot))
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
        for h, slot in bucket:
            slots[first + spec.slot_of(seed, h, function, keys)] = slot
            bits |= spec.mask_of(h)
        pointers.append(spec.Pointer(keys, function, bits, offset))
    return pointers, slots, bases


def shortest_separator(before, key):
    return key[:common_prefix(before, key) + 1]


def choose_marks(keys, records_start, records_size):
    """`keys` is {offset of its first record: key}, and the records start there in the file."""
    marks, costs, texts = [Mark(0, b"")], 0, collections.Counter()
    for (earlier, before), (offset, key) in itertools.pairwise(keys.items()):
        if (records_start + earlier) // PAGE == (records_start + offset) // PAGE:
            continue
        separator = shortest_separator(before, key)
        # At the level that takes the separator, each entry stands for this many marks.
        span = 1
        while len(marks) % (span * NODE_ENTRIES) == 0:
            span *= NODE_ENTRIES
        text = len(separator) - common_prefix(marks[-span].separator, separator) - 1
        node_number, entries = divmod(len(marks) // span, NODE_ENTRIES)
        if (texts[span, node_number] + text <= 65535 + entries * ENTRY_TEXT
                and costs + MARK_COST + text <= min(records_size, offset + 2**19) // 64):
            marks.append(Mark(offset, separator))
            costs += MARK_COST + text
            texts[span, node_number] += text
    return marks


def tree_of(marks, sizes=(NODE_ENTRIES,)):
    """Nested lists of marks. The nodes take their numbers of entries from `sizes` in turn."""
    level, sizes = marks, itertools.cycle(sizes)
    while True:
        items = iter(level)
        level = list(iter(lambda: list(itertools.islice(items, next(sizes))), []))
        if len(level) == 1:
            return level[0]


def pack_node(level, before, after, separators, targets):
    entries, text = [bytes(6)], b""
    for previous, separator in itertools.pairwise(separators):
        shared = common_prefix(previous, separator)
        text += separator[shared + 1:]
        entries.append(bytes([separator[shared]]) + pack([shared], 2) + pack([len(text)], 3))
    return (bytes([level, len(targets)]) + pack([before, after], 6)
            + b"".join(entry + pack([target], 6) for entry, target in zip(entries, targets)) + text)


def marks_below(tree):
    return [tree] if isinstance(tree, Mark) else [m for child in tree for m in marks_below(child)]


def pack_page_index(tree, records_size):
    """The section for nested lists of marks, with children before their parents."""
    around = [0, *(mark.offset for mark in marks_below(tree)), records_size]
    section, passed = bytearray(), 0

    def add(node):
        """Gives the node's level, its first separator and its offset."""
        nonlocal passed
        if isinstance(node[0], Mark):
            level, neighbours = 0, (around[passed], around[passed + len(node) + 1])
            targets, separators = zip(*node)
            passed += len(node)
        else:
            levels, separators, targets = zip(*[add(child) for child in node])
            level, neighbours = levels[0] + 1, (0, 0)
        offset = len(section)
        section.extend(pack_node(level, *neighbours, separators, targets))
        return level, separators[0], offset

    _, _, root = add(tree)
    return bytes(section) + pack([root], 8)


def with_page_index(sections, records):
    """Its marks depend on where the records start, and so on the number of sections."""
    sizes = {kind: len(body) for kind, body in sections}
    size = sizes[spec.RECORDS]
    if size <= PAGE_INDEX_ABOVE:
        return sections
    start = 120 + 24 * (len(sections) + 2) + sizes[spec.POINTERS] + sizes[spec.SLOTS]
    offsets, at = {}, 0
    for key, value in records:
        offsets.setdefault(key, at)
        at += len(varint(len(key)) + varint(len(value))) + len(key) + len(value)
    marks = choose_marks({at: key for key, at in offsets.items()}, start, size)
    place = list(sizes).index(spec.POSITIONS) + 1
    return [*sections[:place], (spec.PAGE_INDEX, pack_page_index(tree_of(marks), size)),
            *sections[place:]]


def sorted_sections(seed, records):
    """The slot count and the sections, or None if the seed does not pass."""
    encoded = [varint(len(key)) + varint(len(value)) + key + value for key, value in records]
    offsets = list(itertools.accumulate(map(len, encoded), initial=0))
    slot_values = {}
    for (key, _), offset in zip(records, offsets):
        slot_values.setdefault(key, offset + 1)
    if not (built := index(seed, slot_values)):
        return None
    pointers, slots, bases = built
    numbers = [bisect.bisect_left(offsets, at) for at in range(0, offsets[-1], spec.STRIDE)]
    sections = list(enumerate([
        pack_pointers(pointers), pack(slots, spec.slot_width(offsets[-1])), b"".join(encoded),
        pack(bases, 4), pack([offsets[number] for number in numbers], 8), b""], 1))
    if offsets[-1] > POSITIONS_ABOVE:
        of_key = {key: position for position, key in enumerate(slot_values)}
        positions = [of_key[key] for key, _ in records] + [len(of_key)]
        sections.append((spec.POSITIONS, pack([positions[number] for number in numbers], 4)))
    return len(slots), sections


def fixed_sections(seed, records):
    """The slot count and the sections without padding, or None if the seed does not pass."""
    n = len(records)
    records = sorted(records, key=lambda record: spec.hash_of(seed, record[0]))
    buckets = [spec.bucket_of(spec.hash_of(seed, key), n) for key, _ in records]
    drifts = [bisect.bisect_left(buckets, i) - i for i in range(n)]
    record_bases = [sum(group) // len(group) for group in groups(drifts)]
    slot_values = {key: number - i - record_bases[i // spec.GROUP] + spec.SLOT_BIAS
                   for number, ((key, _), i) in enumerate(zip(records, buckets))}
    if (any(not -2**31 <= base < 2**31 for base in record_bases)
            or any(not 1 <= slot <= 255 for slot in slot_values.values())
            or not (built := index(seed, slot_values))):
        return None
    pointers, slots, bases = built
    return len(slots), list(enumerate([
        pack_pointers(pointers), bytes(slots),
        b"".join(key + value or b"\0" for key, value in records),
        pack(bases + record_bases, 4), b"", b""], 1))


def write(records, seeds=range(1, 17), metadata=None, fixed=False, **fields):
    """The file of (key, value) pairs, with the first of the seeds that passes.

    The pairs must be in key order, unless the layout is fixed. `fields` go into the header.
    """
    make_sections = fixed_sections if fixed else sorted_sections
    seed, (slot_count, sections) = next(
        (seed, built) for seed in seeds if (built := make_sections(seed, records)))
    if metadata:
        sections.append((spec.METADATA, pack_metadata(sorted(metadata.items()))))
    if not fixed:
        sections = with_page_index(sections, records)
    keys = [key for key, _ in records]
    value_bytes = sum(len(value) for _, value in records)
    header = spec.Header._make([0] * len(spec.Header._fields))._replace(
        magic=spec.MAGIC, version=1, required_flags=spec.FIXED if fixed else 0, seed=seed,
        n=len(set(keys)), record_count=len(records), slot_count=slot_count,
        key_bytes=sum(map(len, keys)), value_bytes=value_bytes, stored_bytes=value_bytes,
        longest_key=max(map(len, keys), default=0), **fields)
    return assemble(header, aligned(sections, slot_count) if fixed else sections)


def write_shard(records, number, count, **options):
    """The shard with those of the records that belong to it."""
    own = [record for record in records if spec.shard_of(1, record[0], count) == number]
    return write(own, routing_seed=1, shard_count=count, shard_number=number, **options)


def assemble_set(shards):
    """{file name: bytes} for the set of these shards, with a manifest that follows the first."""
    files = [spec.File(shard) for shard in shards]
    names = [f"shard-{i:05}-{file.checksum:016x}.fksdb" for i, file in enumerate(files)]
    first = files[0].header
    manifest = spec.SET_MAGIC + struct.pack(
        "<4IQ", 1, len(files), first.required_flags & ~spec.TAGGED, 0, first.routing_seed)
    for name, file in zip(names, files):
        manifest += struct.pack("<48s2Q", name.encode(), file.header.record_count, file.checksum)
    return {"fksdb.manifest": sealed(manifest), **dict(zip(names, shards))}


def write_set(records, count, **options):
    return assemble_set([write_shard(records, i, count, **options) for i in range(count)])
