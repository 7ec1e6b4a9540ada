import itertools
import os
import signal
from pathlib import Path

import fksdb
import numpy
import pytest
from conftest import ROOT, numbered, opened


def test_it_writes_the_bytes_of_the_commands():
    fksdb.build("db", [("grace", b"1906"), ["ada", bytearray(b"1815")], ("alan", "1912")],
                memory=1 << 20, threads=1, tmpdir=".")
    assert Path("db").read_bytes() == (ROOT / "tests/golden/small.fksdb").read_bytes()


def test_a_copy_keeps_every_value_and_the_types():
    db = opened([(1, "a"), (1, "b"), (2, "c" * 300_000)], key_type="u32", duplicates="all")
    fksdb.build("copy", db, duplicates="all", metadata=db.metadata)
    assert Path("copy").read_bytes() == Path("db").read_bytes()


def test_an_exception_publishes_nothing(kind):
    opened({"old": ""}, **kind)
    with pytest.raises(ZeroDivisionError):
        with fksdb.Writer("db", **kind) as writer:
            writer.add("new", "")
            1 / 0
    with pytest.raises(ValueError, match="closed"):
        writer.add("new", "")
    assert list(fksdb.open("db")) == [b"old"] and os.listdir() == ["db"]


def test_the_records_before_a_caught_exception_count():
    with fksdb.Writer("db", duplicates="last") as writer:
        with pytest.raises(TypeError):
            writer.update([("a", "1"), ("gone", "1"), ("b", None)])
        writer.delete("gone")
    assert fksdb.open("db") == {b"a": b"1"}


@pytest.mark.parametrize("records, options, error, text", [
    ([("a", ""), ("a", "")], {}, fksdb.DuplicateKeyError, '"a"'),
    ([("a" * 65536, "")], {}, fksdb.TooLargeError, "65535"),
    ([("a", ""), ("bc", "")], {"fixed": True}, fksdb.WrongSizeError, "record 2"),
    ([(2**32, "")], {"key_type": "u32"}, OverflowError, r"2\*\*32"),
    ([{"id": "1", "name": "Ada"}], {}, TypeError, "pair"),
    ([("a", numpy.array(["x"], dtype=object))], {}, TypeError, "not ndarray"),
    (["ab"], {}, TypeError, "pair"), ([("a",)], {}, ValueError, "pair"),
    ([], {"fixed": True, "compress": True}, ValueError, "fixed layout"),
    ([], {"compress": 23}, ValueError, "from 1 to 22"), ([], {"shards": -1}, ValueError, "shards"),
    ([], {"shard": 1}, ValueError, "shard"), ([], {"duplicates": "x"}, ValueError, "'last'"),
    ([], {"metadata": {"fksdb.x": ""}}, ValueError, "fksdb."),
    ([], {"metadata": {"n": 1}}, TypeError, "str"),
    ([], {"tmpdir": "missing"}, FileNotFoundError, "missing")])
def test_refusals(records, options, error, text):
    with pytest.raises(error, match=text):
        fksdb.build("db", records, **options)
    assert os.listdir() == []


def test_progress_is_told_and_may_stop_the_work():
    calls = []
    fksdb.build("db", numbered(3000), progress=lambda *call: calls.append(call))
    fksdb.check("db", progress=lambda *call: calls.append(call))
    assert len({stage for stage, done, total in calls if done <= total}) > 2
    for work in (lambda **given: fksdb.build("new", numbered(9), **given),
                 lambda **given: fksdb.check("db", **given)):
        with pytest.raises(ZeroDivisionError):
            work(progress=lambda *call: 1 / 0)
    assert os.listdir() == ["db"]


def test_ctrl_c_stops_a_build_that_runs_no_python_code():
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    with pytest.raises(KeyboardInterrupt):
        fksdb.build("db", itertools.repeat(("key", "")), duplicates="first")
    assert os.listdir() == []
