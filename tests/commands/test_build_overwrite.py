"""Slips on the command line must not lose data without a word."""
from pathlib import Path

import pytest

from building import make
from conftest import build, dump, fails, run

RECORDS = [(b"ada", b"1815"), (b"alan", b"1912")]


def test_deleting_from_nothing_is_refused():
    build("db", RECORDS)
    Path("gone").write_text("ada\n")
    assert "name it as an input too" in fails("build", "-o", "db", "--delete", "gone")
    assert dump("db") == RECORDS


def test_emptying_a_file_gets_a_warning():
    build("db", RECORDS)
    assert "the input has no records" in make("db")
    assert dump("db") == [] and make("db") == ""


@pytest.mark.parametrize("name", ["q1.csv", "q1.TSV", "q1.json", "q1.txt"])
def test_what_looks_like_an_input_is_not_replaced(name):
    Path(name).write_text("a,1\n")
    Path("q2.csv").write_text("b,2\n")
    assert f"{name}: the output would replace this input" in fails("build", "-o", name, "q2.csv")
    assert Path(name).read_text() == "a,1\n"
    Path(name).unlink()
    assert make(name, "q2.csv") == make(name, "q2.csv") == ""


def test_slips_name_their_remedy():
    build("set", RECORDS, "--shards", "2")
    assert "give --shards N" in fails("build", "-o", "set", "set")
    assert "write --compress=19" in fails("build", "-o", "db", "--compress", "19")
    assert "give the set's directory" in fails("get", "set/fksdb.manifest", "ada")


def test_a_lone_shard_says_once_that_it_is_one():
    shard = next(build("set", RECORDS, "--shards", "2").glob("shard-*"))
    errors = run("get", "-q", shard, "--keys", "-", input=b"x\ny\n", status=1).stderr
    assert errors.count(b"only one shard of a set") == 1
