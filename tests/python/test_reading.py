import array
import bisect
import collections.abc
import os
import random
import resource
import subprocess
import sys
from pathlib import Path

import fksdb
import numpy
import pytest
from conftest import ROOT, numbered, opened


def test_every_kind_of_file_is_the_same_mapping(kind):
    model = numbered(5000)
    db = opened(model, metadata={"é": "\udcff"}, **kind)
    assert isinstance(db, collections.abc.Mapping) and db == model and len(db) == 5000
    assert sorted(db) == list(model) and list(db.items()) == list(zip(db.keys(), db.values()))
    keys = [*model, b"", b"absent", b"k" * 70000]
    assert db.get_many(iter(keys)) == [db.get(key) for key in keys] == list(map(model.get, keys))
    assert [key in db for key in keys] == [key in model for key in keys]
    assert db.get("absent", 1) == db.get("absent", default=1) == 1 and db.get_many([]) == []
    assert [db.index(db.at(i)[0]) for i in range(5000)] == list(range(5000))
    assert db.at(-1) == db.at(4999) and db.view("key000007") == model[b"key000007"]
    assert db.metadata == {"é": "\udcff"} and db.info.is_set == ("shards" in kind)
    for call in db.__getitem__, db.view, db.index:
        with pytest.raises(KeyError, match="absent"):
            call("absent")
    for position in 5000, -5001, 2**70:
        with pytest.raises(IndexError):
            db.at(position)


@pytest.mark.parametrize("options", [{}, {"compress": 5}, {"shards": 4}])
def test_ordered_questions_agree_with_a_list(options):
    source = random.Random(1)

    def word():
        return bytes(source.choices(b"\0a\xff", k=source.randrange(7)))

    records = [(word(), b"%d" % i * 20) for i in range(600)]
    db = opened(records, duplicates="all", **options)
    records.sort(key=lambda record: record[0])
    first = dict(reversed(records))
    keys = sorted(first)
    assert list(db.records()) == records and list(db) == keys
    for _ in range(300):
        key, stop, prefix = word(), word(), word()[:2]
        assert db.get_all(key) == [value for each, value in records if each == key]
        below = keys[:bisect.bisect(keys, key)]
        assert db.floor(key) == (below[-1], first[below[-1]])
        assert db.longest_prefix(key + b"z")[0] == max(filter(key.startswith, keys), key=len)
        assert list(db.items(prefix=prefix, start=key, stop=stop)) == [
            (each, first[each]) for each in keys if each.startswith(prefix) and key <= each < stop]


def test_nothing_below_and_no_order():
    db = opened({"b": ""}, fixed=True)
    for call in lambda: db.floor("c"), lambda: db.items(prefix=""), lambda: db.items(stop="c"):
        with pytest.raises(fksdb.UnorderedError):
            call()
    assert db.longest_prefix("a") is opened({"b": ""}).floor("a") is None


def test_keys_of_every_bytes_like_kind():
    db = opened({"é": b"1"})
    key = "é".encode()
    alike = ["é", key, bytearray(key), memoryview(key), array.array("B", key),
             numpy.frombuffer(key, "u1")]
    assert [db[each] for each in alike] == db.get_many(alike) == [b"1"] * 6
    for wrong in 1, None, (key,), numpy.int64(1):
        with pytest.raises(TypeError, match="a key of this file must be bytes-like or a str"):
            db.get(wrong)
    with pytest.raises(TypeError, match="not one key"):
        db.get_many("é")
    with pytest.raises(UnicodeEncodeError):
        db.get("\udc80")


def test_typed_files_take_and_give_int(kind):
    db = opened({256: 1, 2**64 - 1: 2**32 - 1, 0: 0}, key_type="u64", value_type="u32", **kind)
    assert dict(db) == {0: 0, 256: 1, 2**64 - 1: 2**32 - 1} and db[numpy.int16(256)] == 1
    assert db.get_many([-1, 0, 2**64]) == [None, 0, None] and -1 not in db
    assert fksdb.open("db", raw=True)[(256).to_bytes(8, "big")] == db.view(256) == b"\1\0\0\0"
    with pytest.raises(TypeError, match="must be an int, not bytes"):
        db[b"12345678"]
    assert db.gather([256], "f8").tolist() == db.gather([256]).tolist() == [[1]]
    with pytest.raises(OverflowError):
        db.floor(2**64)
    if "fixed" not in kind:
        assert db.floor(300) == (256, 1) and list(db.items(start=1, stop=257)) == [(256, 1)]
        assert len(list(db.items(stop=2**64))) == 3


def test_gather(kind):
    rows = numpy.arange(15000, dtype=numpy.float32).reshape(5000, 3)
    db = opened(enumerate(rows), key_type="u32", **kind)
    keys = numpy.random.default_rng(1).integers(5000, size=9000)
    for given in keys, keys.astype(">u2"), keys.tolist(), iter(keys):
        assert (db.gather(given, numpy.float32) == rows[keys]).all()
    assert (db.gather(keys[::3], "f4") == rows[keys[::3]]).all()
    assert db.gather([], "f4").shape == db.gather(keys[:0], "f4").shape == (0, 3)
    assert db.gather([5000], "f4", default=7).tolist() == [[7, 7, 7]]
    for absent in 5000, -1, 2**32 + 1:
        with pytest.raises(KeyError, match=str(absent)):
            db.gather(numpy.array([1, absent]))
        assert db.gather(numpy.array([absent, 1]), "f4", default=[9, 8, 7]).tolist() == [
            [9, 8, 7], [3, 4, 5]]


def test_gather_refuses_what_is_no_array():
    db = opened({"a": "12345678", "b": "12"})
    with pytest.raises(ValueError, match=r"keys\[1\] has 2 bytes, but those before it have 8"):
        db.gather("a b".split())
    with pytest.raises(ValueError, match="2 bytes cannot be read as float32"):
        db.gather(["b"], "f4")
    with pytest.raises(ValueError, match="OBJECT"):
        db.gather(["a"], object)


def test_a_batch_may_be_larger_than_the_cap_on_decoding():
    model = {b"%d" % i: b"%d" % i * 5000 for i in range(10)}
    opened(model, compress=True)
    assert fksdb.open("db", max_decoded_size=12000).get_many(model) == list(model.values())
    with pytest.raises(fksdb.TooLargeError, match="cap"):
        fksdb.open("db", max_decoded_size=100).get_many(model)


def test_in_does_not_decompress_a_value():
    opened({b"key": b"value" * 5000}, compress=True)
    db = fksdb.open("db", max_decoded_size=100)
    assert b"key" in db and b"other" not in db
    with pytest.raises(fksdb.TooLargeError, match="cap"):
        db[b"key"]


@pytest.mark.parametrize("finds_all", [
    lambda db, model: all(db[key] == model[key] for key in model),
    lambda db, model: all(key in db for key in model),
    lambda db, model: db.get_many(model) == list(model.values())], ids=["item", "in", "get_many"])
def test_a_file_on_disk_is_searched_without_its_hash_index(finds_all):
    """Neighbours share a few pages of records, but are spread over 200 of the hash index."""
    model = numbered(100_000)
    fksdb.build("db", model)
    with open("db", "rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    neighbours = dict(list(model.items())[30_000:30_200])
    before = resource.getrusage(resource.RUSAGE_SELF).ru_inblock
    assert finds_all(fksdb.open("db", read_ahead=False), neighbours)
    bytes_read = 512 * (resource.getrusage(resource.RUSAGE_SELF).ru_inblock - before)
    if bytes_read == 0:
        pytest.skip("this file system lives in memory")
    assert bytes_read < 128 * 1024


def test_a_closed_shard_is_not_absent():
    model = numbered(30)
    opened(model, shards=2)
    db = fksdb.open("db", shards=[1])
    other = min(set(model) - set(db))
    for call in db.get, db.__contains__, db.get_all, lambda key: db.get_many([key]):
        with pytest.raises(fksdb.OtherShardError):
            call(other)


def test_errors_of_files():
    with pytest.raises(FileNotFoundError, match="missing"):
        fksdb.open("missing")
    with pytest.raises(fksdb.NotFksdbError):
        fksdb.open(__file__)
    with pytest.raises(ValueError, match="prefault must be one of"):
        fksdb.open("missing", prefault=True)
    fksdb.build("db", numbered(3000))
    assert fksdb.check(Path("db")) is None
    Path("db").write_bytes(Path("db").read_bytes().replace(b"value 001500", b"VALUE 001500"))
    for call in fksdb.check, lambda path: fksdb.open(path, verify=True), \
            lambda path: list(fksdb.open(path).values()):
        with pytest.raises(fksdb.CorruptError, match="checksum"):
            call("db")


@pytest.mark.parametrize("name", ["small.fksdb", "key-sizes.fksdb", "compressed.set"])
def test_files_of_release_1_0(name):
    db = fksdb.open(ROOT / "tests/golden" / name)
    assert sorted(map(db.at, range(len(db)))) == list(db.items()) != []


def test_following_a_path():
    db = opened({"key": "old"})
    assert db.refreshed() is db
    fksdb.build("db", {"key": "new"})
    assert (db.refreshed()["key"], db["key"]) == (b"new", b"old")
    Path("next").write_bytes(Path("db").read_bytes().replace(b"new", b"bad"))
    os.rename("next", "db")
    with pytest.raises(fksdb.CorruptError):
        db.refreshed()


def test_the_stubs_are_true():
    """stubtest also looks at the standard library's classes that a module imports."""
    Path("allowed").write_text(
        r"fksdb\._\w+\.(AsyncIterator|Callable|Coroutine|Iterable|Mapping|\w+View)\b.*")
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "fksdb", "--allowlist",
                    Path("allowed").resolve()], check=True,
                   cwd=Path(fksdb.__file__).parents[1])
