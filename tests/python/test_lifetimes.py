"""No program may crash the interpreter, or make it leak."""
import contextlib
import copy
import gc
import multiprocessing
import operator
import os
import pickle
import sys
import threading
import tracemalloc
from pathlib import Path

import fksdb
import numpy
import pytest
from conftest import numbered, opened

KEY = b"key000001"
CALLS = [len, list, pickle.dumps, lambda db: db[KEY], lambda db: KEY in db, lambda db: db.info,
         lambda db: db.metadata, lambda db: db.at(1), lambda db: db.get_many([KEY, "no"]),
         lambda db: db.gather([KEY, "no"], default=0), lambda db: list(db.items()),
         lambda db: list(db.lookup([KEY, None])), lambda db: list(db.take([0])),
         lambda db: db.contains_many([KEY]), lambda db: db.index_many([KEY]),
         lambda db: db.__arrow_c_stream__(),
         *(operator.methodcaller(name, KEY)
           for name in ("get", "get_all", "view", "index", "longest_prefix"))]


def is_mapped():
    return str(Path.cwd()) in Path("/proc/self/maps").read_text()


def test_views_and_iterators_outlive_close_and_nothing_else_does(kind):
    model = numbered(100)
    with opened(model, **kind) as db:
        view, items = db.view(KEY)[2:], iter(db.items())
    for call in CALLS:
        for closed in db, fksdb.Database.__new__(fksdb.Database):
            with pytest.raises(ValueError, match="closed"):
                call(closed)
    assert is_mapped() and view.readonly and view == model[KEY][2:] and dict(items) == model
    with pytest.raises(ValueError, match="read-only"):
        numpy.frombuffer(view, "u1")[0] = 1
    del view
    assert not is_mapped()


def test_close_during_the_batches_of_other_threads(kind):
    model = numbered(20000)
    db = opened(model, **kind)
    started, outcomes = threading.Barrier(4), []

    def ask():
        with pytest.raises(ValueError, match="closed"):
            assert db.get_many(model) == list(model.values())
            started.wait(60)
            while True:
                assert db.get_many(model) == list(model.values())
        outcomes.append("closed")

    threads = [threading.Thread(target=ask) for _ in range(3)]
    for thread in threads:
        thread.start()
    started.wait(60)
    db.close()
    for thread in threads:
        thread.join()
    assert outcomes == ["closed"] * 3


def test_a_key_may_close_or_use_the_database_in_the_middle_of_a_call(kind):
    class Meddler:
        def __index__(self):
            if not db.closed:
                assert db.get_many([2]) == [b"b" * 99]
            db.close()
            return 1

    for call in "get", "get_all", "view", "index", "at", "longest_prefix":
        db = opened({1: "a" * 99, 2: "b" * 99}, key_type="u32", **kind)
        assert getattr(db, call)(Meddler()) is not None and db.closed
    db = fksdb.open("db")
    assert db.get_many([2, Meddler()]) == [b"b" * 99, b"a" * 99]


def test_a_buffer_may_be_resized_during_a_call():
    buffer = bytearray()

    def reused(count):
        for key in numbered(count):
            buffer[:] = key
            yield buffer
            buffer.extend(bytes(100_000))

    db = opened((key, key) for key in reused(5000))
    assert db.get_many(reused(5000)) == list(numbered(5000))


def test_a_finalizer_may_use_an_iterator_that_is_running():
    model = numbered(3000)
    items, seen = iter(opened(model, compress=True).items()), []

    class Meddler:
        def __del__(self):
            seen.append(next(items, None))

    before = gc.get_threshold()
    gc.set_threshold(1)
    try:
        for item in items:
            seen.append(item)
            cycle = Meddler()
            cycle.itself = cycle
    finally:
        gc.set_threshold(*before)
    assert dict(filter(None, seen)) == model


def test_a_writer_refuses_a_second_call_at_once():
    for meddle in "abandon", "finish":
        writer = fksdb.Writer("db", progress=lambda *call: getattr(writer, meddle)())
        with pytest.raises(RuntimeError, match="another call"):
            writer.update((getattr(writer, meddle)(), "") for _ in range(1))
        with pytest.raises(RuntimeError, match="another call"):
            writer.finish()
    assert os.listdir() == []


def test_inner_types_cannot_be_made_or_pickled():
    db = opened(numbered(2))
    for inner in iter(db), db.view(KEY).obj:
        for misuse in type(inner), lambda: pickle.dumps(inner), lambda: object.__new__(type(inner)):
            with pytest.raises(TypeError):
                misuse()
    with pytest.raises(TypeError):
        copy.copy(fksdb.Writer("new"))


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes(method, monkeypatch):
    db = opened(numbered(10), compress=True, shards=2)
    monkeypatch.chdir("/")
    worker = multiprocessing.get_context(method).Process(target=operator.getitem, args=(db, KEY))
    worker.start()
    worker.join()
    assert worker.exitcode == 0


def test_a_pickle_keeps_the_options_and_notices_a_change():
    opened(numbered(50), shards=2)
    db = fksdb.open("db", shards=iter([1]), copy=True)
    db.scale = 3
    pickled = pickle.dumps(db)
    assert pickle.loads(pickled).scale == 3
    assert pickle.loads(pickled) == db and len(db) < 50 and len(pickled) < 600
    opened(numbered(51), shards=2)
    assert pickle.loads(pickled) == db
    db.close()
    gone = pickle.loads(pickled)
    for call in CALLS[:2] + CALLS[3:]:
        with pytest.raises(fksdb.ChangedError, match="has changed"):
            call(gone)


def test_no_call_leaks(kind):
    wrong, value = object(), b"v" * 52

    def use():
        db = opened([(KEY, value), (b"key000002", value)], metadata={"a": "b"}, **kind)
        for call in CALLS:
            call(db)
        for call in (db.get, db.at, db.get_many, db.floor, lambda key: db.get_many([KEY, key]),
                     db.lookup, lambda key: opened(None, keys=[KEY, KEY], values=[value, key]),
                     lambda key: db.items(start=KEY, stop=key), lambda key: db["no"],
                     lambda key: opened([(KEY, value), (KEY, key)]), lambda key: fksdb.open("no"),
                     lambda key: db.get("no", key), lambda key: db.floor(KEY)):
            with contextlib.suppress(TypeError, KeyError, OSError, fksdb.UnorderedError):
                call(wrong)

    def measure(rounds):
        for _ in range(rounds):
            use()
        sys._clear_type_cache()
        gc.collect()
        return (tracemalloc.get_traced_memory()[0], len(os.listdir("/proc/self/fd")),
                [sys.getrefcount(each) for each in (KEY, wrong, value, fksdb.Database)],
                sys.getrefcount(None))

    tracemalloc.start()
    before, after = measure(20), measure(100)
    tracemalloc.stop()
    assert after[0] - before[0] < 2000 and after[1:3] == before[1:3] and not is_mapped()
    assert abs(after[3] - before[3]) < 50
