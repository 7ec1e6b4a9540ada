"""Shared disks, containers and limits."""
import contextlib
import fcntl
import os
import resource
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

from building import make, numbered, start, to_tsv
from conftest import HANG_SECONDS, PORTABLE, RUNNER, SANITIZED, build, command, dump, fails, run
from samples import contents, stat

RECORDS = [(b"ada", b"1815"), (b"alan", b"1912")]
native = pytest.mark.skipif(bool(RUNNER) or SANITIZED, reason="the runner needs the memory itself")
linux_only = pytest.mark.skipif(PORTABLE, reason="POSIX has no way to tell")


def set_up_or_skip(*words):
    if subprocess.run(words, capture_output=True).returncode != 0:
        pytest.skip(f"this user may not run {words[0]}")


def in_own_mounts(setup, *arguments):
    set_up_or_skip("unshare", "-m", "true")
    script = f"{setup} && exec {shlex.join(command('build', *arguments))}"
    return subprocess.run(["unshare", "-m", "sh", "-c", script], input="no tab\n", text=True,
                          capture_output=True)


@linux_only
@pytest.mark.parametrize("file, flags", [("db", []), ("db/fksdb.manifest", ["--shards=2"])])
def test_a_bind_mounted_file_is_refused_before_the_input(file, flags):
    build("db", RECORDS, *flags)
    result = in_own_mounts(f"mount --bind {file} {file}", "-o", "db", *flags)
    assert result.returncode == 2 and "it is a mount point" in result.stderr


@linux_only
@pytest.mark.parametrize("attribute, path", [("i", "out/db"), ("a", "out/db"), ("a", "out")])
def test_an_immutable_file_is_refused_before_the_input(attribute, path):
    Path("out").mkdir()
    build("out/db", RECORDS)
    set_up_or_skip("chattr", f"+{attribute}", path)
    try:
        assert "immutable or append-only" in fails("build", "-o", "out/db", input=b"no tab\n")
    finally:
        subprocess.run(["chattr", f"-{attribute}", path], check=True)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, None])
def test_a_build_that_waits_says_so_and_obeys_signals(ending):
    build("set", RECORDS, "--shards=2")
    old, lock = contents("set"), os.open("set", os.O_RDONLY)
    fcntl.flock(lock, fcntl.LOCK_EX)
    with start("-o", "set", "--shards=2", "--threads=1") as builder:
        builder.stdin.write(b"new\t1\n")
        builder.stdin.close()
        assert b"set: waiting for another build" in builder.stderr.readline()
        builder.send_signal(ending) if ending else os.close(lock)
        assert builder.wait(HANG_SECONDS) == -(ending or 0)
    assert contents("set") == old if ending else dump("set") == [(b"new", b"1")]


@native
def test_two_hosts_whose_locks_are_their_own_leave_a_whole_set():
    """Each bindfs mount keeps its locks to itself."""
    with contextlib.ExitStack() as mounts:
        Path("store").mkdir()
        for host in "ab":
            Path(host).mkdir()
            set_up_or_skip("bindfs", "-o", "entry_timeout=0,attr_timeout=0,negative_timeout=0",
                           "store", host)
            mounts.callback(subprocess.run, ["fusermount", "-u", host], check=True)
        for turn in range(6):
            # Most shards are the same in every build, and the others go back and forth.
            sources = [numbered(200) + [(b"z%d" % (turn % 3 + host), b"")] for host in range(2)]
            builders = [start("--no-sync", "--shards=40", "-o", f"{host}/set") for host in "ab"]
            for builder, records in zip(builders, sources):
                builder.stdin.write(to_tsv(records))
                builder.stdin.close()
            assert [builder.wait(HANG_SECONDS) for builder in builders] == [0, 0]
            assert dump("store/set") in sources
        make("a/set", "--shards=40", "b/set")
        assert len(contents("store/set")) == 41


def test_a_set_of_links_is_read_and_is_replaced_without_touching_their_targets():
    build("version", RECORDS, "--shards=2")
    targets = contents("version")
    Path("volume").mkdir()
    for name in targets:
        Path("volume", name).symlink_to(f"../version/{name}")
    run("check", "volume")
    assert dump("volume") == RECORDS
    make("volume", "--shards=2", "volume", "-", input=b"grace\t1906\n")
    assert contents("version") == targets and len(dump("volume")) == 3
    assert [path.is_symlink() for path in Path("volume").iterdir()] == [False] * 3


@pytest.mark.parametrize("pattern", ["db", "set/fksdb.manifest", "set/shard-00000-*"])
def test_a_leased_file_opens(pattern):
    build("db", RECORDS)
    build("set", RECORDS, "--shards=1")
    with open(next(Path().glob(pattern)), "r+b") as holder:
        before = signal.signal(signal.SIGIO,
                               lambda *_: fcntl.fcntl(holder, fcntl.F_SETLEASE, fcntl.F_UNLCK))
        fcntl.fcntl(holder, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        with subprocess.Popen(command("get", pattern.split("/")[0], "ada"),
                              stdout=subprocess.PIPE) as getter:
            assert getter.stdout.read() == b"1815\n"
    signal.signal(signal.SIGIO, before)


@native
@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_the_default_memory_fits_a_resource_limit(limit):
    def restrict():
        resource.setrlimit(limit, (48 << 20, 48 << 20))

    text = to_tsv(numbered(300_000, seed=1))
    assert make("db", input=text, preexec_fn=restrict) == ""
    assert "out of memory; try a smaller --memory" in \
        fails("build", "-o", "db", "--memory=1G", input=text, preexec_fn=restrict)
    run("build", "--tempfail", "-o", "db", "--memory=1G", input=text, preexec_fn=restrict,
        status=75)
    run("build", "--tempfail", "-o", "db", input=b"no tab\n", status=2)


@native
def test_databases_that_fit_the_address_space_one_at_a_time_are_merged():
    for name in "a", "b":
        make(name, input=to_tsv((b"%s%d" % (name.encode(), i), b"v" * 100_000) for i in range(600)))
    make("db", "--memory=8M", "a", "b",
         preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (100 << 20,) * 2))
    assert stat("db")["key_count"] == 1200


@native
def test_threads_leave_the_budget_its_address_space():
    """glibc reserves 64 MiB for each thread that allocates, if the limit has room for that."""
    text = to_tsv((key, value * 5) for key, value in numbered(20_000, seed=1))
    for mebibytes in range(150, 300, 12):
        make("set", "--compress=1", "--threads=16", "--shards=2", input=text,
             preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (mebibytes << 20,) * 2))
    assert len(dump("set")) == 20_000


@linux_only
@pytest.mark.parametrize("file, used", [
    ("memory.max", "anon"), ("memory.high", "anon"), ("memory.max", "shmem"),
    ("memory.max", "unevictable"), ("memory/memory.limit_in_bytes", "total_rss"),
    ("memory/memory.limit_in_bytes", "total_shmem")])
def test_the_default_memory_fits_a_control_group(file, used):
    if (":memory:" if "/" in file else "0::") not in Path("/proc/self/cgroup").read_text():
        pytest.skip("this machine has the other version of control groups")
    Path("groups/memory").mkdir(parents=True)
    Path("groups", file).write_text(f"{12 << 20}\n")
    Path("groups", file).with_name("memory.stat").write_text(f"file 9\n{used} {2 << 20}\n")
    result = in_own_mounts("mount --bind groups /sys/fs/cgroup", "-o", "db")
    assert "--memory is 5.0 MiB" in result.stderr
