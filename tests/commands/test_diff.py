"""fksdb-diff."""
import itertools
import json
from pathlib import Path

import pytest
from building import numbered, pairs
from conftest import build, fails, run


@pytest.fixture
def days():
    return (build("old", [*pairs(a="1", b="2", c="3"), (b"c", b"4")], "--duplicates=all"),
            build("new", pairs(a="1", c="3", d="5")))


@pytest.mark.parametrize("flag, expected", [
    ("--format=tsv", b"-\tb\t2\n<\tc\t3\n<\tc\t4\n>\tc\t3\n+\td\t5\n"),
    ("--format=keys", b"-\tb\n>\tc\n+\td\n"),
    ("--format=cdb", b"-1,1:b->2\n<1,1:c->3\n<1,1:c->4\n>1,1:c->3\n+1,1:d->5\n\n"),
    ("--key-type=hex", b"-\t62\t2\n<\t63\t3\n<\t63\t4\n>\t63\t3\n+\t64\t5\n"),
    ("--count", b"added\t1\nremoved\t1\nchanged\t1\n")])
def test_formats(days, flag, expected):
    result = run("diff", flag, *days, status=1)
    assert (result.stdout, result.stderr) == (expected, b"")


def test_any_bytes_need_jsonl():
    build("old", [(b"k\n", b"1")])
    build("new", [(b"k\n", b"\xff")])
    assert "jsonl" in fails("diff", "old", "new")
    lines = run("diff", "--format=jsonl", "old", "new", status=1).stdout.splitlines()
    assert list(map(json.loads, lines)) == [{"change": "old", "key": "k\n", "value": "1"},
                                            {"change": "new", "key": "k\n", "value_base64": "/w=="}]


def test_how_the_records_are_stored_makes_no_difference():
    kinds = "", "--compress", "--shards 3", "--fixed", "--fixed --shards 2"
    records = numbered(200)
    for number, flags in enumerate(kinds):
        build(f"old{number}", records[1:], *flags.split())
        build(f"new{number}", [*records[:-2], (records[-2][0], records[0][1])], *flags.split())
    for a, b in itertools.product(range(len(kinds)), repeat=2):
        assert run("diff", f"old{a}", f"old{b}").stdout == b""
        assert sorted(run("diff", "--format=keys", f"old{a}", f"new{b}", status=1).stdout
                      .splitlines()) == [b"+\tkey000000000", b"-\tkey000000199", b">\tkey000000198"]


def test_each_file_has_its_own_types():
    run("build", "-o", "old", "--key-type=u32", input=b"7\ta\n")
    run("build", "-o", "new", input=b"7\ta\n")
    result = run("diff", "old", "new", status=1)
    assert result.stdout == b"-\t7\ta\n+\t7\ta\n"
    assert b'the metadata differs, first in "fksdb.key_type"' in result.stderr


def test_metadata_alone_is_a_difference_unless_it_is_ignored():
    build("old", pairs(a="1"), "--meta", "day=1")
    build("new", pairs(a="1"), "--meta", "day=2")
    assert b'first in "day"' in run("diff", "old", "new", status=1).stderr
    assert run("diff", "--ignore-metadata", "old", "new").stderr == b""


def test_damage_is_an_error_and_no_difference():
    data = bytearray(build("old", numbered(2000)).read_bytes())
    data[len(data) * 2 // 3] ^= 1
    Path("new").write_bytes(data)
    for flags in [], ["--count"], ["-o", "patch"]:
        result = run("diff", *flags, "old", "new", status=2)
        assert result.stdout == b"" and b"new: " in result.stderr and b"checksum" in result.stderr
    assert not Path("patch").exists()


def test_a_patch_replaces_only_a_patch(days):
    for _ in range(2):
        assert run("diff", "-c", "-o", "patch", *days, status=1).stdout.startswith(b"added\t1\n")
    assert run("check", "patch").stdout == b"patch: ok\n"
    assert "old: this is not a patch, and would be lost" in fails("diff", "-o", "old", *days)
    assert "cannot go to standard output" in fails("diff", "-o", "-", *days)
    assert "exactly two" in fails("diff", "old")
    assert "absent: cannot open" in fails("diff", "old", "absent")
