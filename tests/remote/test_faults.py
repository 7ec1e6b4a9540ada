"""What servers and networks do wrong is an error, never a wrong answer, and shows no secret."""
import os
import pickle
import signal
import sys
import time
import traceback
from pathlib import Path

import fksdb
import fksdb._remote
import pytest
from conftest import SECRET, numbered
from servers import free_port

OLD, NEW = numbered(30_000), numbered(30_000, b"new")
KEY = b"key020000"


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(fksdb._remote, "FIRST_PAUSE", 0.001)


def fails(call, kind, text):
    with pytest.raises(kind, match=text) as caught:
        call()
    shown = "".join(traceback.format_exception(caught.value.with_traceback(None)))
    assert SECRET not in shown and "sig=" not in shown


@pytest.mark.parametrize("fault", ["drop", "cut", 500, 503])
def test_a_passing_fault_is_tried_again_and_a_lasting_one_is_an_error(site, fault):
    site.publish(OLD)
    db = site.open()
    site.proxy.set(faults=[fault] * 200)
    fails(lambda: db.get(KEY), OSError, "cannot read")
    fails(lambda: db.contains_many([KEY, b"key000001"]), OSError, "cannot read")
    site.proxy.set(faults=[fault] * 3)
    assert db[KEY] == OLD[KEY]


def test_retry_after_is_heeded(web):
    web.publish(OLD)
    web.proxy.set(faults=[429])
    start = time.monotonic()
    assert web.open()[KEY] == OLD[KEY] and time.monotonic() - start >= 1


@pytest.mark.parametrize("status, kind", [(403, PermissionError), (400, OSError)])
def test_an_expired_signature(site, status, kind):
    site.publish(OLD)
    db = site.open()
    site.proxy.set(faults=[status] * 99)
    fails(lambda: db.get(KEY), kind, f"HTTP status {status}.*have expired")
    assert site.proxy.set(faults=[])["requests"] < 6 and db[KEY] == OLD[KEY]


def test_a_server_that_ignores_ranges_is_not_downloaded_from(site):
    site.publish(OLD)
    site.proxy.set(faults=["no ranges"] * 9)
    fails(site.open, OSError, "does not answer requests for a range; download the file")


def test_a_redirect_is_followed_with_its_range(web):
    web.publish(OLD)
    web.proxy.set(faults=["redirect"] * 99)
    assert web.open()[KEY] == OLD[KEY] and web.proxy.set()["bytes"] == 0


def test_garbled_bytes_are_not_kept(site):
    site.publish(OLD)
    db = site.open(prefault="index")
    site.proxy.set(faults=["garble"])
    assert db[KEY] == OLD[KEY]  # the hash index gets a second try


@pytest.mark.parametrize("view", ["keys", "items"])
def test_an_iterator_goes_on_after_an_error(web, view):
    web.publish(OLD)
    items, seen, errors = iter(getattr(web.open(), view)()), [], 0
    while len(seen) < len(OLD):
        if len(seen) % 5000 == 0:
            web.proxy.set(faults=[403])
        try:
            seen.append(next(items))
        except PermissionError:
            errors += 1
            web.proxy.set(faults=[])
            seen.append(next(items))
    assert seen == list(getattr(OLD, view)()) and errors > 1


@pytest.mark.parametrize("requests", range(8))
def test_a_comparison_loses_no_change(web, requests):
    web.publish({str(i): "a" * 20_000 for i in range(30)})
    fksdb.build("other", {str(i): "b" for i in range(30)})
    changes, seen = fksdb.diff(web.open(cache_size=1), "other"), []
    web.proxy.set(faults=[None] * requests + [403])
    for _ in range(32):
        try:
            seen.append(next(changes))
        except PermissionError:
            pass
        except StopIteration:
            assert len(seen) == 30


def test_a_set_that_cannot_be_read_just_now_is_not_missing(site):
    site.publish(numbered(9), shards=2)
    site.proxy.set(faults=[404] + [503] * 9)
    fails(site.open, BlockingIOError, "503 .*for fksdb.manifest")


def test_asking_for_keys_fetches_no_large_value(web):
    web.publish({**numbered(9000), **{b"large%d" % i: bytes(500_000) for i in range(9)}})
    db = web.open()
    web.proxy.set()
    assert db.contains_many([b"large%d" % i for i in range(9)]).all()
    assert web.proxy.set()["bytes"] < 500_000


@pytest.mark.parametrize("faults", [[], ["no etag"] * 999], ids=["etag", "none"])
def test_a_replaced_object_gives_the_old_content_or_an_error(site, faults):
    site.publish(OLD)
    site.proxy.set(faults=faults)
    db = site.open()
    assert db[b"key000000"] == OLD[b"key000000"] and db.refreshed() is db
    pickled = pickle.dumps(db)
    site.publish(NEW)
    assert db[b"key000000"] == OLD[b"key000000"]
    fails(lambda: db[KEY], fksdb.ChangedError, "has been replaced")
    fails(lambda: list(db.items()), fksdb.ChangedError, "has been replaced")
    assert db.refreshed()[KEY] == NEW[KEY] and SECRET not in repr(db)
    site.publish(OLD)
    assert db.refreshed()[KEY] == OLD[KEY]
    db.close()
    site.publish(NEW)
    fails(lambda: pickle.loads(pickled)[KEY], fksdb.ChangedError, "has changed")


def test_a_replaced_file_of_another_file_system():
    fksdb.build("db", OLD)
    db = fksdb.open(f"file://{os.getcwd()}/db")
    for records in NEW, {}:
        fksdb.build("db", records)
        fails(lambda: db[KEY], fksdb.ChangedError, "has been replaced")


def test_a_shard_that_has_gone_is_not_absent(web, tmp_path_factory):
    web.publish(numbered(99), shards=9)
    db = web.open()
    for shard in tmp_path_factory.getbasetemp().glob(f"nginx*/{web.name}/shard-*"):
        shard.unlink()
    fails(lambda: db.get_many(numbered(99)), FileNotFoundError, "404 for shard-0000")
    fails(lambda: len(db), FileNotFoundError, "404 for shard-0000")
    fails(web.open, FileNotFoundError, "404 for shard-00000")


def test_urls_that_cannot_be_read(site, monkeypatch):
    fails(site.open, FileNotFoundError, "HTTP status 404")
    fails(lambda: site.open(copy=True), ValueError, "only a local file")
    fails(lambda: fksdb.check(site.url), ValueError, "is a URL")
    fails(lambda: fksdb.build(site.url, {}), ValueError, "is a URL")
    fails(lambda: fksdb.open(f"http://a:{SECRET}@127.0.0.1:{free_port()}/db?sig=1"),
          ConnectionRefusedError, r"http://127.0.0.1:\d+/db: cannot read")
    fails(lambda: fksdb.open(f"nosuch://a:{SECRET}?/@b/db"), OSError, "does not know its kind")
    fails(lambda: fksdb.open(f"nosuch://a:{SECRET}/x#@b/db"), OSError, "nosuch://\\.\\.\\.")
    fails(lambda: fksdb.open(Path("http://127.0.0.1/db?sig=1")), ValueError, "looks like a URL")
    monkeypatch.setitem(sys.modules, "fsspec", None)
    fails(site.open, ImportError, r"fksdb\[remote\]")


def test_ctrl_c_ends_a_read(web):
    web.publish(OLD)
    db = web.open()
    web.proxy.set(delay=5)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    with pytest.raises(KeyboardInterrupt):
        db.get(KEY)
    web.proxy.set(delay=0)
    assert db[KEY] == OLD[KEY]
