"""No record, and no stored key, goes missing in silence."""
import gc
import multiprocessing
import operator
import os
import pickle
import warnings
from pathlib import Path

import fksdb
import numpy
import pytest
from conftest import numbered, opened

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_what_has_keys_is_read_as_dict_reads_it():
    class Series:
        def keys(self):
            return ["north", "south"]

        def __getitem__(self, key):
            return key.upper()

        def __iter__(self):
            return iter([("wrong", "wrong")])

    assert opened(Series()) == {b"north": b"NORTH", b"south": b"SOUTH"}


@pytest.mark.parametrize("record, error", [
    (("id7", None), TypeError), ((7, "v"), TypeError), (("id7", "\ud800"), UnicodeEncodeError),
    (("id7", "v", "w"), ValueError), ({"id7", "v"}, TypeError), (("k" * 70000, ""), ValueError)])
def test_an_error_names_its_record(record, error):
    with pytest.raises(error) as caught:
        opened([*numbered(5000).items(), record])
    assert "record 5001" in str(caught.value) + str(getattr(caught.value, "__notes__", ""))


def test_a_dropped_writer_warns_only_if_it_loses_records():
    for end in "finish", "abandon":
        writer = fksdb.Writer("db")
        writer.add("a", "b")
        getattr(writer, end)()
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        fksdb.Writer("empty")
        writer = fksdb.Writer("lost")
        writer.add("a", "b")
        del writer
        gc.collect()
    assert [str(each.message)[:33] for each in heard] == ["the writer of 'lost' was dropped,"]


def test_adding_in_a_forked_worker_warns():
    def add():
        with pytest.raises(RuntimeWarning, match="copy of its parent's writer"):
            writer.add("child", "")

    with fksdb.Writer("db") as writer:
        worker = multiprocessing.get_context("fork").Process(target=add)
        worker.start()
        worker.join()
        writer.add("parent", "")
    assert worker.exitcode == 0 and list(fksdb.open("db")) == [b"parent"]


def test_text_for_hex_keys(kind):
    db = opened({b"\xc0\xff\xee\x01": "a", b"beef": "b"}, key_type="hex", **kind)
    assert db["C0ffee01"] == b"a" and db["beef"] == b"b" and "00000000" not in db
    assert db.get_many(["c0ffee01", "beef"]) == db.get_many(numpy.array(["c0ffee01", "beef"])) == [
        b"a", b"b"]
    with pytest.warns(RuntimeWarning, match="keys are hex"):
        assert "coffee" not in db
    with pytest.warns(RuntimeWarning, match="bytes.fromhex"):
        opened({"c0ffee": ""}, key_type="hex", **kind)


def test_a_hex_prefix_may_have_an_odd_number_of_digits():
    keys = [bytes.fromhex(text) for text in ("c0ef", "c0f0", "c0ff00", "c100", "c0", "c0e0")]
    db = opened(dict.fromkeys(keys, ""), key_type="hex")
    assert [[key.hex() for key, _ in db.items(prefix=text)] for text in ("c0f", "c0e", "c1")] == [
        ["c0f0", "c0ff00"], ["c0e0", "c0ef"], ["c100"]]


def test_types_for_a_file_that_has_none():
    opened({"ø": "å"})
    assert fksdb.open("db", key_type="utf8", value_type="utf8") == {"ø": "å"}
    with pytest.raises(fksdb.WrongTypeError, match="do not have the size"):
        fksdb.open("db", key_type="u32")
    opened({"1234": ""})
    with pytest.warns(RuntimeWarning, match="numbers as text"):
        fksdb.open("db", key_type="u32")
    opened({1: ""}, key_type="u32")
    with pytest.raises(fksdb.WrongTypeError, match="is u32, and not i32"):
        fksdb.open("db", key_type="i32")


@pytest.mark.parametrize("change, error", [
    (lambda: opened({"k": "new"}), fksdb.ChangedError),
    (lambda: os.remove("db"), FileNotFoundError)])
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_task_ends_when_the_file_has_gone(method, change, error):
    db = opened({"k": "old"})
    change()
    with multiprocessing.get_context(method).Pool(1) as pool:
        task = pool.apply_async(operator.getitem, (db, "k"))
        if method == "fork":
            assert task.get(60) == b"old"
        else:
            pytest.raises(error, task.get, 60)


def test_a_pickle_reaches_the_old_target_of_a_link():
    for name in "old", "new":
        fksdb.build(name, {"k": name})
    os.symlink("old", "db")
    pickled = pickle.dumps(fksdb.open("db"))
    os.remove("db")
    os.symlink("new", "db")
    assert pickle.loads(pickled)["k"] == b"old" and pickle.loads(pickled).refreshed()["k"] == b"new"
    os.remove("old")
    gone = pickle.loads(pickle.dumps(pickle.loads(pickled)))
    with pytest.raises(fksdb.ChangedError, match="has changed"):
        gone["k"]
    assert gone.refreshed()["k"] == b"new"


@pytest.mark.parametrize("wrap", [bytes, bytearray, memoryview])
def test_opening_a_buffer(wrap):
    opened(numbered(10), compress=True)
    content = wrap(Path("db").read_bytes())
    os.remove("db")
    with fksdb.open(content) as db:
        pickled = pickle.dumps(db)
        assert db == numbered(10) and db.refreshed() is db
    assert pickle.loads(pickled) == numbered(10)
    with pytest.raises(fksdb.CorruptError, match="cut short"):
        fksdb.open(content[:-1])


def test_assembling_the_shards_of_workers():
    for shard in range(3):
        fksdb.build(f"part{shard}", numbered(100), shards=3, shard=shard)
    with pytest.raises(ValueError, match="3"):
        fksdb.assemble("set", ["part0", "part1"])
    fksdb.assemble("set", ["part2", Path("part0"), "part1"])
    assert fksdb.open("set") == numbered(100)


def test_a_cursor_with_columns_is_still_read_as_pairs():
    class Result(list):
        columns = "name", "born"

    assert opened(Result([("ada", "1815")])) == {b"ada": b"1815"}
