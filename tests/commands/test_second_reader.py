"""spec/format.md is true: Python written from it alone agrees with the commands."""
import bisect
import json
import os
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import fksdb_reader as spec
import pytest
import zstandard
from conftest import ROOT, build, dump, fails, from_cdb, run
from contents import (GOLDEN, ONE_SIZE, far_offsets, held, in_hash_order, padded, prose, shaped,
                      small)
from fksdb_writer import forge, pack, pack_pointers, sealed, varint, write, write_set
from forgeries import (BROKEN, EVERY_KEY, PAGED_RECORDS, UNUSUAL, UNUSUAL_PAGES, WRONG_SEPARATORS,
                       WRONG_TREES)
from goldens import FOLDER, bytes_of, get, values_by_key

PAGE = (ROOT / "spec/format.md").read_text(encoding="utf-8")
SMALL = (FOLDER / "small.fksdb").read_bytes()
TEXT = prose("text", 300)


def assert_same_positions(path, database):
    shards = getattr(database, "shards", [database])
    keys = [key for shard in shards for key in values_by_key(shard.scan())]
    for position in {*range(0, len(keys), len(keys) // 50 + 1), *range(len(keys))[-1:]}:
        assert database.key_at(position) == keys[position]
    with pytest.raises(IndexError):
        database.key_at(len(keys))
    # fksdb-dump counts keys as it prints them, which for a set in key order is not by position.
    if database.fixed or len(shards) == 1:
        for position in range(len(keys))[::-(len(keys) // 5 + 1)]:
            key = database.key_at(position)
            assert values_by_key(dump(path, "--skip", position, "--limit", 1)) \
                == {key: database.get(key)}


def assert_agreement(path, records):
    """On the scan, positions, every key, absent keys beside them, and seeks to both kinds."""
    database, values = spec.load(path), values_by_key(records)
    assert list(database.scan()) == dump(path) == records
    assert {key: database.get(key) for key in values} == get(path, values) == values

    near = {other for key in values for other in (key[:-1], key[:1000] + b"!", key[:-1] + b"\xfe")}
    absent = sorted((near | {b"", b"\xff" * 50}) - set(values))
    assert [key for key in absent if database.get(key)] == []
    assert get(path, absent, status=1) == {}

    for shard in getattr(database, "shards", [database]):
        if shard.page_index:
            for key in [*values, *absent][::len(values) // 100 + 1]:
                assert shard.get_by_page_index(key) == shard.get(key)

    assert_same_positions(path, database)
    if database.fixed:
        return
    starts = sorted([*values, *absent])
    for start in starts[::len(starts) // 50 + 1]:
        wanted = next((record for record in records if record[0] >= start), None)
        assert next(database.scan(start), None) == wanted
    arguments = [start for start in starts if b"\0" not in start]
    for start in arguments[len(arguments) // 4::len(arguments) // 3 + 1]:
        assert list(database.scan(start)) == dump(path, "--key-type", "text", "--from", start)


@pytest.mark.parametrize("name", GOLDEN)
def test_golden(name):
    assert_agreement(FOLDER / name, held(name))


def generate(seed, count):
    """Unsorted records with repeated keys, shared prefixes, and some values of several strides."""
    chance = random.Random(seed)
    return [(bytes(chance.choices(b"\0ab\x7f\x80\xff", k=chance.randrange(chance.choice([6, 70])))),
             chance.choice([chance.randbytes(chance.randrange(40)),
                            prose(i, chance.randrange(3000 if i % 100 == 0 else 40))]))
            for i in range(count)]


@pytest.mark.parametrize("count", [1, 30, 2000])
@pytest.mark.parametrize("flags", ["", "--compress", "--shards 1", "--shards 7",
                                   "--shards 2 --compress=9"])
def test_generated(flags, count):
    records = generate(f"{flags} {count}", count)
    path = build("db", records, "--duplicates", "all", *flags.split())
    records.sort(key=lambda record: record[0])
    assert_agreement(path, records)
    if not flags:
        assert path.read_bytes() == write(records)


METADATA = {"": {}, "metadata": {"b": "x=y", "a": "", "ab": "line\n", "\u00e9": "long" * 2000}}


def assert_same_bytes(records, metadata, shards, fixed=False):
    """Both writers give the same bytes, and both readers the same answers from them."""
    flags = [word for name, value in metadata.items() for word in ("--meta", f"{name}={value}")]
    flags += ["--fixed"] if fixed else ["--duplicates", "all"]
    path = build("db", records, *flags, *(["--shards", shards] if shards else []))
    records = sorted(records, key=lambda record: record[0])
    encoded = {name.encode(): value.encode() for name, value in metadata.items()}
    options = {"metadata": encoded, "fixed": fixed}
    assert bytes_of(path) == (write_set(records, shards, **options) if shards
                              else write(records, **options))
    database = spec.load(path)
    assert database.metadata() == encoded
    assert json.loads(run("stat", "--json", path).stdout).get("metadata", {}) == metadata
    if fixed:
        files = getattr(database, "shards", [database])
        records = [record for number, file in enumerate(files)
                   for record in in_hash_order(records, file.header.seed)
                   if spec.shard_of(1, record[0], len(files)) == number]
    assert_agreement(path, records)
    return database


@pytest.mark.parametrize("metadata", METADATA)
@pytest.mark.parametrize("count, shards", [(0, 0), (30, 0), (2000, 0), (2, 5), (2000, 2)])
def test_same_bytes(count, shards, metadata):
    assert_same_bytes(generate(count, count), METADATA[metadata], shards)


@pytest.mark.parametrize("metadata", METADATA)
@pytest.mark.parametrize("size", [65536, 65537])
def test_size_at_which_positions_and_the_page_index_appear(size, metadata):
    file = assert_same_bytes(padded(size), METADATA[metadata], 0)
    assert len(file.records) == size and (spec.POSITIONS in file.sections) == (size > 65536)
    assert (spec.PAGE_INDEX in file.sections) == (size > 65536)


@pytest.mark.parametrize("metadata", METADATA)
@pytest.mark.parametrize("shards", [0, 5])
@pytest.mark.parametrize("count, k, v", [(0, 0, 0), (1, 0, 0), (1, 0, 5), (3, 1, 0), (256, 4, 4),
                                         (257, 8, 0), (1500, 40, 9), (20, 3, 5000)])
def test_same_fixed_bytes(count, k, v, shards, metadata):
    chance, values = random.Random(f"{count} {k} {v}"), {}
    while len(values) < count:
        values[bytes(chance.choices(b"\0abcdef\x7f\x80\xff", k=k))] = chance.randbytes(v)
    assert_same_bytes(list(values.items()), METADATA[metadata], shards, fixed=True)


@pytest.mark.parametrize("sizes, slot, seed", [
    pytest.param([0] * 255 + [1] + [2, 1] * 255, 1, 1, id="slot 1"),
    pytest.param([1] * 222 + [5] * 33 + [4], 255, 1, id="slot 255"),
    pytest.param([1] * 222 + [5] * 33 + [5], None, 2, id="slot 256"),
])
def test_limits_on_a_fixed_slot(sizes, slot, seed):
    file = assert_same_bytes(shaped(sizes, 1000, ONE_SIZE), {}, 0, fixed=True)
    assert file.header.seed == seed and (slot is None or slot in file.sections[spec.SLOTS])


def full_group(slots):
    """The first group has this many slots, so evenly spread that every offset fits."""
    return shaped(([8] + [0] * 7) * 31 + [7, 3, 2] + [1] * (slots - 2046) + [0] * (2051 - slots),
                  1000)


@pytest.mark.parametrize("make_records, seed", [
    pytest.param(lambda: far_offsets(below=1), 2, id="offset -1024"),
    pytest.param(lambda: far_offsets(above=1), 2, id="offset 1024"),
    pytest.param(lambda: full_group(2047), 1, id="group of 2047"),
    pytest.param(lambda: full_group(2048), 2, id="group of 2048"),
])
def test_limits_on_a_seed(make_records, seed):
    records = sorted(make_records())
    file = spec.load(build("db", records))
    assert file.header.seed == seed and file.data == write(records)


@pytest.mark.slow
def test_slots_of_four_bytes():
    records = [(b"a", bytes(2**24)), *small()]
    file = spec.load(build("db", records))
    assert file.width == 4 and file.get(b"grace") == [b"1906"] and file.data == write(records)


def test_as_a_command():
    words = [sys.executable, spec.__file__, FOLDER / "plain.set", "two"]
    assert subprocess.check_output(words) == run("get", *words[2:]).stdout == b"a\n"


# The figures on the page

def part(title):
    return PAGE.split(f"# {title}\n")[1].split("\n#")[0]


def table(text):
    """The rows below a table's heading, without backquotes."""
    return [line.replace("`", "").strip("| ").split(" | ")
            for line in text.splitlines() if line.startswith("|")][2:]


def test_vectors():
    text = part("Test vectors")
    first_word, first_pad = re.search(r"w\[0\] is `(\w+)` and p\[0\] is `(\w+)`", text).groups()
    assert (spec.word(1, 0), spec.word(1, 128)) == (int(first_word, 16), int(first_pad, 16))
    keys = []
    for size, *wanted in table(text):
        keys.append(bytes(i % 256 for i in range(int(size))))
        h = spec.hash_of(1, keys[-1])
        assert wanted == [f"{h:016x}", str(spec.bucket_of(h, 1_000_000)), f"{spec.mask_of(h):03x}",
                          str(spec.slot_of(1, h, 5, 15)), str(spec.shard_of(1, keys[-1], 1000))]
    records = [(key, b"") for key in keys]
    assert len(keys) >= 13 and build("db", records).read_bytes() == write(records, [1])


def test_small_example():
    text, data = part("A small file, byte by byte"), b""
    for line in text.split("```hex\n")[1].split("\n```")[0].splitlines():
        offset, digits = re.match(r" *(\d+) ((?: [0-9a-f]{2})+)(?:  |$)", line).groups()
        assert int(offset) == len(data)
        data += bytes.fromhex(digits)
    records = re.findall(rb"`(\w+)` \S+ `(\d+)`", text.encode())
    assert data == build("db", records).read_bytes() == write(records) == SMALL
    assert list(spec.File(data).scan()) == records
    hashes = {key.decode(): spec.hash_of(1, key) for key, _ in records}
    assert [row[:4] for row in table(text)] == [
        [key, f"{h:016x}", str(spec.bucket_of(h, 3)), f"{spec.mask_of(h):03x}"]
        for key, h in hashes.items()]


def test_empty_example():
    sizes = re.search(r"(\d+)-byte header.*: (\d+) in all", part("The empty file"), re.S).groups()
    file = spec.load(build("db", []))
    assert sizes == (str(file.header.size), str(len(file.data)))


# Files that no writer makes

def tagged(stored, dictionary=b""):
    return forge(write([(b"ada", stored)]), {spec.DICTIONARY: dictionary}, required_flags=3,
                 value_bytes=len(TEXT))


def frame(size=len(TEXT), **options):
    return varint(2 * size + 1) + zstandard.ZstdCompressor(**options).compress(TEXT)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 4]) + data[at + 1:]


def rebased(base):
    """A file of one key, with this base and the offset that makes up for it."""
    file = spec.File(write([(b"ada", TEXT)]))
    pointers = pack_pointers([file.pointer(0)._replace(offset=-base)])
    return forge(file.data, {spec.POINTERS: pointers, spec.BASES: pack([base], 4)})


ALLOWED = {
    "least offset": rebased(1024),
    "greatest offset": rebased(-1023),
    "short frame": tagged(frame()),
    "frame with a checksum": tagged(frame(write_checksum=True)),
    "raw dictionary": tagged(frame(dict_data=zstandard.ZstdCompressionDict(TEXT)), TEXT),
    "unknown types out of order": forge(tagged(frame()), added=[(9, b"a"), (8, b"b"), (8, b"")]),
    "largest header": forge(tagged(frame()), added=[(8, b"")] * 158),
    "unused routing seed": forge(tagged(frame()), routing_seed=1),
    "any seed": write([(b"ada", TEXT)], [2**64 - 1]),
}
DAMAGED = [
    ("magic", flipped(SMALL, 1)),
    ("version", forge(SMALL, version=0)),
    ("header size", forge(SMALL, added=[(8, b"")] * 159)),
    ("header checksum", flipped(SMALL, 16)),
    ("tagged but not compressed", forge(SMALL, required_flags=2)),
    ("section types", forge(SMALL, added=[(0, b"")])),
    ("file size", SMALL + b"\0"),
    ("section size", forge(SMALL, n=2)),
    ("dictionary size", forge(SMALL, {spec.DICTIONARY: b"untagged"})),
    ("record count", forge(SMALL, record_count=16)),
    ("slot count", forge(SMALL, {spec.SLOTS: bytes(13)}, slot_count=13)),
    ("longest key", forge(SMALL, longest_key=65536)),
    ("shard fields", forge(SMALL, shard_number=1)),
    ("shard fields", forge(SMALL, shard_count=16385)),
    ("shard fields", forge(SMALL, shard_count=2, shard_number=2)),
    *[("slot number", forge(SMALL, {spec.BASES: pack([base], 4)}))
      for base in (2, -4, 2**31 - 1, -2**31)],
    ("record offset", forge(SMALL, {spec.SLOTS: bytes([31] * 5)})),
    ("varint", forge(SMALL, {spec.RECORDS: b"\x83\x00\x1aada".ljust(32)})),
    ("record end", forge(SMALL, {spec.RECORDS: b"\x03\x1aada".ljust(30)})),
    ("varint", tagged(b"")),
    ("tag", tagged(varint(2 * 131073) + b"block")),
    ("tag", tagged(frame(2**30 + 1))),
    ("content size", tagged(frame(len(TEXT) + 1))),
    ("content size", tagged(frame(write_content_size=False))),
    ("compressed body", tagged(frame() + b"\0")),
    ("dictionary", tagged(frame(), bytes.fromhex("37 a4 30 ec") + b"\xff" * 50)),
    ("chunk checksum", flipped(SMALL, 310)),
    ("checksum of the checksums", flipped(SMALL, 350)),
]


@pytest.mark.parametrize("name", ALLOWED)
def test_both_accept(name):
    Path("db").write_bytes(ALLOWED[name])
    run("check", "db")
    assert_agreement(Path("db"), [(b"ada", TEXT)])


def assert_both_refuse(error, rule):
    with pytest.raises(error, match=f"^{rule}$"):
        spec.load(Path("db")).get(b"ada")
    verdict = b"db: needs a newer release" if error is spec.Newer else b"db: corrupt, "
    if rule == "magic":
        verdict = b"db: not an fksdb file"
    assert run("check", "db", status=1).stdout.splitlines()[-1].startswith(verdict)
    # The page does not make a lookup verify chunks.
    if rule not in ("chunk checksum", "checksum of the checksums"):
        assert ("upgrade" in fails("get", "db", "ada")) == (error is spec.Newer)


@pytest.mark.parametrize("rule, data", DAMAGED, ids=[rule for rule, _ in DAMAGED])
def test_both_find_damage(rule, data):
    Path("db").write_bytes(data)
    assert_both_refuse(spec.Damaged, rule)


@pytest.mark.parametrize("rule, data", [
    ("version", flipped(SMALL, 8)),
    ("required flag", forge(SMALL, required_flags=8)),
], ids=["version", "flag"])
def test_both_say_newer(rule, data):
    Path("db").write_bytes(data)
    assert_both_refuse(spec.Newer, rule)


def place(forged):
    """Writes the bytes of a file, or the {file name: bytes} of a set."""
    path = Path("db")
    if isinstance(forged, bytes):
        path.write_bytes(forged)
    else:
        path.mkdir()
        for name, data in forged.items():
            (path / name).write_bytes(data)
    return path


@pytest.mark.parametrize("name", UNUSUAL)
def test_both_accept_the_unusual(name):
    forged, records = UNUSUAL[name]
    run("check", place(forged))
    assert_agreement(Path("db"), records)


@pytest.mark.parametrize("name", BROKEN)
def test_both_name_the_broken_rule(name):
    rule, checker_rule, forged = BROKEN[name]
    with pytest.raises(spec.Damaged, match=f"^{rule}$"):
        spec.load(place(forged))
    report = run("check", "db", status=1).stdout.decode()
    assert re.findall(r"\[([\w-]+)\]$", report, re.M)[:1] == [checker_rule], report
    assert report.splitlines()[-1].startswith("db: corrupt, ")
    assert checker_rule != "page-index" or "page index" in report.splitlines()[0], report


def copy_set_with(offset, byte):
    manifest = shutil.copytree(FOLDER / "plain.set", Path("db")) / "fksdb.manifest"
    data = manifest.read_bytes()
    manifest.write_bytes(sealed(data[:offset] + bytes([byte]) + data[offset + 1:-8]))


@pytest.mark.parametrize("offset", [20, 78], ids=["optional flag", "padding of a name"])
def test_both_ignore_in_a_manifest(offset):
    copy_set_with(offset, 1)
    run("check", "db")
    assert_agreement(Path("db"), held("plain.set"))


@pytest.mark.parametrize("offset, byte, error, rule", [
    (8, 2, spec.Newer, "version"),
    (12, 2, spec.Damaged, "manifest size"),
    (16, 2, spec.Newer, "required flag"),
    (16, 1, spec.Damaged, "shard and manifest disagree"),
    (16, 4, spec.Damaged, "shard and manifest disagree"),
    (16, 5, spec.Damaged, "fixed does not stand alone"),
    (24, 0, spec.Damaged, "shard and manifest disagree"),
    (32, ord("."), spec.Damaged, "shard name"),
    (37, ord("/"), spec.Damaged, "shard name"),
    (32, 0, spec.Damaged, "shard name"),
    (80, 0, spec.Damaged, "shard and manifest disagree"),
    (88, 0, spec.Damaged, "shard and manifest disagree"),
])
def test_both_refuse_a_manifest(offset, byte, error, rule):
    copy_set_with(offset, byte)
    assert_both_refuse(error, rule)


# The page index

def evict(path):
    """fksdb-get takes the page index for an exact lookup only if the file is not in the cache."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def questions(path, values, key):
    """Asks for a key, its floor and the next key from it: (the result, the right records)."""
    keys = list(values)
    below, start = bisect.bisect_right(keys, key), bisect.bisect_left(keys, key)
    evict(path)
    for words, found in [(["get", path, key], keys[start:below]),
                         (["get", "--match=floor", path, key], keys[:below][-1:]),
                         (["dump", "--limit=1", "--from", key, path], keys[start:start + 1])]:
        yield (run(*words, "--format=cdb", status=None),
               [(other, value) for other in found for value in values[other]])


def assert_right(result, records):
    is_dump = any(str(word).endswith("fksdb-dump") for word in result.args)
    assert result.returncode == (0 if records or is_dump else 1), result.stderr
    assert from_cdb(result.stdout) == records


def assert_second_reader_right(file, values, key):
    keys = list(values)
    assert file.get_by_page_index(key) == values.get(key, [])
    assert file.floor(key) == [None, *keys][bisect.bisect_right(keys, key)]
    assert next(file.scan(key), [None])[0] == [*keys, None][bisect.bisect_left(keys, key)]


def assert_right_around_marks(path, records):
    """At a separator, at the keys on both sides of it, between those, and beyond both ends."""
    file, values = spec.load(path), values_by_key(records)
    keys, marks = list(values), file.page_index.marks()

    def around(mark):
        at = bisect.bisect_left(keys, mark.separator)
        return [mark.separator, keys[at - 1], keys[at - 1][:60000] + b"!", keys[at]]

    for mark in marks[::len(marks) // 100 + 1] + marks[-1:]:
        for key in around(mark):
            assert_second_reader_right(file, values, key)
    root = file.page_index.root()
    of_root = next(mark for mark in marks if mark.separator == root.separators[-1])
    for key in sorted({*around(of_root), *around(marks[len(marks) // 3]), b"!", b"\xff"}):
        if b"\0" not in key:
            for result, right in questions(path, values, key):
                assert_right(result, right)
    # One run for many keys, of which only the first are sure to find the file out of the cache.
    chosen = {key: values[key] for key in keys[::-(len(keys) // 20 + 1)]}
    evict(path)
    assert get(path, chosen) == chosen


def prefixed(size, count, family=None):
    """Keys that share so many bytes with the others of their family."""
    return [((b"%04d" % (i // (family or count))).ljust(size, b"p") + b"%05d" % (i * 3), b"%d" % i)
            for i in range(count)]


def twins(seed, count, longest):
    """Pairs of keys that differ only at the end, with a page's end between the two of most."""
    chance = random.Random(seed)
    stems = [(b"%04d" % i).ljust(chance.randrange(longest), b"t") for i in range(count)]
    return [(stem + end, bytes(size)) for stem in stems for end, size in [(b"a", 4096), (b"c", 0)]]


def long_separators(text):
    """The fourth mark would bring its node's text to so many bytes, which the file can afford."""
    one, other = b"a" * 60000, b"b" * (text - 60000 + 1)
    return [(one + b"1", bytes(64 * text)), (one + b"2", bytes(4096)),
            (other + b"1", bytes(4096)), (other + b"2", b"")]


def pages(count):
    """Each record becomes a mark."""
    return [(b"%05d" % (i * 3), b"%05d" % i * 819) for i in range(count)]


# name: (what makes the records, the levels of the tree, whether the writer leaves marks out)
PAGED_FILES = {
    "prefix of 300": (lambda: prefixed(300, 1000), 2, False),
    "prefix of 3000": (lambda: prefixed(3000, 200), 2, False),
    "prefix of 5000": (lambda: prefixed(5000, 200), 2, False),
    "prefix of 60000": (lambda: prefixed(60000, 130), 2, True),
    "prefixes of 700": (lambda: prefixed(700, 600, family=15), 1, True),
    "twins": (lambda: twins(1, 200, 200), 2, True),
    "long twins": (lambda: twins(2, 150, 6000), 2, True),
    "most text": (lambda: long_separators(65535 + 3 * 4096), 1, False),
    "too much text": (lambda: long_separators(65535 + 3 * 4096 + 1), 1, True),
    "repeats across pages": (lambda: [(b"key%03d" % (i // 90 * 2), b"%04d" % i * 25)
                                      for i in range(1800)], 1, False),
    "large values": (lambda: [(b"key%03d" % (i * 2), b"%02d" % i * (i % 4 * 3000))
                              for i in range(40)], 1, False),
    "many keys of all kinds": (lambda: [(b"key%03d" % (i * 2), b"%d" % j * (i % 37 == 0) * 9000)
                                        for i in range(500) for j in range(1 + i % 3)], 1, False),
    "full leaf": (lambda: pages(64), 1, False),
    "two levels": (lambda: pages(65), 2, False),
    "three levels": (lambda: pages(64 * 65 + 2), 3, False),
}


@pytest.mark.parametrize("name", PAGED_FILES)
def test_page_index(name):
    make_records, levels, leaves_out = PAGED_FILES[name]
    records = make_records()
    path = build("db", records, "--duplicates", "all")
    file = spec.File(path.read_bytes())
    assert spec.File(write(records)).page_index.marks() == file.page_index.marks()
    assert write(records) == file.data
    assert file.page_index.root().level + 1 == levels
    start = file.header.size + len(file.sections[spec.POINTERS] + file.sections[spec.SLOTS])
    with_a_key = {(start + at) // spec.CHUNK for at in file.first_records()}
    assert (len(file.page_index.marks()) < len(with_a_key)) == leaves_out
    assert len(file.sections[spec.PAGE_INDEX]) < 0.02 * len(file.data)
    run("check", path)
    assert_right_around_marks(path, records)


@pytest.mark.parametrize("short", [0, 1])
def test_marks_may_cost_a_64th_of_the_records(short):
    """The second mark costs 2000, and the first nothing."""
    stem, size = b"k" * (2000 - 16), 64 * 2000 - short
    records = [(stem + b"a", bytes(size - 2 * len(stem) - 10)), (stem + b"c", b"")]
    file = spec.load(build("db", records))
    assert len(file.records) == size and len(file.page_index.marks()) == 2 - short
    assert file.data == write(records)


@pytest.mark.parametrize("short", [0, 1])
def test_marks_may_cost_a_64th_of_their_offset_and_half_a_mebibyte(short):
    """Each record starts a page. The separators are a…a2, b, b…b2, c and c…c2."""
    keys = [letter * 4000 + end for letter in (b"a", b"b", b"c") for end in (b"1", b"2")]
    last = 64 * (5 * 16 + 4000 + 2 * 3999) - 2**19 - short
    sizes = [20000] * 4 + [last - 4 * 20000 - 5 * (5 + 4001), 2**20]
    records = [(key, bytes(size)) for key, size in zip(keys, sizes)]
    file = spec.load(build("db", records))
    assert max(file.first_records()) == last and len(file.page_index.marks()) == 6 - short
    assert file.data == write(records)


@pytest.mark.parametrize("name", UNUSUAL_PAGES)
def test_answers_from_an_unusual_page_index(name):
    assert_right_around_marks(place(UNUSUAL_PAGES[name]), PAGED_RECORDS)


@pytest.mark.parametrize("name", WRONG_SEPARATORS)
def test_a_wrong_separator_gives_no_wrong_answer(name):
    statement, number, data = WRONG_SEPARATORS[name]
    path, file, values = place(data), spec.File(data), values_by_key(PAGED_RECORDS)
    for key in (mark.separator + end for mark in EVERY_KEY for end in (b"", b"!")):
        try:
            assert_second_reader_right(file, values, key)
        except spec.Damaged as error:
            assert str(error) in ("page-index: low separator", "page-index: high separator")
    # These are the keys that the separator sends to the wrong side of its mark.
    steps = [-4, -1] if statement == "low separator" else [0, 3]
    for key in (EVERY_KEY[5 * number + step].separator + end
                for step in steps for end in (b"", b"!")):
        for result, right in questions(path, values, key):
            if result.returncode == 2:
                assert b"page index" in result.stderr and result.stdout == b""
            else:
                assert_right(result, right)


def test_a_mark_on_a_second_record_loses_no_value():
    path = place(WRONG_TREES["mark on a second record"][1])
    (find, values), _, (seek, _) = questions(path, values_by_key(PAGED_RECORDS), b"key140/tail")
    assert len(values) == 2
    assert_right(find, values)
    assert seek.returncode == 2 and b"page index" in seek.stderr


def test_a_find_gets_past_a_wrong_node():
    path, values = place(WRONG_TREES["entries beyond the section"][1]), values_by_key(PAGED_RECORDS)
    for key in EVERY_KEY[22].separator, list(values)[-1]:
        assert_right(*next(questions(path, values, key)))


@pytest.mark.parametrize("name", [name for name, (statement, _) in WRONG_TREES.items()
                                  if statement in ("level", "no entries", "node out of bounds")])
def test_a_lookup_refuses_a_wrong_node(name):
    """It is on the way to one of the keys. They are absent, or the hash index would answer."""
    statement, data = WRONG_TREES[name]
    keys = [EVERY_KEY[22].separator + b"!", EVERY_KEY[-1].separator + b"!"]
    with pytest.raises(spec.Damaged, match=f"^page-index: {statement}$"):
        list(map(spec.File(data).floor, keys))
    assert "page index" in fails("get", "--match=floor", place(data), *keys)
