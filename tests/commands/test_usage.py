"""What all the commands have in common: help, manual, completion and standard output."""
import os
import re
import shlex
import signal
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, RUNNER, build, command, dump, fails
from samples import prose, write_examples

READERS = ["get", "dump", "diff", "check", "stat"]
ALL = [*READERS, "build", "dask"]
DASK = ROOT / "tools/fksdb-dask"


@pytest.fixture(autouse=True)
def commands_on_path(work_in_tmp_path, monkeypatch):
    Path("bin").mkdir()
    for name in ALL:
        words = [str(DASK), "--builder=bin/fksdb-build"] if name == "dask" else command(name)
        Path(f"bin/fksdb-{name}").write_text(f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
        Path(f"bin/fksdb-{name}").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}/bin:{os.environ['PATH']}")


def output(name, flag):
    return subprocess.check_output([f"fksdb-{name}", flag], text=True)


def documented_flags(name):
    options = output(name, "--help").split("Example")[0]
    return set(re.findall(r"--[a-z][a-z-]*", options))


def complete(*words):
    script = ('source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
              '_fksdb "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"')
    return subprocess.run(["bash", "-c", script, "-", ROOT / "tools/completion/fksdb.bash", *words],
                          check=True, capture_output=True, text=True).stdout.split()


def run_scripts(scripts):
    write_examples()
    assert scripts
    for script in scripts:
        subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], check=True)


@pytest.mark.parametrize("name", ALL)
def test_the_version_is_the_librarys(name):
    header = (ROOT / "libfksdb/include/fksdb.h").read_text()
    version = re.search(r'#define FKSDB_VERSION "(.*)"', header)[1]
    assert output(name, "--version") == f"fksdb-{name} {version}\n"


@pytest.mark.parametrize("name", [*READERS, "dask"])
def test_the_examples_in_the_help_run(name):
    run_scripts(output(name, "--help").split("Example")[1].splitlines()[1:])


def test_the_examples_in_the_page_on_sets_run():
    run_scripts(re.findall(r"```sh\n(.*?)```", (ROOT / "spec/shards.md").read_text(), re.S))


@pytest.mark.parametrize("name", ALL)
def test_the_manual_and_the_completion_know_every_flag(name):
    page = (ROOT / f"tools/man/fksdb-{name}.1").read_text().replace("\\-", "-")
    in_page = {f"-{flag}" for flag in re.findall(r"Fl (-[a-z-]+)", page)}
    assert documented_flags(name) <= in_page
    listed = {f"-{flag}" for flag in re.findall(r"(?m)^\.It Fl (?:\w , Fl )?(-[a-z-]+)", page)}
    assert documented_flags(name) | listed <= set(complete(f"fksdb-{name}", "--")) <= in_page


@pytest.mark.parametrize("name", ALL)
def test_the_manual_has_each_row_of_the_table_with_its_letter_and_choices(name):
    page = (ROOT / f"tools/man/fksdb-{name}.1").read_text().replace("\\-", "-")
    items = {flag: (letter, set(re.findall(r"\w+", rest.partition(" Cm ")[2])))
             for letter, flag, rest in
             re.findall(r"(?m)^\.It Fl (?:(\w) , Fl )?(-[a-z-]+)(.*)", page)}
    for row in output(name, "--list-flags").splitlines():
        if name != "dask" or " dask-" not in row:  # those it passes on are only named
            letter = "".join(re.findall(r" letter=(\w)", row))
            assert items[row.split()[0][1:]] == (letter, set(re.findall(r" choice=(\w+)", row)))
    assert max(map(len, output(name, "--help").splitlines())) <= 80


def test_completion_of_values():
    assert complete("fksdb-dump", "--format", "") == ["tsv", "keys", "jsonl", "cdb"]
    assert complete("~/bin/fksdb-build", "--format", "=", "c") == ["csv", "cdb"]
    assert complete("fksdb-dask", "--duplicates", "=") == ["error", "first", "last", "all"]
    assert complete("fksdb-dump", "--prefix", "-") == []
    assert complete("fksdb-dump", "--salvage", "--fo") == ["--format"]
    assert complete("fksdb-get", "us") == []
    assert complete("fksdb-build", "-o", "-") == []
    assert complete("fksdb-build", "--compress", "--fi") == ["--fixed"]
    assert complete("fksdb-build", "--compress", "=", "-") == []
    assert complete("fksdb-get", "--encoding", "w") == ["windows-1252"]


@pytest.mark.parametrize("name", READERS)
def test_an_unknown_option_is_named_and_escaped(name):
    assert fails(name, b"--\033[2J\xc2\x9b\xff\xc3\xa9") == (
        f'fksdb-{name}: unknown or ambiguous option "--\\x1b[2J\\xc2\\x9b\\xffé"\n'
        f"Try 'fksdb-{name} --help'.\n")


@pytest.mark.parametrize("arguments", [
    ["get", "db", "key000001"], ["get", "db", "--keys=-"], ["dump", "db"], ["check", "db"],
    ["diff", "-c", "db", "db"], ["check", "--json", "db"], ["stat", "db"],
    ["stat", "--help"], ["get", "--version"]])
def test_a_failed_write_is_an_error(arguments):
    build("db", prose(1000))
    with open("/dev/full", "wb") as full:
        assert "cannot write to standard output: No space left" in \
            fails(*arguments, stdout=full, input=b"key000001\n")


def test_a_closed_pipe_ends_a_dump_quietly():
    with subprocess.Popen(command("dump", build("db", prose(5000))), stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == -signal.SIGPIPE


def close_streams():
    os.closerange(0, 3)


@pytest.mark.parametrize("arguments, status", [
    (["build", "-o", "db", "--duplicates=last", "db", "in.tsv"], 0), (["build", "-o", "db"], 2),
    (["get", "db", "a", "absent"], 2), (["get", "db", "--keys=-"], 2), (["dump", "db"], 2),
    (["check", "db"], 2), (["stat", "db"], 2)], ids=str)
def test_no_file_takes_the_place_of_a_closed_stream(arguments, status):
    records = [(b"a", b'"1"')]
    build("db", records)
    Path("in.tsv").write_text('a\t"1"\n')  # which gets a warning
    assert subprocess.run(command(*arguments), preexec_fn=close_streams).returncode == status
    assert dump("db") == records


@pytest.mark.slow
@pytest.mark.skipif(bool(RUNNER), reason="fksdb-dask runs the builder itself")
def test_dask_builds_with_closed_streams():
    Path("in.tsv").write_text('a\t"1"\n')
    subprocess.run([DASK, "--builder", *command("build"), "--jobs=1", "--shards=1", "-o", "set",
                    "in.tsv"], preexec_fn=close_streams, check=True)
    assert dump("set") == [(b"a", b'"1"')]
