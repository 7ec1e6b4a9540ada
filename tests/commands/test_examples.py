"""The programs in libfksdb/examples do what their comments say."""
import os
import subprocess
from pathlib import Path

import pytest
from conftest import BIN, HANG_SECONDS, ROOT, RUNNER, build, dump, run

RECORDS = [(b"ant", b"6"), (b"bat", b"2"), (b"bee", b""), (b"beetle", b"6"), (b"cat", b"4")]
NAMES = sorted(path.stem for path in (ROOT / "libfksdb/examples").glob("*.c")
               if path.stem != "remote")


def example(name, *arguments, status=0):
    result = subprocess.run([*RUNNER, BIN / "examples" / name, *arguments], capture_output=True,
                            text=True, timeout=HANG_SECONDS)
    assert result.returncode == status, result.stderr
    return result


@pytest.mark.parametrize("name", NAMES)
def test_usage(name):
    assert example(name, status=2).stderr.startswith(f"usage: {name} FILE")


@pytest.mark.parametrize("name", NAMES)
def test_a_bad_path_is_named(name):
    arguments = ["key", "value"] if name == "write" else ["key"]
    errors = example(name, "nowhere/db", *arguments, status=2).stderr
    assert "nowhere" in errors and "No such file or directory" in errors


def test_lookup():
    db = build("db", RECORDS)
    assert example("lookup", db, "bat").stdout == "2\n"
    assert example("lookup", db, "dog", status=1).stdout == ""


def test_batch_tells_empty_from_absent_across_batches():
    keys = ["cat", "dog", "bee"] * 200
    assert example("batch", build("db", RECORDS), *keys).stdout == "cat\t4\nbee\t\n" * 200


@pytest.mark.parametrize("flags", [[], ["--compress"]])
def test_prefix(flags):
    db = build("db", RECORDS, *flags)
    assert example("prefix", db, "be").stdout == "bee\t\nbeetle\t6\n"
    assert example("prefix", db, "c").stdout == "cat\t4\n"
    assert example("prefix", db, "z").stdout == ""


def test_write_keeps_the_old_file_on_an_error():
    example("write", "db", "b", "2", "a", "1")
    assert "duplicate" in example("write", "db", "x", "1", "x", "2", "y", "3", status=1).stderr
    assert dump("db") == [(b"a", b"1"), (b"b", b"2")]


def test_follow_serves_each_sound_replacement():
    build("db", [(b"key", b"old")])
    with subprocess.Popen(["timeout", str(HANG_SECONDS), *RUNNER, BIN / "examples/follow", "db",
                           "key"], text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as follow:
        assert [follow.stdout.readline() for _ in range(2)] == ["old\n"] * 2
        Path("junk").write_text("not a database")
        os.rename("junk", "db")
        assert follow.stderr.readline().startswith("still serving the old file: ")
        build("next", [(b"key", b"new")]).rename("db")
        assert [follow.stdout.readline() for _ in range(2)] == ["new\n"] * 2
        assert follow.communicate()[0] == ""
    assert follow.returncode == 0


def test_blocks_finds_the_range_around_a_code_point():
    source = "/usr/share/unicode/Blocks.txt"
    assert example("blocks", "db", "U+20AC", source).stdout == "Currency Symbols\n"
    for point, block in [("0", "Basic Latin"), ("7F", "Basic Latin"), ("80", "Latin-1 Supplement"),
                         ("10FFFF", "Supplementary Private Use Area-B")]:
        assert example("blocks", "db", point).stdout == f"{block}\n"
    assert example("blocks", "db", "U+50000", status=1).stdout == "No_Block\n"
    assert "hexadecimal" in example("blocks", "db", "110000", status=2).stderr


def test_typed():
    run("build", "-o", "db", "--key-type=ip", "--value-type=f32[2]", input=b"10.0.0.0/8\t1 .5\n")
    assert example("typed", "db", "10.1.2.3").stdout == "[1,0.5]\n"
    assert example("typed", "db", "11.1.2.3", status=1).stdout == ""
    assert "is not an IP address" in example("typed", "db", "ten", status=2).stderr
