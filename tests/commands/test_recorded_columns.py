"""The columns that a file records, and how later inputs are held to them."""
import json
from pathlib import Path

import pytest
from building import make, pairs
from conftest import dump, fails, from_cdb, released, run

TABLE = "id,name,city\n1,Ada,London\n"
WAYS = {"update": ["--update", "db"], "merge": ["-o", "db", "--duplicates", "last", "db"]}


def recorded(path="db"):
    metadata = json.loads(run("stat", "--json", path).stdout)["metadata"]
    return metadata.get("fksdb.columns"), metadata.get("fksdb.value_form")


def make_from(name, text, *flags):
    Path(name).write_text(text)
    make("db", *flags, name)


@pytest.mark.parametrize("name, text, flags, expected", [
    ("a.csv", TABLE, "--key id", ("name,city", "csv")),
    ("a.csv", TABLE, "--key id --value-columns city,name", ("city,name", "csv")),
    ("a.csv", TABLE, "--key id --value-json", ("name,city", "json")),
    ("a.csv", 'id;"a,""b";c\n1;2;3\n', "--key id", ('"a,""b",c', "csv")),
    ("a.tsv", TABLE.replace(",", "\t"), "--header", ("name,city", "tsv")),
    ("a.tsv", TABLE.replace(",", "|"), "--header --separator |", ("name,city", "tsv|")),
    ("a.csv", TABLE, "--key id --value name", (None, None)),
    ("a.csv", "1,Ada,London\n", "", (None, None))])
def test_what_is_recorded(name, text, flags, expected):
    make_from(name, text, *flags.split())
    assert recorded() == expected


def test_nothing_is_recorded_that_is_untrue_of_some_values():
    Path("b.jsonl").write_text('{"id": 2}\n')
    make_from("a.csv", TABLE, "--key", "id", "b.jsonl")
    assert recorded() == (None, None)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("first, value", [
    ("--key id", 'Alan,"Wilmslow, UK"'),
    ("--key id --value-json", '{"name":"Alan","city":"Wilmslow, UK"}')])
@pytest.mark.parametrize("name, text, flags", [
    ("b.csv", 'id,name,city\n2,Alan,"Wilmslow, UK"\n', ""),
    ("b.csv", 'City;id; NAME\n"Wilmslow, UK";2;Alan\n', "--key id"),
    ("b.csv", 'city,name,ID\n"Wilmslow, UK",Alan,2\n', ""),
    ("b.csv", 'user,name,city\n2,Alan,"Wilmslow, UK"\n', "--key user"),
    ("b.csv", 'id,age,city,name\n2,41,"Wilmslow, UK",Alan\n', "--value-columns city,name"),
    ("b.tsv", "id\tcity\tname\n2\tWilmslow, UK\tAlan\n", "")])
def test_changes_are_aligned(way, first, value, name, text, flags):
    make_from("a.csv", TABLE, *first.split())
    before = dump("db"), recorded()
    Path(name).write_text(text)
    assert b"warning" not in run("build", *WAYS[way], *flags.split(), name).stderr
    assert (dump("db"), recorded()) == (before[0] + [(b"2", value.encode())], before[1])


@pytest.mark.parametrize("name, text, flags, cause", [
    ("b.csv", "id,name\n2,Alan\n", "--key id", 'those of this table lack "city"'),
    ("b.csv", "id,name,town\n2,Alan,Sale\n", "--key id", 'those of this table lack "city"'),
    ("b.csv", "id,name,city,age\n2,Alan,Sale,41\n", "", 'this table also has "age"'),
    ("b.csv", "name,id,city\nAlan,2,Sale\n", "--key 1", 'lack "name"; check its header, and --key'),
    ("b.csv", "id,town,name\n2,Sale,Alan\n", "", 'those of this table lack "city"'),
    ("b.csv", 'id,address\n2,"Road, Sale"\n', "--key id", 'those of this table lack "name"'),
    ("b.csv", "mail,name,city\na@b,Alan,Sale\n", "--header", "has other key columns"),
    ("b.csv", "mail,name,city\na@b,Alan,Sale\n", "", "this row looks like a header"),
    ("b.csv", "id,first,town\n2,Alan,Sale\n", "", "this row looks like a header"),
    ("b.csv", "Report,,\nid,city,name\n2,Sale,Alan\n", "", "this row looks like a header"),
    ("b.csv", "id,city,name\n2,Sale, UK,Alan\n", "", "this row has 4 columns, and its header 3"),
    ("b.jsonl", '{"id":2,"city":"Sale"}\n', "--key id", "this value is a JSON object"),
    ("b.tsv", "2\tAlan\n", "", 'split at ",", this value has 1 field'),
    ("b.csv", "id,name,city\n2,Alan,Sale\n", "--value-json", "--value-json makes objects"),
    ("b.tsv", "2\tT, Alan\tSale\n", "", "this row has tabs")])
def test_what_cannot_be_aligned_is_refused_or_warned_of(name, text, flags, cause):
    make_from("a.csv", TABLE, "--key", "id")
    Path(name).write_text(text)
    error = fails("build", *WAYS["update"], *flags.split(), name)
    assert f"{name}:" in error and 'CSV rows of the columns "name,city"' in error and cause in error
    assert dump("db") == [(b"1", b"Ada,London")]
    warning = run("build", "--quiet", *WAYS["merge"], *flags.split(), name).stderr.decode()
    assert "warning: the values of db" in warning and cause in warning
    assert recorded() == (None, None)


def test_a_record_is_not_taken_for_a_header_without_the_name_of_the_key():
    make_from("a.csv", "id,from,to\n1,a,b\n", "--key", "id")
    run("build", *WAYS["merge"], "-", "--format=csv", input=b"7,to,from\n8,x,y\n")
    assert dump("db") == [(b"1", b"a,b"), (b"7", b"to,from"), (b"8", b"x,y")]


def test_a_key_of_several_columns_keeps_its_order():
    make_from("a.csv", "a,b,c,d\n1,2,3,4\n", "--key-columns", "a,b")
    changes = {"input": b"d,b,a,c\n6,2,1,5\n"}
    for columns in "b,a", "2,3":
        assert "has other key columns" in \
            fails("build", "--update=db", "--format=csv", "--key-columns", columns, **changes)
    run("build", "--update=db", "--format=csv", **changes)
    assert dump("db") == [(b"1,2", b"5,6")]


def test_objects_need_the_recorded_members():
    make_from("a.csv", TABLE, "--key", "id", "--value-json")
    flags = "--update=db", "--format=jsonl", "--key=id"
    assert 'this one lacks "city"' in fails("build", *flags, input=b'{"id":2,"name":"city"}\n')
    run("build", *flags, input=b'{"id": 2, "city" : "Sale", "name": "Alan"}\n')
    assert len(dump("db")) == 2


def test_an_empty_base_takes_any_columns():
    make_from("a.csv", "id,name,city\n", "--key", "id")
    run("build", "--update=db", "--format=csv", "--key=id", input=b"id,a,b,c\n1,2,3,4\n")
    assert recorded() == ("a,b,c", "csv")


def test_a_field_cannot_hold_the_separator_of_unquoted_rows():
    make_from("a.tsv", "id|a|b\n1|2|3\n", "--header", "--separator=|")
    assert 'column 2 holds their separator "|"' in \
        fails("build", "--update=db", "--format=csv", input=b"id,a,b\n4,5|6,7\n")


def test_a_dump_updates_its_file():
    make_from("a.csv", TABLE, "--key", "id")
    for format in "tsv", "jsonl", "cdb":
        run("build", "--update=db", "--format", format,
            input=run("dump", "--format", format, "db").stdout.replace(b"Ada", b"Eve"))
    assert dump("db") == [(b"1", b"Eve,London")] and recorded() == ("name,city", "csv")


def test_an_fksdb_input_with_other_columns_is_refused():
    make_from("a.csv", TABLE, "--key", "id")
    make("other", "--format=csv", "--key=id", input=b"id,city,name\n2,Sale,Alan\n")
    assert "other: the values of db are CSV rows" in fails("build", "--update", "db", "other")
    make("bare", input=b"2\tAlan\n")
    assert "this value has 1 field" in fails("build", "--update", "db", "bare")


@pytest.mark.slow
@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_both_releases_read_and_rebuild_such_a_file(version):
    old = released(version)
    make_from("a.csv", TABLE, "--key", "id", "--compress=9")
    assert old("check", "db").stdout == b"db: ok\n" and old("stat", "db").returncode == 0
    assert from_cdb(old("dump", "--format=cdb", "db").stdout) == dump("db")
    assert old("get", "db", "1").stdout == b"Ada,London\n"
    assert old("build", "-o", "db", "db", "-", input=b"x\ty\n").returncode == 0
    assert dump("db") == [(b"1", b"Ada,London"), *pairs(x="y")]
