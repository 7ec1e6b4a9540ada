"""The reader under Wine and in WebAssembly. `ninja ports` builds it."""
import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from contents import GOLDEN, held

ROOT = Path(__file__).resolve().parents[2]
PORTS, FOLDER = ROOT / "build/ports", ROOT / "tests/golden"
WINE = ["env", f"WINEPREFIX={PORTS}/wine", "WINEDEBUG=-all", "LC_ALL=C.UTF-8",
        "WINEDLLOVERRIDES=mscoree,mshtml="]
WASM = [ROOT / "build/cross/bin/python", Path(__file__).with_name("run_wasm.py"),
        PORTS / "reader.wasm"]


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def windows():
    """Wine's server outlives its programs by a while, and would keep a pipe of theirs open."""
    with open(PORTS / "wine.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        (PORTS / "wine").mkdir(exist_ok=True)
        for command in ["wineserver64", "-p20"], ["wine64", "cmd", "/c", "exit"]:
            subprocess.run([*WINE, f"/usr/lib/wine/{command[0]}", *command[1:]],
                           stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return [*WINE, "/usr/lib/wine/wine64", PORTS / "reader.exe"]


def read(program, path, records, *routes):
    """Gives what it said of a failure, or None."""
    job = b"".join(b"+%d,%d:%s->%s\n" % (len(key), len(value), key, value)
                   for key, value in records)
    with open("said", "wb") as said:
        status = subprocess.run([*program, *routes], input=os.fsencode(path) + b"\n" + job,
                                stdout=said, stderr=said, timeout=600).returncode
    text = Path("said").read_text(errors="replace")
    return None if status == 0 and f"{len(records)} records" in text else text


def copied(name, target=None):
    (shutil.copytree if name.endswith(".set") else shutil.copy)(FOLDER / name, target or name)
    return target or name


@pytest.mark.parametrize("name", GOLDEN)
def test_every_golden_file_on_windows(windows, name):
    routes = ["buffer", "descriptor", "copy"] * (not name.endswith(".set"))
    assert read(windows, copied(name), held(name), "path", "random", "callback", *routes) is None


@pytest.mark.parametrize("name", GOLDEN)
def test_every_golden_file_in_webassembly(name):
    routes = ["buffer"] * (not name.endswith(".set"))
    assert read(WASM, copied(name), held(name), "callback", *routes) is None


def test_webassembly_opens_no_path():
    assert "Not supported" in read(WASM, copied("small.fksdb"), held("small.fksdb"), "path")


@pytest.mark.parametrize("name", ["small.fksdb", "compressed.set"])
def test_paths_in_utf8_and_of_any_length(windows, name):
    folder = Path(*["smørbrød-東京-" + "x" * 60] * 6)
    folder.mkdir(parents=True)
    path = copied(name, f"{folder}/{name}")
    absolute = "Z:" + os.path.abspath(path).replace("/", "\\")
    for spelling in (path, f"./{folder}/../{folder.name}/{name}", absolute, "\\\\?\\" + absolute,
                     "//?/Z:" + os.path.abspath(path)):
        assert read(windows, spelling, held(name), "path") is None


def test_an_open_file_can_be_renamed_and_followed(windows):
    copied("width-1.fksdb", "next")
    assert read(windows, copied("small.fksdb", "live"), held("small.fksdb"), "follower") is None


def test_a_set_is_replaced_through_its_manifest(windows):
    copied("compressed.set", "live.set")
    os.rename("live.set/fksdb.manifest", "next")
    shutil.copytree(FOLDER / "plain.set", "live.set", dirs_exist_ok=True)
    path = "\\\\?\\Z:" + os.path.abspath("live.set").replace("/", "\\")
    assert read(windows, path, held("plain.set"), "follower") is None


def test_errors_on_windows(windows):
    Path("damaged").write_bytes((FOLDER / "small.fksdb").read_bytes().replace(b"1815", b"1816"))
    Path("empty").touch()
    for path, cause in (("missing", "missing: cannot open: No such"), (".", "not an fksdb set"),
                        ("damaged", "corrupt at bytes 288 to"), ("empty", "it is empty"),
                        (b"\xff", "cannot open")):
        assert cause in read(windows, path, [], "path")
    assert "info.record_count" in read(windows, copied("small.fksdb"), [], "path")


def test_it_compiles_behind_the_header_of_windows():
    subprocess.run(["x86_64-w64-mingw32-gcc", "-fsyntax-only", "-DFKSDB_READER_ONLY",
                    "-DFKSDB_NO_ZSTD", "-include", "windows.h",
                    ROOT / "build/amalgamation/fksdb.c"], check=True)
