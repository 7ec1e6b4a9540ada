import base64
import itertools
import json
import random

import pytest
from conftest import build, dump, fails, run
from samples import KINDS, USERS, build_kind, key_lines, prose, to_tsv

# What some reader of text gives a meaning to.
PIECES = [b"", b"a", b"bc", b" ", b"\t", b"\n", b"\r", b'"', b"\\", b",", b"#", b"\0", b"\x1a",
          b"\x7f", b"\xff", b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff", b"a\0b\0", b"\0a\0b",
          b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18", b"PK\3\4", b'[{"', b'{"',
          b"sep=", b"+1,1:a->b", "é€😀".encode(), b"\xed\xa0\x80", b"\xc0\x80", b"\xf4\x90\x80\x80"]


@pytest.mark.parametrize("format, text", [
    ("tsv", to_tsv(USERS)),
    ("keys", key_lines(USERS)),
    ("cdb", b"+3,4:ada->1815\n+4,4:alan->1912\n+5,4:grace->1906\n\n"),
    ("jsonl", b"".join(b'{"key":"%s","value":"%s"}\n' % user for user in USERS)),
])
def test_each_format(format, text):
    assert run("dump", "--format", format, build("db", USERS[::-1])).stdout == text
    empty = run("dump", "--format", format, build("empty", []))
    assert empty.stdout == (b"\n" if format == "cdb" else b"")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_file_dumps_what_went_in(kind):
    path, records = build_kind(kind, 3000)
    assert run("dump", path).stdout == to_tsv(records)
    assert run("dump", "--format=keys", path).stdout.split() == [key for key, _ in records]
    assert dump(path, "--prefix=key001", "--from=key001500") == \
        [record for record in records if b"key001500" <= record[0] < b"key002"]


@pytest.mark.parametrize("flags", [[], ["--shards=3"]])
def test_ranges_agree_with_a_model(flags):
    keys = sorted(bytes(k) for n in range(6) for k in itertools.product(b"a\x80\xff", repeat=n))
    records = [(key, b"v" * 50) for key in keys[::2]]
    path = build("db", records, *flags)
    chance = random.Random(2)
    short = [key for key in keys if len(key) < 3] + [b"b"]
    for _ in range(40):
        bounds = {flag: chance.choice(short) for flag in
                  chance.sample(["--prefix", "--from", "--to"], chance.randint(1, 3))}
        wanted = [(key, value) for key, value in records
                  if key.startswith(bounds.get("--prefix", b""))
                  and bounds.get("--from", b"") <= key < bounds.get("--to", b"\xff" * 9)]
        salvage = chance.choice([[], ["--salvage"]])
        assert dump(path, *salvage, *itertools.chain(*bounds.items())) == wanted, bounds


def test_jsonl_uses_base64_exactly_where_python_finds_no_utf8():
    edges = [0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0]
    texts = sorted({bytes([first, second, *[0x80] * rest]) for first in range(256)
                    for second in edges for rest in range(3)} | {bytes([n]) for n in range(256)})
    path = build("db", [(text, b"12345678" + text) for text in texts])

    def member(name, data):
        try:
            return {name: data.decode()}
        except UnicodeDecodeError:
            return {name + "_base64": base64.b64encode(data).decode()}

    lines = run("dump", "--format=jsonl", path).stdout.split(b"\n")[:-1]
    assert [json.loads(line.decode()) for line in lines] == \
        [member("key", text) | member("value", b"12345678" + text) for text in texts]


@pytest.mark.parametrize("format, record, cause", [
    ("tsv", (b"k", b"a\nb"), 'key "k", as its value holds a line break'),
    ("tsv", (b"k", b"a\r"), 'key "k", as its value holds a line break'),
    ("tsv", (b"a\tb", b"v"), 'key "a\\tb", as the key holds a tab'),
    ("tsv", (b"\xef\xbb\xbfk", b"v"), "byte-order mark"),
    ("tsv", (b"\xff\xfek", b"v" * 100_000), "byte-order mark"),
    ("tsv", (b"", b"\t"), "empty row"),
    ("keys", (b"a\nb", b""), 'key "a\\nb", as the key holds a line break'),
    ("keys", (b"", b"v"), "empty row"),
    ("keys", (b"\x1f\x8b\x08", b""), "binary file"),
], ids=range(9))
def test_what_a_format_cannot_carry_is_refused(format, record, cause):
    result = run("dump", "--format", format, build("db", [record]), status=2)
    assert cause in result.stderr.decode() and b"--format cdb" in result.stderr
    assert result.stdout == b""


def test_what_only_looks_awkward_is_carried():
    records = [(b"", b"v"), (b" k ", b"\ta\tb\t"), (b"n\0l", b"\0"), (b"\xef\xbb\xbf", b"\xff")]
    assert run("dump", build("db", records)).stdout == to_tsv(records)
    assert run("dump", "--format=keys", build("db", [(b"a\tb", b"\n")])).stdout == b"a\tb\n"


def test_a_refusal_leaves_only_whole_lines():
    records = prose(1000)
    result = run("dump", build("db", records + [(b"z", b"\n")]), status=2)
    assert result.stdout == to_tsv(records)


def awkward_files(chance):
    for piece in PIECES:
        yield [(piece, chance.choice(PIECES))]
    for _ in range(25):
        texts = [b"".join(chance.choices(PIECES, k=chance.randint(0, 2))) for _ in range(6)]
        yield sorted(dict(zip(texts[:3], texts[3:])).items())


@pytest.mark.parametrize("format", ["tsv", "keys"])
def test_whatever_is_printed_reads_back_the_same(format):
    carried = 0
    for records in awkward_files(random.Random(format)):
        if format == "keys":
            records = [(key, b"") for key, _ in records]
        original = build("db", records)
        result = run("dump", "--format", format, original, status=None)
        if result.returncode == 0:
            run("build", "--format", format, "--no-sync", "-o", "again", input=result.stdout)
            assert dump("again") == records
            carried += 1
        else:
            assert result.returncode == 2 and b"--format cdb" in result.stderr
    assert carried > 20


@pytest.mark.parametrize("format", ["jsonl", "cdb"])
def test_jsonl_and_cdb_carry_anything(format):
    records = sorted(dict((a + b, b + a) for a in PIECES for b in PIECES).items())
    text = run("dump", "--format", format, build("db", records)).stdout
    run("build", "--format", format, "--no-sync", "-o", "again", input=text)
    assert dump("again") == records


def test_it_takes_exactly_one_file():
    assert "exactly one file" in fails("dump")
    assert "exactly one file" in fails("dump", "a", "b")
