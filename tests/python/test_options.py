"""The options that change no answer, each held to its effect beside a call that lacks it."""
import ctypes
import mmap
import os
import re
import subprocess
import sys
from pathlib import Path

import fksdb
import pytest
from conftest import ROOT, numbered


def mapping():
    """The lines of smaps for the one mapping of the file "db"."""
    (lines,) = re.findall(rf"{re.escape(os.getcwd())}/db\n(.*?VmFlags:.*?\n)",
                          Path("/proc/self/smaps").read_text(), re.DOTALL)
    return lines


def size_in(text, name):
    return 1024 * int(re.search(rf"^{name}:\s*(\d+) kB", text, re.MULTILINE)[1])


def locked():
    return size_in(Path("/proc/self/status").read_text(), "VmLck")


def can_lock():
    with mmap.mmap(-1, 16 * mmap.PAGESIZE) as pages:
        start = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(pages)))
        return ctypes.CDLL(None).mlock(start, ctypes.c_size_t(len(pages))) == 0 and locked() > 0


def traced(calls, code):
    """How many such system calls a program makes."""
    subprocess.run(["strace", "-f", "-qq", "-o", "calls", f"--trace={calls}", "--signal=none",
                    sys.executable, "-c", f"import fksdb; {code}"], check=True)
    return sum(" resumed>" not in line for line in Path("calls").read_text().splitlines())


def test_a_copy_survives_an_overwrite():
    model = numbered(1000)
    fksdb.build("db", model, sync=False)
    db = fksdb.open("db", copy=True)
    with open("db", "r+b") as file:
        file.write(bytes(os.path.getsize("db")))
    assert db == model


def test_prefault_maps_the_index_or_all():
    """A fault may map 2 MiB at once, so the index is larger than that."""
    fksdb.build("db", ((b"%d" % i, b"v" * 20) for i in range(500_000)), sync=False)
    resident = {}
    for choice in None, "index", "all":
        with fksdb.open("db", prefault=choice):
            resident[choice] = size_in(mapping(), "Rss")
    assert resident[None] < resident["index"] < os.path.getsize("db") <= resident["all"]


def test_lock_holds_the_index_or_all():
    if not can_lock():
        pytest.skip("mlock is refused, or does nothing as under a sanitizer")
    fksdb.build("db", numbered(mmap.PAGESIZE // 8), sync=False)
    held = {}
    for choice in None, "index", "all":
        with fksdb.open("db", lock=choice):
            held[choice] = locked()
    assert 0 == held[None] < held["index"] < os.path.getsize("db") <= held["all"]


@pytest.mark.parametrize("choice", [None, True, False])
def test_a_file_that_fits_is_read_ahead_unless_told_not_to(choice):
    fksdb.build("db", numbered(10), sync=False)
    with fksdb.open("db", read_ahead=choice):
        assert ("rr" in mapping().split()) == (choice is False)


def test_read_ahead_can_be_forced_where_the_file_does_not_fit(monkeypatch):
    """No test can afford such a file, so this looks at the flag that the library is given."""
    given = []
    monkeypatch.setattr(fksdb.Database, "_open", lambda *call: given.append(call[2]))
    fksdb.open("db", read_ahead=True)
    header = (ROOT / "libfksdb/include/fksdb.h").read_text()
    assert given == [1 << int(re.search(r"FKSDB_OPEN_READ_AHEAD = 1 << (\d+)", header)[1])]


def test_sync_waits_for_the_disk():
    assert traced("/sync", "fksdb.build('db', {}, sync=False)") == 0
    assert traced("/sync", "fksdb.build('db', {})") >= 2


def test_threads_says_how_many_are_started():
    code = "fksdb.build('db', ((b'%09d' % i, b'') for i in range(100_000)), sync=False, threads={})"
    assert traced("/^clone", code.format(1)) == 0 < traced("/^clone", code.format(4))


def spooled(folder):
    """The bytes of the files in a folder that this process has open."""
    links = [link for link in Path("/proc/self/fd").iterdir() if link.is_file()]
    return sum(link.stat().st_size for link in links if link.readlink().parent == folder.resolve())


def test_what_does_not_fit_in_memory_goes_to_tmpdir():
    os.mkdir("spools")
    sizes = []
    for memory in 1 << 20, 200 << 20:
        with fksdb.Writer("db", memory=memory, tmpdir="spools", sync=False) as writer:
            writer.update(reversed(numbered(20_000).items()))
            sizes.append(spooled(Path("spools")))
            assert spooled(Path()) == 0
    assert sizes[0] > 500_000 and sizes[1] == 0


def test_a_level_of_compression_is_used():
    model = numbered(2000)
    for name, level in {"default": True, "three": 3, "nine": 9}.items():
        fksdb.build(name, model, compress=level, sync=False)
    assert Path("default").read_bytes() == Path("three").read_bytes() != Path("nine").read_bytes()


def test_one_shard_is_that_file_of_the_set():
    model = numbered(100)
    fksdb.build("set", model, shards=3, sync=False)
    for shard, path in enumerate(sorted(Path("set").glob("shard-*"))):
        fksdb.build("db", model, shards=3, shard=shard, sync=False)
        assert Path("db").read_bytes() == path.read_bytes()
    assert shard == 2


def test_a_quick_check_looks_at_the_checksums_alone():
    fksdb.build("db", numbered(100), sync=False)
    stages = {False: set(), True: set()}
    for quick, seen in stages.items():
        fksdb.check("db", quick=quick, progress=lambda stage, done, total: seen.add(stage))
    assert stages[True] == {"checksums"} < stages[False]


def test_a_check_starts_no_more_threads_than_it_may():
    fksdb.build("db", {b"%d" % i: bytes(100_000) for i in range(50)}, sync=False)

    def threads_started(threads):
        before, seen = set(os.listdir("/proc/self/task")), set()
        fksdb.check("db", threads=threads,
                    progress=lambda *call: seen.update(os.listdir("/proc/self/task")))
        return len(seen - before)

    assert (threads_started(1), threads_started(2)) == (0, 1)
    with pytest.raises(ValueError, match="threads"):
        fksdb.check("db", threads=0)


@pytest.mark.parametrize("bound, expected", [
    ({"prefix": "b"}, b"23"), ({"start": "b"}, b"234"), ({"stop": "b"}, b"1")])
def test_records_takes_each_bound(bound, expected):
    fksdb.build("db", zip("abbc", "1234"), duplicates="all", sync=False)
    assert b"".join(value for _, value in fksdb.open("db").records(**bound)) == expected
