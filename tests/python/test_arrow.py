"""The rules of Arrow's C interface, on both sides, with no library of Arrow's."""
import ctypes
import errno
import os
import threading
from pathlib import Path

import fksdb
import pytest
from arrow_producer import Array, Producer, Schema, moved, release, take_stream
from conftest import numbered, opened

BATCHES = [[(-5, b"Ada"), (7, b"Bob")], [], [(9, b"Eve")]]


def test_a_stream_is_read_and_released(kind):
    table = Producer(BATCHES)
    assert opened(table, key="id", **kind) == {-5: "Ada", 7: "Bob", 9: "Eve"}
    assert table.has_released_all_once() and len(table.given) == 5


@pytest.mark.parametrize("call, rows", [(0, 0), (1, 0), (2, 2), (4, 3)])
def test_a_stream_that_fails_publishes_nothing(call, rows):
    table = Producer(BATCHES, fail_at=call)
    with pytest.raises(OSError, match=f"failed after {rows} rows: the disk is on fire"):
        fksdb.build("db", table, key="id")
    assert table.has_released_all_once() and os.listdir() == []


@pytest.mark.parametrize("table, options, error, text", [
    ({}, {"key": "ID"}, ValueError, "0 columns are named 'ID'"),
    ({}, {}, TypeError, "say which of the table's columns"),
    ({}, {"key": "id", "key_type": "u64"}, OverflowError, "row 0 .*-5 is out of range"),
    ({}, {"key": "id", "value_type": "f32"}, fksdb.WrongTypeError, "row 0 .*Ada"),
    ({"name_format": b"tdD"}, {"key": "id"}, TypeError, "'name' has Arrow's format 'tdD'"),
    ({"batches": [*BATCHES, [(1, b"\xff")]]}, {"key": "id"}, fksdb.WrongTypeError, "row 3 .*UTF-8"),
    ({"batches": BATCHES * 2}, {"key": "id"}, fksdb.DuplicateKeyError, "row 3 .*key -5")])
def test_a_refused_stream_is_released(table, options, error, text):
    table = Producer(**{"batches": BATCHES, **table})
    with pytest.raises(error, match=text):
        fksdb.build("db", table, **options)
    assert table.has_released_all_once() and os.listdir() == []


def test_a_stream_is_read_only_once():
    table = Producer(BATCHES)
    fksdb.build("db", table, key="id")
    with pytest.raises(ValueError, match="used up"):
        fksdb.build("db", table, key="id")


def next_batch(stream):
    batch = Array()
    return stream.get_next(ctypes.addressof(stream), ctypes.addressof(batch)), batch


def test_what_is_given_out_outlives_its_parents_on_any_thread():
    def consume():
        schema = Schema()
        assert stream.get_schema(ctypes.addressof(stream), ctypes.addressof(schema)) == 0
        field = moved(Schema, schema.children[0])
        code, batch = next_batch(stream)
        keys = moved(Array, batch.children[0])
        assert code == 0 and not next_batch(stream)[1].release
        for parent in schema, batch, stream:
            release(parent)
        seen.extend([field.name, field.format, (ctypes.c_int64 * keys.length).from_address(
            keys.buffers[1])[:]])
        release(field)
        release(keys)

    opened({2: "b", -1: "a"}, key_type="i64")
    with fksdb.open(bytearray(Path("db").read_bytes())) as db:
        stream, seen = take_stream(db), []
    thread = threading.Thread(target=consume)
    thread.start()
    thread.join()
    assert seen == [b"key", b"l", [-1, 2]]


def test_a_stream_of_a_corrupt_file_fails_and_stays_failed():
    opened(numbered(3000))
    Path("db").write_bytes(Path("db").read_bytes().replace(b"value 001500", b"VALUE 001500"))
    stream = take_stream(fksdb.open("db"))
    assert [next_batch(stream)[0] for _ in range(2)] == [errno.EIO] * 2
    assert b"checksum" in ctypes.string_at(stream.get_last_error(ctypes.addressof(stream)))
    release(stream)


def test_a_capsule_that_nobody_takes_lets_go_of_the_file():
    with opened(numbered(10)) as db:
        capsules = db.__arrow_c_stream__(), db.lookup(["no"]).__arrow_c_array__()
    assert str(Path.cwd()) in Path("/proc/self/maps").read_text()
    del capsules
    assert str(Path.cwd()) not in Path("/proc/self/maps").read_text()


def test_results_and_files_are_columns_and_tables_themselves(kind):
    db = opened({1: 2, 2: 3, 3: 9}, key_type="i32", value_type="i32", **kind)
    twice = db.lookup(db.lookup([1, 3, 4, None]))
    assert (twice.to_pylist(), twice.null_count, twice[-4], twice[:2]) == (
        [3, None, None, None], 3, 3, [3, None])
    fksdb.build("inverse", db, key="value", value="key")
    assert fksdb.open("inverse") == {2: 1, 3: 2, 9: 3}
