import json
from pathlib import Path

import fksdb_reader as spec
import pytest
from building import make, numbered
from conftest import build, dump, fails, from_cdb, released, run


def metadata(path):
    return json.loads(run("stat", "--json", path).stdout)["metadata"]


@pytest.mark.parametrize("flags", [[], ["--compress"], ["--fixed"], ["--shards", 3]])
def test_a_rebuild_keeps_the_first_input_s_under_what_is_given(flags):
    build("one", [(b"a", b"1")], "--meta", "kept=x=y", "--meta=changed=0", "--meta=empty=", *flags)
    build("two", [(b"b", b"2")], "--meta", "other=2")
    Path("text").write_text("c\t3\n")
    make("db", *flags, "--meta", "changed=1", "--meta", "changed=2", "text", "one", "two")
    assert metadata("db") == {"kept": "x=y", "changed": "2", "empty": ""}
    with open("two") as two:
        make("piped", "-", "one", stdin=two)
    assert metadata("piped") == {"other": "2"}


def test_nothing_is_added_unasked_and_order_does_not_matter():
    assert metadata(build("db", [])) == {}
    assert (build("a", [], "--meta=x=1", "--meta=y=2").read_bytes()
            == build("b", [], "--meta=y=2", "--meta=x=1").read_bytes())


def test_many_names_in_any_order():
    names = [f"n{i * 7 % 2000}" for i in range(2000)]
    build("old", [], *(f"--meta={name}=old" for name in names))
    messages = make("db", "old", "--meta=n0=a", "--meta=n0=b",
                    *(f"--meta={name}=new" for name in names[::2]))
    assert messages.count("\n") == 1 and '--meta gives "n0" more than once' in messages
    assert metadata("db") == {name: "old" if i % 2 else "new" for i, name in enumerate(names)}


def test_a_value_that_is_replaced_does_not_count_toward_the_limit():
    large = [f"--meta={i}=" + "x" * 120_000 for i in range(9)]
    build("old", [], *large[1:])
    make("db", "old", large[0], "--meta=8=")
    make("db", *large, "--meta=0=")


def test_stat_escapes_and_loses_nothing():
    db = build("db", [], "--meta", 'é\n="\x1b[2J\\', "--meta", b"raw=\xff",
               "--meta=z=" + "z" * 9000)
    shown = run("stat", db).stdout.decode()
    assert '  é\\n = "\\"\\x1b[2J\\\\"\n' in shown and '  raw = "\\xff"\n' in shown
    assert "z" * 9000 in shown
    report = json.loads(run("stat", "--json", db).stdout)
    assert report["metadata"] == {"é\n": '"\x1b[2J\\', "z": "z" * 9000}
    assert report["binary_metadata"] == [{"name": "raw", "value_base64": "/w=="}]


@pytest.mark.parametrize("flags, cause", [
    (["--meta=name"], "NAME=VALUE"), (["--meta==value"], "NAME=VALUE"),
    (["--meta=fksdb.key_type=hex"], "reserved"), (["--meta=a=b", "--assemble"], "does not apply"),
    ([f"--meta={i}=" + "x" * 120_000 for i in range(9)], "1 MiB")])
def test_refusals(flags, cause):
    assert cause in fails("build", "-o", "db", *flags, input=b"a\t1\n")
    assert not Path("db").exists()


def test_damaged_metadata_is_never_shown_or_carried_on():
    records = numbered(3000)
    db = build("db", records, "--meta", "note=" + "." * 9000 + "sound")
    db.write_bytes(db.read_bytes().replace(b"sound", b"wrong"))
    for command in ["stat", db], ["build", "-o", "new", db]:
        assert "the metadata is damaged" in fails(*command)
    # A lookup rests on the names, among which it looks for the types, but on no other value.
    assert run("get", db, records[0][0]).stdout == records[0][1] + b"\n"
    db.write_bytes(db.read_bytes().replace(b"note.", b"nose."))
    assert "the metadata is damaged" in fails("get", db, "key")
    assert dump(db, "--salvage") == records
    assert run("get", "--key-type=text", "--value-type=text", db,
               records[0][0]).stdout == records[0][1] + b"\n"


@pytest.mark.slow
def test_release_1_0_reads_both_sections_and_calls_the_fixed_layout_newer():
    old = released("1.0")
    records = numbered(9000)
    for name, flags in ("db", []), ("packed", ["--compress"]), ("set", ["--shards", 2]):
        build(name, records, "--meta", "source=test", *flags)
        sizes = json.loads(run("stat", "--json", name).stdout)["section_bytes"]
        assert sizes["positions"] > 0 and sizes["metadata"] > 0
        assert old("check", name).stdout == b"%s: ok\n" % name.encode()
        assert from_cdb(old("dump", "--format=cdb", name).stdout) == records
        assert old("get", name, records[7][0]).stdout == records[7][1] + b"\n"
    for name, flags in ("fixed", []), ("fixed.set", ["--shards", 2]):
        refusal = old("get", build(name, records, "--fixed", *flags), "key")
        assert refusal.returncode == 2 and b"newer" in refusal.stderr


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--compress"], ["--shards", "2"]])
@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_earlier_releases_read_check_and_rebuild_a_file_with_a_page_index(version, flags):
    def page_indexes(name):
        database = spec.load(Path(name))
        return {bool(file.page_index) for file in getattr(database, "shards", [database])}

    old, records = released(version), numbered(9000)
    build("db", records, *flags)
    assert page_indexes("db") == {True}
    assert old("check", "db").stdout == b"db: ok\n"
    assert from_cdb(old("dump", "--format=cdb", "db").stdout) == records
    key, value = records[7000]
    assert from_cdb(old("dump", "--format=cdb", "--from", key, "db").stdout) == records[7000:]
    assert old("get", "db", key).stdout == value + b"\n"
    # The section is not carried over into a file whose records it would not describe.
    rebuilt = old("build", "-o", "rebuilt", *flags, "db")
    assert rebuilt.returncode == 0, rebuilt.stderr
    assert page_indexes("rebuilt") == {False}
    assert run("check", "rebuilt").stdout == b"rebuilt: ok\n" and dump("rebuilt") == records
