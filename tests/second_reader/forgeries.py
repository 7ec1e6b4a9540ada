"""Files and sets at the edges of the rules on positions, metadata and the fixed layout.

All have true checksums, so that only the rule in question can refuse one.
"""
import fksdb_reader as spec
from fksdb_reader import BASES, METADATA, POINTERS, POSITIONS, RECORDS, SLOTS, SPARSE
from fksdb_writer import (assemble_set, forge, pack, pack_metadata, pack_pointers, write,
                          write_shard)

FEW = [(b"key%02d" % i, b"%03d" % i) for i in range(20)]
LONG = [(b"key%02d" % (i // 2), bytes(1750)) for i in range(40)] + [(b"last", bytes(9000))]
PLAIN, EMPTY_FIXED = write(FEW), write([], fixed=True)
LARGE, FIXED = spec.File(write(LONG)), spec.File(write(FEW, fixed=True))
TABLE, ENTRY = LARGE.sections[POSITIONS], pack_metadata([(b"a", b"b")])
USED_SLOTS = FIXED.sections[SLOTS][:FIXED.header.slot_count]
FIRST_USED = next(at for at, slot in enumerate(USED_SLOTS) if slot)


def with_position(j, change):
    positions = LARGE.positions()
    positions[j] += change
    return forge(LARGE.data, {POSITIONS: pack(positions, 4)})


def with_metadata(*entries):
    return forge(PLAIN, {METADATA: pack_metadata(entries)})


def with_numbers(numbers, text):
    return forge(PLAIN, {METADATA: pack(numbers, 4) + text})


def with_slot(at, slot):
    slots = bytearray(FIXED.sections[SLOTS])
    slots[at] = slot
    return forge(FIXED.data, {SLOTS: bytes(slots)})


def with_record_base(change):
    """The slots make up for the change."""
    padding = FIXED.sections[SLOTS][len(USED_SLOTS):]
    return forge(FIXED.data, {SLOTS: bytes(slot and slot - change for slot in USED_SLOTS) + padding,
                              BASES: pack([FIXED.base(0), FIXED.record_base(0) + change], 4)})


def with_first_records(*numbers):
    records = [key + value for key, value in FIXED.scan()]
    return forge(FIXED.data, {RECORDS: b"".join([records[i] for i in numbers]
                                                + records[len(numbers):])})


def without_filters():
    pointers = [FIXED.pointer(i)._replace(filter=0) for i in range(FIXED.header.n)]
    return forge(FIXED.data, {POINTERS: pack_pointers(pointers)})


def two_shards(first, second, records=FEW):
    """Each is written with its own options, and the second from its own records."""
    return assemble_set([write_shard(FEW, 0, 2, **first), write_shard(records, 1, 2, **second)])


def a_spare_slot():
    """An empty slot of a bucket with several keys, so that it can name a record of that bucket."""
    bucket = next(i for i in range(FIXED.header.n) if FIXED.pointer(i).keys > 1)
    first = FIXED.first_slot(bucket)
    return with_slot(USED_SLOTS.index(0, first), next(filter(None, USED_SLOTS[first:])))


IS_FIXED = {"fixed": True}

# name: (the file, its records in order)
UNUSUAL = {
    "positions in a small file": (forge(PLAIN, {POSITIONS: pack([0], 4)}), FEW),
    "no positions in a large file": (forge(LARGE.data, {POSITIONS: None}), LONG),
    "positions last": (forge(LARGE.data, {POSITIONS: None},
                             [(METADATA, ENTRY), (8, b"?"), (POSITIONS, TABLE)]), LONG),
    "longest text": (with_metadata((b"a", bytes(2**20 - 1))), FEW),
    "unknown reserved name": (with_metadata((b"fksdb.later", b"\0\xff")), FEW),
    "unknown type": (with_metadata((b"fksdb.key_type", b"later")), FEW),
    "type that does not fit": (with_metadata((b"fksdb.value_type", b"u64")), FEW),
    "another record base": (with_record_base(100), list(FIXED.scan())),
    "fixed with an unknown section": (forge(FIXED.data, added=[(8, b"?")]), list(FIXED.scan())),
    "any byte as the empty record": (forge(write([(b"", b"")], fixed=True), {RECORDS: b"?"}),
                                     [(b"", b"")]),
}

# name: (the second reader's rule, fksdb-check's rule, the file or set)
BROKEN = {
    "first position": ("positions", "positions", with_position(0, 1)),
    "low position": ("positions", "positions", with_position(5, -1)),
    "high position": ("positions", "positions", with_position(5, 1)),
    "position of R": ("positions", "positions", with_position(-1, -1)),
    "position beyond n": ("positions", "positions", with_position(-1, 1)),
    "short positions": ("section size", "header", forge(LARGE.data, {POSITIONS: TABLE[:-4]})),
    "long positions": ("section size", "header", forge(LARGE.data, {POSITIONS: TABLE + bytes(4)})),
    "empty positions": ("empty section", "header", forge(write([]), {POSITIONS: b""})),
    "positions twice": ("repeated section", "header",
                        forge(LARGE.data, added=[(POSITIONS, TABLE)])),

    "empty metadata": ("empty section", "header", forge(PLAIN, {METADATA: b""})),
    "metadata twice": ("repeated section", "header", forge(PLAIN, added=[(METADATA, ENTRY)] * 2)),
    "huge metadata": ("metadata size", "header", forge(PLAIN, {METADATA: bytes(5 + 9 * 2**20)})),
    "no room for a count": ("metadata count", "metadata", with_numbers([], b"\1")),
    "no entries": ("metadata count", "metadata", with_metadata()),
    "too many entries": ("metadata count", "metadata", with_numbers([2**29, 1, 2], b"ab")),
    "long text": ("metadata size", "metadata", with_metadata((b"a", bytes(2**20)))),
    "falling ends": ("metadata ends", "metadata", with_numbers([2, 2, 1, 3, 4], b"abcd")),
    "end beyond the text": ("metadata ends", "metadata", with_numbers([1, 1, 3], b"ab")),
    "text beyond the end": ("metadata ends", "metadata", with_numbers([1, 1, 2], b"abc")),
    "empty name": ("metadata name", "metadata", with_metadata((b"", b"b"))),
    "zero in a name": ("metadata name", "metadata", with_metadata((b"a\0", b"b"))),
    "equal names": ("metadata order", "metadata", with_metadata((b"a", b"1"), (b"a", b"2"))),
    "falling names": ("metadata order", "metadata", with_metadata((b"\x80", b""), (b"a", b""))),

    **{f"flags {flags}": ("fixed does not stand alone", "header",
                          forge(FIXED.data, required_flags=flags)) for flags in (5, 6, 7)},
    "fixed with positions": ("positions in the fixed layout", "header",
                             forge(FIXED.data, {POSITIONS: pack([0], 4)})),
    "fixed with a sparse index": ("section size", "header", forge(FIXED.data, {SPARSE: bytes(8)})),
    "no record bases": ("section size", "header",
                        forge(FIXED.data, {BASES: FIXED.sections[BASES][:4]})),
    "no padding": ("section size", "header", forge(FIXED.data, {SLOTS: USED_SLOTS})),
    "too much padding": ("section size", "header",
                         forge(FIXED.data, {SLOTS: FIXED.sections[SLOTS] + bytes(64)})),
    "more records than keys": ("record count", "header", forge(FIXED.data, record_count=21)),
    "key bytes": ("fixed key size", "header", forge(FIXED.data, key_bytes=101)),
    "key size without keys": ("fixed key size", "header", forge(EMPTY_FIXED, longest_key=1)),
    "value bytes without keys": ("fixed value size", "header",
                                 forge(EMPTY_FIXED, value_bytes=1, stored_bytes=1)),
    "fraction of a value": ("fixed value size", "header",
                            forge(FIXED.data, value_bytes=61, stored_bytes=61)),
    "stored bytes": ("fixed value size", "header", forge(FIXED.data, stored_bytes=80)),
    "long records": ("fixed records size", "header",
                     forge(FIXED.data, {RECORDS: FIXED.records + bytes(8)})),
    "start of the padding": ("padding", "padding", with_slot(len(USED_SLOTS), 1)),
    "end of the padding": ("padding", "padding", with_slot(-1, 1)),
    "falling hashes": ("hash order", "key-order", with_first_records(1, 0)),
    "equal hashes": ("hash order", "key-order", with_first_records(0, 0)),
    "record below 0": ("record number", "unreachable-key", with_slot(FIRST_USED, 1)),
    "record beyond n": ("record number", "unreachable-key", with_slot(FIRST_USED, 255)),
    "another record": ("unreachable key", "unreachable-key",
                       with_slot(FIRST_USED, USED_SLOTS[FIRST_USED] + 1)),
    "no filter": ("unreachable key", "filter", without_filters()),
    "spare slot": ("stray slot", "slot-use", a_spare_slot()),

    "other metadata": ("shards differ in metadata", "shard",
                       two_shards({"metadata": {b"a": b"1"}}, {"metadata": {b"a": b"2"}})),
    "metadata in the first shard": ("shards differ in metadata", "shard",
                                    two_shards({"metadata": {b"a": b"1"}}, {})),
    "metadata in an empty shard": ("shards differ in metadata", "shard",
                                   two_shards({}, {"metadata": {b"a": b"1"}}, [])),
    "other key size": ("shards differ in shape", "shard",
                       two_shards(IS_FIXED, IS_FIXED, [(key + b"!", value) for key, value in FEW])),
    "other value size": ("shards differ in shape", "shard",
                         two_shards(IS_FIXED, IS_FIXED, [(key, b"") for key, _ in FEW])),
    "one shard not fixed": ("shard and manifest disagree", "shard", two_shards(IS_FIXED, {})),
}
