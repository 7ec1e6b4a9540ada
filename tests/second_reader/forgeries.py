"""Files and sets at the edges of the rules on optional sections and the fixed layout.

All have true checksums, so that only the rule in question can refuse one.
"""
import fksdb_reader as spec
from fksdb_pages import ENTRY_SIZE, NODE_HEAD, ROOT_SIZE, Mark
from fksdb_reader import BASES, METADATA, PAGE_INDEX, POINTERS, POSITIONS, RECORDS, SLOTS, SPARSE
from fksdb_writer import (assemble_set, forge, pack, pack_metadata, pack_node, pack_page_index,
                          pack_pointers, tree_of, write, write_shard)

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

# Each key has two records, and there is room for absent keys between any two.
PAGED_RECORDS = [(b"key%03d/tail" % (i // 2 * 7), b"%03d" % i * 140) for i in range(180)]
# Opening a file reads its first page, and a hash index that ends there is preferred for finds.
FILLER = [(b"key999/%03d" % i, b"") for i in range(600)]
PAGED_RECORDS += FILLER
PAGED = spec.File(write(PAGED_RECORDS))
R, KEY_AT = len(PAGED.records), PAGED.first_records()
KEY_BEFORE = dict(zip(list(KEY_AT)[1:], KEY_AT.values()))
EVERY_KEY = [Mark(at, key if at else b"") for at, key in KEY_AT.items()][:-len(FILLER)]
# In nodes of three, these 18 make three levels. The separator of mark 9 is in the root, that of
# mark 3 in the level below, and that of mark 4 in a leaf.
MARKS = EVERY_KEY[::5]
PLACES = {"a leaf": 4, "a middle node": 3, "the root": 9, "the last mark": 17}


def with_tree(tree):
    return forge(PAGED.data, {PAGE_INDEX: pack_page_index(tree, R)})


def with_marks(marks, sizes=(3,)):
    return with_tree(tree_of(marks, sizes))


def with_mark(i, **fields):
    return with_marks([*MARKS[:i], MARKS[i]._replace(**fields), *MARKS[i + 1:]])


def with_separators(separator_at):
    return with_marks([MARKS[0], *(Mark(at, separator_at(at)) for at, _ in MARKS[1:])])


def with_longest_separator(size):
    """It lies between the key before and the key at the mark."""
    return with_mark(4, separator=KEY_BEFORE[MARKS[4].offset].ljust(size, b"!"))


def with_levels(count):
    tree = MARKS
    for _ in range(count - 1):
        tree = [tree]
    return with_tree(tree)


DEEP = spec.File(with_marks(MARKS))
NODES, ROOT = DEEP.sections[PAGE_INDEX][:-ROOT_SIZE], DEEP.page_index.root()
MIDDLE = DEEP.page_index.child(ROOT, 0)
LEAVES = [node for node in DEEP.page_index.nodes() if node.level == 0]
# name: (offset, size)
NODE_FIELDS = {"level": (0, 1), "count": (1, 1), "before": (2, 6), "after": (8, 6)}
ENTRY_FIELDS = {"byte": (0, 1), "shared": (1, 2), "end": (3, 3), "target": (6, 6)}


def with_nodes(nodes, root=ROOT.start):
    return forge(PAGED.data, {PAGE_INDEX: nodes + pack([root], ROOT_SIZE)})


def with_field(node, entry=None, **field):
    """DEEP with another number in one field of a node, or of one of its entries."""
    (name, number), = field.items()
    at, size = (NODE_FIELDS if entry is None else ENTRY_FIELDS)[name]
    at += node.start + (0 if entry is None else NODE_HEAD + ENTRY_SIZE * entry)
    return with_nodes(NODES[:at] + pack([number], size) + NODES[at + size:])


def with_too_few_shared():
    """The separators are the right ones, but the last repeats a byte that it could share."""
    _, one, other = marks = MARKS[:3]
    node = pack_node(0, 0, R, [b"", one.separator], [0, one.offset])
    entries, text = node[2:NODE_HEAD + 2 * ENTRY_SIZE], node[NODE_HEAD + 2 * ENTRY_SIZE:]
    text += other.separator[2:]
    last = other.separator[1:2] + pack([1], 2) + pack([len(text)], 3) + pack([other.offset], 6)
    return with_nodes(bytes([0, len(marks)]) + entries + last + text, 0)


def with_one_leaf_twice():
    leaf = pack_node(0, 0, R, [b""], [0])
    return with_nodes(leaf + pack_node(1, 0, 0, [b"", b"z"], [0, 0]), len(leaf))


def with_root_first():
    """And then the leaves, the right one before the left."""
    offsets, separators = zip(*MARKS)
    left = pack_node(0, 0, offsets[9], separators[:9], offsets[:9])
    right = pack_node(0, offsets[8], R, separators[9:], offsets[9:])
    size = len(pack_node(1, 0, 0, separators[::9], [0, 0]))
    root = pack_node(1, 0, 0, separators[::9], [size + len(right), size])
    return with_nodes(root + right + left, 0)


def with_a_mark_on_every_key(count):
    records = [(b"%03d" % i, b"value") for i in range(count)]
    file = spec.File(write(records))
    marks = [Mark(at, key if at else b"") for at, key in file.first_records().items()]
    return forge(file.data, {PAGE_INDEX: pack_page_index(marks, len(file.records))}), records


def one_mark(records_size):
    return pack_page_index([Mark(0, b"")], records_size)


# name: a file of PAGED_RECORDS
UNUSUAL_PAGES = {
    "one mark": with_tree(MARKS[:1]),
    "marks far apart": with_tree([EVERY_KEY[0], EVERY_KEY[1], EVERY_KEY[60]]),
    "a mark on every key": with_marks(EVERY_KEY, [64]),
    "whole keys as separators": DEEP.data,
    "least separators": with_separators(lambda at: KEY_BEFORE[at] + b"\0"),
    "separators that are no prefixes": with_separators(lambda at: KEY_BEFORE[at] + b"\xff" * 5000),
    "longest separator": with_longest_separator(65535),
    "nodes of two": with_marks(EVERY_KEY, [2]),
    "nodes of several sizes": with_marks(EVERY_KEY, [1, 5, 1, 1, 2]),
    "256 levels": with_levels(256),
    "root first": with_root_first(),
    "bytes that no node uses": with_nodes(NODES + b"\xff" * 20),
}

# name: (the second reader's statement, the number of the mark, a file of PAGED_RECORDS)
WRONG_SEPARATORS = {
    f"{name} in {place}": (statement, i, with_mark(i, separator=separator))
    for place, i in PLACES.items() for name, statement, separator in [
        ("the key before as separator", "low separator", KEY_BEFORE[MARKS[i].offset]),
        ("very low separator", "low separator", MARKS[i - 1].separator + b"!"),
        ("falling separator", "low separator", b"a"),
        ("separator just too high", "high separator", MARKS[i].separator + b"\0"),
        ("very high separator", "high separator", EVERY_KEY[5 * i + 4].separator + b"!"),
        ("separator above all keys", "high separator", b"z"),
    ]}

# name: (the second reader's statement, a file of PAGED_RECORDS)
WRONG_TREES = {
    "first mark not at 0": ("first mark", with_mark(0, offset=EVERY_KEY[1].offset)),
    "equal marks": ("offsets", with_mark(4, offset=MARKS[3].offset)),
    "falling marks": ("offsets", with_mark(4, offset=MARKS[2].offset)),
    "falling marks between leaves": ("offsets", with_mark(3, offset=MARKS[1].offset)),
    "mark on a second record": ("not a first record",
                                with_mark(4, offset=PAGED.record_at(MARKS[4].offset)[1])),
    "mark inside a record": ("not a first record", with_mark(4, offset=MARKS[4].offset + 1)),
    "mark at R": ("not a first record", with_marks([*MARKS, Mark(R, b"z")])),
    "mark beyond R": ("not a first record", with_mark(17, offset=2**48 - 1)),
    "mark before the first leaf": ("neighbours", with_field(LEAVES[0], before=1)),
    "wrong mark before a leaf": ("neighbours", with_field(LEAVES[1], before=MARKS[1].offset)),
    "own mark before a leaf": ("neighbours", with_field(LEAVES[1], before=MARKS[3].offset)),
    "late mark after a leaf": ("neighbours", with_field(LEAVES[1], after=MARKS[7].offset)),
    "early mark after a leaf": ("neighbours", with_field(LEAVES[1], after=EVERY_KEY[27].offset)),
    "last leaf ends before R": ("neighbours", with_field(LEAVES[-1], after=EVERY_KEY[-1].offset)),
    "last leaf ends beyond R": ("neighbours", with_field(LEAVES[-1], after=R + 1)),
    "mark before a middle node": ("neighbours", with_field(MIDDLE, before=1)),
    "mark after the root": ("neighbours", with_field(ROOT, after=R)),
    "high root": ("level", with_field(ROOT, level=3)),
    "low root": ("level", with_field(ROOT, level=1)),
    "high leaf": ("level", with_field(LEAVES[1], level=1)),
    "leaves at two depths": ("level", with_tree([[MARKS[:3], MARKS[3:6]], MARKS[6:]])),
    "root as its own child": ("level", with_field(ROOT, 1, target=ROOT.start)),
    "child used twice": ("node used twice", with_one_leaf_twice()),
    "empty leaf": ("no entries", with_field(LEAVES[1], count=0)),
    "empty root": ("no entries", with_field(ROOT, count=0)),
    "entries beyond the section": ("node out of bounds", with_field(ROOT, count=255)),
    "root in the last 8 bytes": ("node out of bounds", with_nodes(NODES, len(NODES))),
    "root beyond the section": ("node out of bounds", with_nodes(NODES, 2**64 - 1)),
    "root beyond 48 bits": ("node out of bounds", with_nodes(NODES, 2**48 + ROOT.start)),
    "child beyond the section": ("node out of bounds", with_field(ROOT, 1, target=2**48 - 1)),
    "text in the last 8 bytes": ("text out of bounds", with_nodes(NODES[:-1])),
    "text beyond the section": ("text out of bounds", with_field(LEAVES[1], 2, end=2**24 - 1)),
    "falling ends of text": ("text out of bounds", with_field(LEAVES[1], 2, end=0)),
    **{f"{name} of a first entry": ("first entry", with_field(LEAVES[1], 0, **{name: 1}))
       for name in ("byte", "shared", "end")},
    "more shared than there is": ("shared count", with_field(LEAVES[1], 1, shared=12)),
    "shared with an empty separator": ("shared count", with_field(ROOT, 1, shared=1)),
    "too few shared": ("shared count", with_too_few_shared()),
    "separator too long": ("long separator", with_longest_separator(65536)),
}

# name: (the file, its records in order)
UNUSUAL = {
    "positions in a small file": (forge(PLAIN, {POSITIONS: pack([0], 4)}), FEW),
    "no positions in a large file": (forge(LARGE.data, {POSITIONS: None}), LONG),
    "positions last": (forge(LARGE.data, {POSITIONS: None},
                             [(METADATA, ENTRY), (8, b"?"), (POSITIONS, TABLE)]), LONG),
    "page index in a small file": (
        forge(PLAIN, {PAGE_INDEX: one_mark(len(spec.File(PLAIN).records))}), FEW),
    "no page index in a large file": (forge(PAGED.data, {PAGE_INDEX: None}), PAGED_RECORDS),
    "page index without positions": (forge(PAGED.data, {POSITIONS: None}), PAGED_RECORDS),
    "page index last": (forge(PAGED.data, {PAGE_INDEX: None},
                              [(METADATA, ENTRY), (PAGE_INDEX, one_mark(R))]), PAGED_RECORDS),
    "node of 255": with_a_mark_on_every_key(255),
    **{name: (data, PAGED_RECORDS) for name, data in UNUSUAL_PAGES.items()},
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

    "empty page index": ("empty section", "header", forge(PAGED.data, {PAGE_INDEX: b""})),
    "short page index": ("page index size", "header",
                         forge(PAGED.data, {PAGE_INDEX: one_mark(R)[:-1]})),
    "page index twice": ("repeated section", "header",
                         forge(PAGED.data, added=[(PAGE_INDEX, one_mark(R))])),
    "page index of no records": ("page index without a sparse index", "header",
                                 forge(write([]), {PAGE_INDEX: one_mark(0)})),
    "fixed with a page index": ("page index without a sparse index", "header",
                                forge(FIXED.data, {PAGE_INDEX: one_mark(len(FIXED.records))})),
    **{name: (f"page-index: {statement}", "page-index", data)
       for name, (statement, *_, data) in (WRONG_SEPARATORS | WRONG_TREES).items()},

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
