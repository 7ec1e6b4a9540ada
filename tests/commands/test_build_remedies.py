"""A message names the likely way out, and no unlikely one."""
from pathlib import Path

import pytest
from building import make, read_noisily, refused
from conftest import build, dump, fails


@pytest.mark.parametrize("name, text, flags, cause", [
    ("in.tsv", "id\tn\n1\t2\n", ["--key-type=u64"], ':1: the key "id" is not a u64'),
    ("in.csv", "\nid,n\n1,02\n", ["--value=2", "--value-type=hex"], ':2: the value "n" is not hex'),
    ("in.tsv", "id\tn\n1\t2\n", ["--fixed"], ":2: the key has 1 byte"),
    ("in.csv", "id,n\n1,2\n", ["first.csv"], ':1: duplicate key "id"')])
def test_a_header_that_is_read_as_a_record(name, text, flags, cause):
    Path("first.csv").write_text("id,n\n0,0\n")
    error = refused(name, text, *flags)
    assert cause in error and error.endswith("if the first row is a header, give --header")
    assert make("db", "--header", *flags, name) == ""


@pytest.mark.parametrize("name, text, flags", [
    ("in.tsv", "1\t1\nx\t2\n", []), ("in.tsv", "id\tn\nx\t2\n", ["--header"]),
    ("in.csv", "id,n\nx,2\n", ["--key=id"]), ("in.jsonl", '{"key":"x","value":1}', [])])
def test_no_header_is_suggested_where_there_can_be_none(name, text, flags):
    error = refused(name, text, "--key-type=u32", *flags)
    assert 'the key "x" is not a u32' in error and "header" not in error


def test_a_header_above_a_list_of_keys():
    db = build("db", [], "--key-type=u32")
    assert "tail -n +2" in refused("in.keys", "id\n1\n", "--key-type=u32")
    assert "tail -n +2" in fails("get", db, "--keys=in.keys")
    assert "tail -n +2" in fails("build", "-o", db, db, "--delete=in.keys")


def test_a_folder_of_parts():
    Path("parts").mkdir()
    Path("parts/_SUCCESS").touch()
    Path("parts/part-0.csv").write_text("id,n\na,1\n")
    for folder in "parts", "parts/":
        assert "name them, as in parts/*," in fails("build", "-o", "db", folder)
    assert "takes the shard files" in fails("build", "--assemble", "-o", "set", "parts")
    assert make("db", "--key=id", *Path("parts").iterdir()) == "" and dump("db") == [(b"a", b"1")]


@pytest.mark.parametrize("text, cause", [
    ('a,"say \\"hi\\""\n', "follows a closing quote"), ('a,"5\\""\n', "the input ends inside"),
    ('a,"5\\""\nb,"x"\n', "the next one, on line 2")])
def test_a_backslash_before_a_quote(text, cause):
    error = refused("in.csv", text)
    assert cause in error and "a backslash before a quote does not escape it" in error


def test_a_backslash_is_blamed_only_in_its_own_row():
    assert "a backslash before a quote" in read_noisily("in.csv", 'a,1\nb,"5\\", x"\n')[1]
    assert "backslash" not in refused("in.csv", 'a,"C:\\"\nb,"1"2\n')


def test_parquet_is_pointed_to_python():
    Path("people.parquet").write_bytes(b"PAR1\x15\x04\x15 and more, then PAR1")
    assert "python -m fksdb build" in fails("build", "-o", "db", "people.parquet")
