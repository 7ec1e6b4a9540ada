"""A database at a URL reads like a local one."""
import json
import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from operator import methodcaller

import duckdb
import fksdb
import fsspec
import pytest
from conftest import ROOT, SECRET, numbered

GOLDEN = sorted(path for path in (ROOT / "tests/golden").iterdir()
                if path.suffix in (".fksdb", ".set"))


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: path.name)
def test_every_golden_file(web, path):
    web.copy(path)
    far, near = web.open(raw=True), fksdb.open(path, raw=True)
    keys = [key + tail for key in list(near)[::len(near) // 40 + 1] for tail in (b"", b"?")]
    for name, argument in (("get_many", keys), *((call, key) for key in keys
                                                 for call in ("get_all", "longest_prefix")),
                           *(("at", i) for i in range(0, len(near), len(near) // 9 + 1))):
        assert getattr(far, name)(argument) == getattr(near, name)(argument)
    assert (far.info, far.metadata, list(far.records())) == (near.info, near.metadata,
                                                             list(near.records()))


@pytest.mark.parametrize("options", [{}, {"compress": True, "shards": 3}, {"fixed": True}], ids=str)
def test_each_kind_of_call(site, options):
    model = {i: f"name {i:06}" for i in range(0, 9000, 3)}
    site.publish(model, key_type="i64", value_type="utf8", **options)
    db = site.open(cache_size=1 << 20)
    assert (db[6], db.get(7), db.view(9), len(db)) == ("name 000006", None, b"name 000009", 3000)
    assert list(db.lookup(range(0, 9000, 100))) == list(map(model.get, range(0, 9000, 100)))
    assert duckdb.sql("select sum(key) from db").fetchall() == [(sum(model),)]
    assert dict(db.items()) == model and list(fksdb.diff(db, site.name)) == []
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(site.open().get, list(model)[::99])) == list(model.values())[::99]


def test_a_batch_is_fetched_at_once(web):
    model = numbered(60_000)
    web.publish(model)
    db = web.open(prefault="index")
    web.proxy.set(delay=0.5)
    assert db.get_many(list(model)[::1000]) == list(model.values())[::1000]
    assert db.get_many(list(model)[::1000]) and 0 < web.proxy.set(delay=0)["round_trips"] <= 2


def test_networks(web):
    web.publish({f"10.{i}.{j}.0/24": str(i) for i in range(99) for j in range(99)}, key_type="ip")
    assert web.open().get_many(["10.7.7.7", "10.200.0.1"]) == [b"7", None]


@pytest.mark.parametrize("options", [{}, {"shards": 2}], ids=str)
def test_other_file_systems(options):
    fksdb.build("db", numbered(999), **options)
    fsspec.filesystem("memory").put("db", f"/{len(options)}", recursive=True)
    for url in f"file://{os.getcwd()}/db", f"memory://{len(options)}":
        assert dict(fksdb.open(url).items()) == numbered(999)
        with pytest.raises(FileNotFoundError, match=url):
            fksdb.open(url + "x")


def test_a_path_that_looks_like_a_url_stays_a_path():
    os.mkdir("s3:")
    fksdb.build("s3://db", {"a": "b"})
    assert fksdb.open("s3://db")["a"] == b"b"


INHERITED = []


def look_up_inherited(key):
    return INHERITED[-1][key]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers(site, method):
    """As a DataLoader's: a forked one inherits the database, and a spawned one unpickles it."""
    model = numbered(9000)
    site.publish(model)
    INHERITED.append(db := site.open())
    keys = list(model)[::900]
    assert db[keys[0]] == model[keys[0]]
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(methodcaller("get_many", keys), [db] * 2).get(100) == [
            list(map(model.get, keys))] * 2
        if method == "fork":
            assert pool.map_async(look_up_inherited, keys).get(100) == list(map(model.get, keys))
    assert dict(db.items()) == model


def test_a_child_that_exits_leaves_its_parents_connections_alone(site):
    site.publish(numbered(9000))
    program = """if True:
        import fksdb, os, pickle, sys
        db = pickle.load(sys.stdin.buffer)
        db["key000001"]
        if os.fork() == 0:
            db["key004000"]
            del db
            sys.exit()
        assert os.wait()[1] == 0 and db["key008000"]"""
    done = subprocess.run([sys.executable, "-W", "error::ResourceWarning", "-c", program],
                          input=pickle.dumps(site.open()), capture_output=True, timeout=100)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_command(site):
    def get(*words):
        done = subprocess.run([sys.executable, "-m", "fksdb", "get", "--storage-options",
                               json.dumps(site.options), site.url, *words],
                              capture_output=True, text=True)
        assert SECRET not in done.stderr
        return done.returncode, done.stdout, done.stderr

    status, _, message = get("5")
    assert status == 2 and "HTTP status 404" in message
    site.publish([(-5, [0.1] * 40), (7, [2] * 40)], key_type="i32", value_type="f32[40]")
    local = subprocess.run([ROOT / "build/fksdb-get", site.name, "--", "7", "-5"],
                           capture_output=True, text=True)
    assert get("--", "7", "8", "-5") == (1, local.stdout, "python -m fksdb: key '8' not found\n")


@pytest.mark.parametrize("options, end", [({}, ""), ({"shards": 2}, "/")], ids=str)
def test_the_example_with_libcurl(web, options, end):
    def example(*keys):
        done = subprocess.run([ROOT / "build/examples/remote", f"{web.proxy.url}/{web.name}{end}",
                               *keys], capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    web.publish({str(i): f"v{i}" for i in range(9000)}, **options)
    assert example("8000", "no", "7") == (0, "8000\tv8000\n7\tv7\n")
    web.proxy.set(faults=["no ranges"])
    status, message = example("7")
    assert status == 2 and "HTTP status 200, not 206" in message
