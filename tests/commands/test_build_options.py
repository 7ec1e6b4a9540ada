"""The command line, and what a terminal shows."""
import os
import re
from pathlib import Path

import pytest

from building import make, numbered, pairs, to_tsv
from conftest import ROOT, dump, fails, on_terminal, run


def test_the_manual_has_every_flag_of_the_help():
    text = run("build", "--help").stdout.decode()
    manual = (ROOT / "tools/man/fksdb-build.1").read_text()
    assert "Examples:" in text and max(map(len, text.splitlines())) <= 80
    assert set(re.findall(r"(?m)^  (?:-\w, )?--([a-z-]+)", text)) <= set(
        re.findall(r"(?m)^\.It Fl (?:\w , Fl )?-([a-z-]+)", manual))
    assert run("build", "--version").stdout.startswith(b"fksdb-build 1.")


@pytest.mark.parametrize("flags, error", [
    ("", "name the file to write with -o"),
    ("-o -", "cannot go to standard output"),
    ("-o x --format xml", "--format takes tsv, keys, csv, jsonl, json, map or cdb"),
    ("-o x --duplicates some", "--duplicates takes error, first, last or all"),
    ("-o x --separator ab", "--separator takes"),
    ("-o x --encoding klingon", "--encoding takes"),
    ("-o x --encoding=", "--encoding takes"),
    ("-o x --compress=23", "--compress takes a whole number from 1 to 22"),
    ("-o x --memory lots", "--memory takes a size"),
    ("-o x --threads 0", "--threads takes"),
    ("-o x --shards 0", "--shards takes"),
    ("-o x --shard 0", "--shard 0 needs a larger number of --shards"),
    ("-o x --shards 2 --shard 2", "--shard 2 needs a larger number of --shards"),
    ("-o x --assemble", "--assemble needs the shard files"),
    ("-o x --assemble --compress a", "--compress does not apply to --assemble"),
    ("-o x --delete -", "standard input can be read only once"),
    ("-o x absent", "absent: cannot open: No such file"),
    ("-o x --tmpdir absent", "absent: "),
    ("-o absent/x", "No such file")])
def test_a_mistake_is_named(flags, error):
    assert error in fails("build", *flags.split())
    assert os.listdir() == []


def test_a_closed_standard_input_is_not_an_empty_one():
    errors = fails("build", "-o", "x", preexec_fn=lambda: os.close(0))
    assert "standard input: cannot read" in errors


@pytest.mark.parametrize("flags, least", [(["--memory", "1"], "8.0 MiB"),
                                          (["--memory", "16M", "--compress"], "36.0 MiB")])
def test_too_little_memory_warns_and_builds(flags, least):
    messages = make("out.fksdb", *flags, input=b"a\t1\n")
    assert messages.count("\n") == 1 and f"may use up to {least}" in messages
    assert dump("out.fksdb") == pairs(a="1")


def test_progress_and_a_summary_are_for_terminals():
    Path("in.tsv").write_bytes(to_tsv(numbered(20000)))
    shown = on_terminal("build", "-o", "out.fksdb", "in.tsv")
    assert re.search(r"reading \[[# ]+\] +\d+% .*/s .* left", shown)
    assert re.fullmatch(r"fksdb-build: wrote out.fksdb: 20,000 records, 20,000 keys, .* s\r\n",
                        shown.rsplit("\x1b[K")[-1])
    assert on_terminal("build", "-o", "out.fksdb", "--quiet", "in.tsv") == ""
    assert make("out.fksdb", "in.tsv") == ""
