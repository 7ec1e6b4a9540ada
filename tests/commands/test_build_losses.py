"""A build that seems to lose something by mistake warns, even under --quiet."""
from pathlib import Path

import pytest
from building import make, numbered, to_tsv
from conftest import BIN, build, dump


@pytest.mark.parametrize("part", ["key", "value"])
def test_a_type_that_is_dropped(part):
    for flags, warns in ([], True), ([f"--{part}-type=text"], False), (["db"], False):
        make("db", f"--{part}-type=u32", input=b"1\t2\n")
        messages = make("db", "--quiet", *flags, "-", input=b"3\t4\n")
        assert (f'its {part}s had the type "u32", and now have none' in messages) == warns
        assert warns or messages == ""


@pytest.mark.parametrize("rule, changes, gone, warns", [
    ("last", b"b\t9\n", "", True), ("first", b"b\t9\n", "", True), ("first", b"a\t9\n", "", True),
    ("last", b"a\t9\n", "", False), ("last", b"b\t9\n", "a\n", False),
    ("all", b"b\t9\n", "", False)])
@pytest.mark.parametrize("flags", [[], ["--compress", "--shards", 2]], ids=["file", "set"])
def test_values_that_only_an_old_file_had(rule, changes, gone, warns, flags):
    build("db", [(b"a", b"1"), (b"a", b"2"), (b"b", b"3")], "--duplicates=all", *flags)
    Path("gone").write_text(gone)
    if BIN.name == "i686" and rule != "all":
        warns = True  # with no addresses to keep the old file open, it cannot look afterwards
    messages = make("db", "--quiet", "--duplicates", rule, *flags, *["--delete=gone"] * bool(gone),
                    "db", "-", input=changes)
    assert ("db: warning: it has keys with several values" in messages) == warns
    assert warns or messages == ""


@pytest.mark.parametrize("count, flags, warns", [
    (9, [], True), (10, [], False), (499, ["--duplicates=last"], True),
    (500, ["--duplicates=last"], False), (499, ["--delete=gone"], True), (1, ["db"], False)])
def test_an_old_file_that_was_left_out(count, flags, warns):
    build("db", numbered(2000)[1000:])
    Path("gone").write_text("key000000000\n")
    messages = make("db", "--quiet", *flags, "-", input=to_tsv(numbered(count)))
    assert (f"this had 1,000 keys, but the input has only {count} records; " in messages) == warns
    assert (warns or messages == "") and dump("db")
