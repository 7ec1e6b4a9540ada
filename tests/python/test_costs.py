"""An operation takes only the memory that it needs, and lets other threads run."""
import sys
import threading
import tracemalloc

import fksdb
import numpy
import pytest
from conftest import opened

KEYS = [b"%d" % i for i in range(400)]


def private_mib():
    with open("/proc/self/status") as lines:
        return next(int(line.split()[1]) for line in lines if line.startswith("RssAnon")) >> 10


@pytest.mark.parametrize("call", ["get_many", "gather", "lookup"])
def test_a_database_keeps_no_copy_of_a_batch(call):
    db = opened(((key, bytes(256 << 10)) for key in KEYS), compress=True, sync=False)
    before = private_mib()
    assert len(getattr(db, call)(KEYS)) == 400
    assert private_mib() - before < 30


def test_a_build_leaves_no_copy_of_a_text():
    texts = {"short": "ø" * 10, "long": "ø" * 10_000}
    before = list(map(sys.getsizeof, texts.values()))
    opened(texts).get_many(texts.values())
    assert list(map(sys.getsizeof, texts.values())) == before


def test_keys_and_positions_decompress_nothing():
    opened({"key": "value" * 5000}, compress=True)
    db = fksdb.open("db", max_decoded_size=100)
    assert (db.contains_many(["key"]).tolist(), db.index_many(["key"]).tolist(), list(db),
            list(db.take([0], values=False).key)) == ([True], [0], [b"key"], [b"key"])


IDS = numpy.arange(300_000)
CALLS = {"build": lambda db: fksdb.build("new", keys=IDS, values=IDS, sync=False),
         **{name: lambda db, name=name: getattr(db, name)(IDS)
            for name in ("lookup", "gather", "contains_many", "index_many", "take")}}


@pytest.mark.parametrize("name", CALLS)
def test_columns_make_no_object_for_a_row(name):
    db = opened(None, keys=IDS, values=IDS, sync=False)
    tracemalloc.start()
    CALLS[name](db)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * len(IDS)


@pytest.mark.parametrize("name", ["lookup", "contains_many", "take"])
def test_another_thread_runs_meanwhile(name):
    """With so long an interval, it gets the GIL only if the call gives it up."""
    db = opened(None, keys=IDS, values=IDS, sync=False)
    started, ran = threading.Event(), []
    thread = threading.Thread(target=lambda: (started.wait(), ran.append(True)))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        thread.start()
        started.set()
        assert any(CALLS[name](db) is not None and ran for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        thread.join()
