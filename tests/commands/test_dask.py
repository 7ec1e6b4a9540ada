"""fksdb-dask on real clusters, all on 127.0.0.1."""
import contextlib
import json
import os
import random
import resource
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from conftest import BIN, HANG_SECONDS, ROOT, RUNNER, SANITIZED, command, dump, run
from samples import contents, prose, to_tsv

pytestmark = pytest.mark.skipif(bool(RUNNER) or SANITIZED, reason="Python; the plain run covers it")

DASK = ROOT / "tools/fksdb-dask"
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


def wait_for(condition):
    deadline = time.monotonic() + HANG_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def started(words, **options):
    with subprocess.Popen(words, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def cluster(folder):
    """An address, a scheduler and two workers. They stand in a folder that holds no input."""
    note = folder / "scheduler.json"
    dask = ["/usr/bin/python3", "-m", "dask"]
    with contextlib.ExitStack() as stack:
        head = stack.enter_context(started(
            [*dask, "scheduler", *LOOPBACK, "--port=0", f"--scheduler-file={note}"], cwd=folder))
        wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("\n}"))
        address = json.loads(note.read_text())["address"]
        yield address, head, [stack.enter_context(started(
            [*dask, "worker", address, *LOOPBACK, "--no-nanny", "--nthreads=1",
             f"--local-directory={folder}"], cwd=folder)) for _ in range(2)]


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("cluster")) as (address, _, _):
        yield f"--scheduler={address}"


def dask_command(*arguments):
    return [DASK, f"--builder={BIN}/fksdb-build", "--shards=4", "-o", "set", *arguments]


def dask(*arguments, status=0):
    before = set(os.listdir())
    result = subprocess.run(dask_command(*arguments), capture_output=True, text=True,
                            timeout=HANG_SECONDS)
    assert result.returncode == status and "Traceback" not in result.stderr, result.stderr
    assert set(os.listdir()) == before | ({"set"} if status == 0 else set())
    return result.stderr


def assert_same_as_one_machine(*arguments):
    run("build", "--shards=4", "-o", "expected", *arguments)
    assert contents("set") == contents("expected")


def overlapping_inputs(count=5):
    """Unsorted, with keys repeated within and across them, and named against their order."""
    names = [f"part-{count - number}.tsv" for number in range(count)]
    for seed, name in enumerate(names):
        records = prose(2000, seed) + prose(2000, seed + 100)
        Path(name).write_bytes(to_tsv(random.Random(seed).sample(records, 1500)))
    return names


@pytest.mark.parametrize("flags", [
    ["--duplicates=last"], ["--duplicates=first", "--compress=5"],
    ["--duplicates=all", "--delete=gone.txt", "--memory=8M", "--compress"]])
def test_a_cluster_makes_the_same_bytes(scheduler, flags):
    Path("gone.txt").write_bytes(b"key000007\nkey001999\n")
    arguments = flags + overlapping_inputs()
    progress = dask(scheduler, *arguments)
    assert_same_as_one_machine(*arguments)
    assert "splitting inputs 5/5" in progress and "merging shards 4/4" in progress


def test_a_set_has_the_metadata_types_and_layout_of_one_machine(scheduler):
    run("build", "--key-type=u32", "--meta=kept=1", "--meta=new=0", "-o", "old", input=b"1\t10\n")
    run("build", "--key-type=u32", "--meta=other=1", "-o", "more", input=b"2\t20\n")
    Path("text").write_text("3\t30\n4\t40\n")
    Path("gone").write_text("4\n")
    arguments = ["--fixed", "--meta=new=1", "--delete=gone", "text", "old", "more"]
    dask(scheduler, *arguments)
    assert_same_as_one_machine(*arguments)
    assert sorted(run("dump", "set").stdout.splitlines()) == [b"1\t10", b"2\t20", b"3\t30"]
    Path("longer").write_text("5\t500\n")
    assert "longer:1: the value has 3 bytes" in dask(scheduler, *arguments, "longer", status=2)


@pytest.mark.parametrize("rule", ["error", "last"])
def test_tables_are_aligned_and_useless_deletions_named_as_on_one_machine(scheduler, rule):
    for name, text in {"a.csv": "# c\nk,l,x,y\n1,1,x,y\n2,2,x,y\n", "b.csv": "y,l,x,k\ny,3,x,3\n",
                       "good": "2,2\n", "bad": "2\n"}.items():
        Path(name).write_text(text)
    arguments = ["--key-columns=k,l", "--value-json", "--comment=#", "--delete=good",
                 "--delete=bad", f"--duplicates={rule}", "a.csv", "b.csv"]
    (warning,) = dask(scheduler, "--quiet", *arguments).splitlines()
    assert "bad: warning: no key of this --delete list is in the input" in warning
    assert_same_as_one_machine(*arguments)


def test_every_list_of_inputs_is_read_and_guarded(scheduler):
    for name in "ab":
        Path(name).write_text(f"{name}\t1\n")
        Path(f"{name}.list").write_text(f"{name}\0")
    dask(scheduler, "--inputs-from=a.list", "--inputs-from=b.list")
    assert dump("set") == [(b"a", b"1"), (b"b", b"1")]
    Path("lines").write_text("a\nb\n")
    assert "NUL bytes must divide" in dask(scheduler, "--inputs-from=lines", status=2)


def test_input_options_and_odd_names_reach_the_builder_unchanged(scheduler):
    names = ["-a $(touch x); 'b'\n.txt", os.fsdecode(b"\xff.txt")]
    for number, name in enumerate(names):
        Path(name).write_bytes(f"$x y|id|other\ncafé|é{number}|no\n".encode("cp1252"))
    dask(scheduler, "--format=csv", "--separator", "|", "--key=id", "--value", "$x y", "--header",
         "--encoding=windows-1252", "--", *names)
    assert dump("set") == [(f"é{number}".encode(), "café".encode()) for number in range(2)]


def test_a_set_is_updated_from_itself_and_a_deleted_key_is_no_duplicate(scheduler):
    run("build", "--shards=3", "-o", "set", input=b"a\t1\nb\t2\n")
    Path("more.tsv").write_bytes(b"b\t3\nb\t4\nc\t5\n")
    Path("gone.txt").write_bytes(b"b\n")
    Path("list").write_bytes(b"set\0more.tsv\0")
    assert dask(scheduler, "--quiet", "--delete=gone.txt", "--inputs-from=list") == ""
    assert dump("set") == [(b"a", b"1"), (b"c", b"5")] and len(contents("set")) == 5


@pytest.mark.parametrize("text, place", [
    (b"c\t3\nno tab\n", "bad.tsv:2: "),
    (b"c\t3\nd\t4\nc\t5\n", 'bad.tsv:3: duplicate key "c"'),
    (b"c\t3\nd\t4\nb\t5\n", 'bad.tsv:3: duplicate key "b"')])
def test_bad_input_is_located_and_publishes_nothing(scheduler, text, place):
    Path("good.tsv").write_bytes(b"a\t1\nb\t2\n")
    Path("bad.tsv").write_bytes(text)
    run("build", "--shards=2", "-o", "set", "good.tsv")
    old = contents("set")
    assert place in dask(scheduler, "good.tsv", "bad.tsv", status=2)
    assert contents("set") == old


@pytest.mark.parametrize("arguments, cause", [
    ([], "at least one input"),
    (["gone\033.tsv"], "gone\\x1b.tsv: cannot open: No such file"),
    (["-"], "cannot read a pipe"),
    (["a.tsv", "--shards=0"], "--shards takes"),
    (["a.tsv", "-o", "a.tsv"], "a.tsv: cannot write a set of shards there"),
    (["a.tsv", "-o", "no/set"], "no: No such file"),
    (["a.tsv", "--compress=99"], "--compress takes"),
    (["a.tsv", "--scheduler=127.0.0.1"], "missing port number"),
    (["a.tsv", "--compress", "19"], "write --compress=19"),
    (["/proc/self/cwd/a.tsv"], "would mean something else"),
    (["a.tsv", "--delete=indirect"], "indirect: in a worker, this path would mean"),
    (["a.tsv", "--scratch=/proc/self/cwd"], "would mean something else"),
    (["a.tsv", "--builder=./none"], "has no "),
])
def test_a_mistaken_command_line_is_explained(scheduler, arguments, cause):
    Path("a.tsv").write_bytes(b"a\t1\n")
    Path("indirect").symlink_to("/proc/self/cwd/a.tsv")
    assert cause in dask(scheduler, *arguments, status=2)


def test_it_has_the_guards_and_warnings_of_the_builder(scheduler):
    run("build", "--shards=2", "--compress", "-o", "set", input=b"a\t1\n")
    Path("gone").write_text("a\n")
    Path("none.tsv").touch()
    assert "name it as an input too" in dask(scheduler, "--delete=gone", "none.tsv", status=2)
    assert "without --compress" not in dask(scheduler, "--compress", "set")
    assert dask(scheduler, "set").count("without --compress") == 1 and len(dump("set")) == 1
    assert "the input has no records" in dask(scheduler, "--quiet", "none.tsv")


@pytest.mark.parametrize("failures, status", [(2, 0), (3, 2)])
def test_io_errors_are_retried_and_bad_input_is_not(scheduler, failures, status):
    here = shlex.quote(str(Path.cwd()))
    Path("failing").write_text(f"""#!/bin/sh
case "$*" in *in.tsv) echo >>{here}/tries; [ $(wc -l <{here}/tries) -gt {failures} ] || ulimit -f 8
esac
exec {shlex.join(command("build"))} "$@"
""")
    Path("failing").chmod(0o755)
    Path("tries").touch()
    Path("in.tsv").write_bytes(to_tsv(prose(2000)))
    errors = dask(scheduler, "--builder=./failing", "in.tsv", status=status)
    assert ("File too large" in errors) == (status != 0) and Path("tries").read_text() == "\n" * 3
    Path("in.tsv").write_text("a\t1\nno tab\n")
    assert "in.tsv:2: " in dask(scheduler, "--builder=./failing", "in.tsv", status=2)
    assert Path("tries").read_text() == "\n" * 4


def test_a_local_worker_does_not_pause_under_a_small_share_of_memory():
    def restrict():  # Linux ignores this limit, and Dask takes it for the machine's memory
        resource.setrlimit(resource.RLIMIT_RSS, (16 << 20, 16 << 20))

    subprocess.run(dask_command("--jobs=1", "--duplicates=last", *overlapping_inputs()),
                   preexec_fn=restrict, check=True, timeout=HANG_SECONDS)
    assert len(contents("set")) == 5


@pytest.mark.parametrize("mode, expected", [(0o600, 0o700), (0o640, 0o750), (0o644, 0o755)])
def test_the_scratch_folder_is_no_more_open_than_the_old_set(scheduler, mode, expected):
    os.umask(0o022)
    run("build", "--shards=2", "-o", "set")
    next(Path("set").glob("shard-*")).chmod(mode)
    arguments = [scheduler, "--duplicates=last", *overlapping_inputs(1)]
    with stalled_build("part-1.tsv", *arguments) as (driver, _, _):
        mode = next(Path().glob("fksdb-dask-*")).stat().st_mode & 0o777
        driver.terminate()
        assert driver.wait(HANG_SECONDS) == 2 and mode == expected


def test_the_scratch_folder_does_not_wake_an_inherited_acl(scheduler):
    os.umask(0o027)
    run("build", "--shards=2", "-o", "set")
    subprocess.run(["setfacl", "-d", "-m", "u:4005:rX", "."], check=True)
    arguments = [scheduler, "--duplicates=last", *overlapping_inputs(1)]
    with stalled_build("part-1.tsv", *arguments) as (driver, _, _):
        mode = next(Path().glob("fksdb-dask-*")).stat().st_mode & 0o777
        driver.terminate()
        assert driver.wait(HANG_SECONDS) == 2 and mode == 0o700


@contextlib.contextmanager
def stalled_build(word, *arguments):
    """Runs fksdb-dask until a builder that has this in its arguments has done its work and hangs.
    Gives the driver, that builder's process id, and its worker's."""
    here = shlex.quote(str(Path.cwd()))
    Path("stall").write_text(f"""#!/bin/sh
{shlex.join(command("build"))} "$@" || exit
case "$*" in *{word}*) mkdir {here}/once 2>/dev/null || exit 0 ;; *) exit 0 ;; esac
echo $$ $PPID >{here}/once/new && mv {here}/once/new {here}/once/ids
exec sleep {HANG_SECONDS}
""")
    Path("stall").chmod(0o755)
    with started(dask_command("--builder=./stall", *arguments), stderr=subprocess.PIPE) as driver:
        wait_for(lambda: Path("once/ids").exists() or driver.poll() is not None)
        yield driver, *map(int, Path("once/ids").read_text().split())


def has_ended(pid):
    try:
        return "State:\tZ" in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return True


@pytest.mark.parametrize("word", ["part-3.tsv", "--shard=2"], ids=["splitting", "merging"])
def test_a_worker_killed_mid_build_changes_no_byte(word, tmp_path_factory):
    arguments = ["--duplicates=last", *overlapping_inputs()]
    with cluster(tmp_path_factory.mktemp("cluster")) as (address, _, workers), \
            stalled_build(word, f"--scheduler={address}", *arguments) as (driver, child, parent):
        [victim] = [worker for worker in workers if worker.pid == parent]
        victim.kill()
        assert driver.wait(HANG_SECONDS) == 0
        wait_for(lambda: has_ended(child))
    assert_same_as_one_machine(*arguments)
    assert not list(Path().glob("fksdb-dask-*"))


def test_a_lost_scheduler_ends_the_build_cleanly(tmp_path_factory):
    arguments = ["--duplicates=last", *overlapping_inputs()]
    with cluster(tmp_path_factory.mktemp("cluster")) as (address, head, _), \
            stalled_build("part-3.tsv", f"--scheduler={address}", *arguments) as (driver, _, _):
        head.kill()
        assert driver.wait(HANG_SECONDS) == 2
        assert b"the scheduler went away" in driver.stderr.read()
    assert not list(Path().glob("fksdb-dask-*")) and not Path("set").exists()


def test_a_killed_builder_is_run_again(scheduler):
    arguments = ["--duplicates=last", *overlapping_inputs()]
    with stalled_build("part-3.tsv", scheduler, *arguments) as (driver, child, _):
        os.kill(child, signal.SIGKILL)
        assert driver.wait(HANG_SECONDS) == 0
    assert_same_as_one_machine(*arguments)


def listening_addresses(pid):
    descriptors = set()
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            descriptors.add(os.readlink(link))
    rows = [line.split() for table in Path(f"/proc/{pid}/net").glob("tcp*")
            for line in table.read_text().splitlines()[1:]]
    return {row[1].split(":")[0] for row in rows
            if row[3] == "0A" and f"socket:[{row[9]}]" in descriptors}


@pytest.mark.parametrize("is_local, ending", [
    (True, signal.SIGTERM), (False, signal.SIGTERM), (False, signal.SIGINT), (True, signal.SIGHUP)])
def test_an_interrupted_build_stops_its_tasks_and_leaves_nothing(scheduler, is_local, ending):
    arguments = ["--jobs=2" if is_local else scheduler, "--duplicates=last", *overlapping_inputs()]
    with stalled_build("part-3.tsv", *arguments) as (driver, child, _):
        loopback = {"0100007F", "7F000001"}
        addresses = listening_addresses(driver.pid)
        assert addresses <= loopback and bool(addresses) == is_local
        driver.send_signal(ending)
        assert driver.wait(HANG_SECONDS) == 2 and b"interrupted" in driver.stderr.read()
        wait_for(lambda: has_ended(child))
    assert not list(Path().glob("fksdb-dask-*")) and not Path("set").exists()


def test_once_installed_it_finds_its_builder_and_its_python():
    subprocess.run([ROOT / "tools/packaging/install"], cwd=ROOT, check=True,
                   env={**os.environ, "PREFIX": os.getcwd(), "LIBDIR": "lib", "DESTDIR": ""})
    Path("other").mkdir()
    Path("other/python3").symlink_to(shutil.which("false"))
    arguments = ["--duplicates=last", *overlapping_inputs()]
    subprocess.run(["bin/fksdb-dask", "--shards=4", "-o", "set", *arguments], check=True,
                   env={**os.environ, "PATH": f"{Path.cwd()}/other"})
    assert_same_as_one_machine(*arguments)
