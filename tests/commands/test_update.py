"""fksdb-build --update and --patch."""
import json
import os
import pty
import subprocess
from pathlib import Path

import pytest
from building import numbered, pairs, start, to_tsv
from conftest import build, command, dump, fails, run
from contents import GOLDEN, held
from goldens import FOLDER, bytes_of

KINDS = ["", "--compress=7", "--shards 3", "--fixed", "--fixed --shards 2", "--compress --shards 2"]


def update(*arguments, **options):
    return run("build", "--no-sync", "--update", *arguments, **options).stderr.decode()


def storage(path):
    facts = json.loads(run("stat", "--json", path).stdout)
    return [facts.get(name) for name in
            ("is_compressed", "compression_level", "is_fixed", "shard_count", "metadata")]


@pytest.mark.parametrize("flags", KINDS)
def test_all_that_is_not_given_anew_is_kept(flags):
    records = numbered(2000)
    before = storage(build("db", records[1:], "--meta", "source=test", *flags.split()))
    changes = [(records[9][0], records[1][1]), records[0]]
    Path("gone").write_bytes(b"%s\n%s\nabsent\n" % (records[5][0], records[6][0]))
    assert update("db", "--delete", "gone", input=to_tsv(changes)) == \
        "fksdb-build: db: note: 1 key added, 1 replaced, 2 deleted, 1 not found\n"
    assert sorted(dump("db")) == sorted(dict(records[:5] + records[7:] + changes).items())
    assert storage("db") == before and run("check", "db").stdout == b"db: ok\n"
    assert update("db", "--quiet", input=to_tsv(changes)) == ""


def test_a_key_loses_all_its_old_values_and_others_keep_theirs():
    build("db", [(b"a", b"1"), (b"a", b"2"), (b"b", b"3"), (b"b", b"4")], "--duplicates", "all")
    update("db", input=b"b\t5\n")
    assert dump("db") == [(b"a", b"1"), (b"a", b"2"), (b"b", b"5")]
    assert 'standard input:2: duplicate key "c"' in \
        fails("build", "--update", "db", input=b"c\t6\nc\t7\n")
    update("db", "--duplicates", "all", input=b"b\t6\nb\t7\n")
    assert dump("db") == [(b"a", b"1"), (b"a", b"2"), (b"b", b"6"), (b"b", b"7")]


def test_what_is_given_anew_replaces_the_old():
    old = bytes_of(build("db", numbered(500), "--meta", "a=1", "--meta", "b=2", "--compress"))
    update("db", "-o", "set", "--shards", 4, "--compress=9", "--meta", "b=3")
    assert storage("set") == [True, 9, False, 4, {"a": "1", "b": "3"}]
    assert dump("set") == numbered(500) and bytes_of(Path("db")) == old


def test_types_apply_to_the_changes_and_the_deletions():
    run("build", "-o", "db", "--key-type=u32", "--value-type=hex", input=b"9\tff\n10\t00\n")
    Path("gone").write_text("10\n")
    update("db", "--delete", "gone", input=b"100\tab\n")
    assert run("dump", "db").stdout == b"9\tff\n100\tab\n"
    assert "the key has 4 bytes, but the type u64 has 8" in fails(
        "build", "--update=db", "--key-type=u64")
    assert "its key type changes from u32 to hex, but an update converts none" in \
        update("db", "-o", "new", "--quiet", "--key-type=hex")
    build("text.fksdb", pairs(abcd="e"))
    assert "its key type is text, but that of db is u32" in \
        fails("build", "--update", "db", "text.fksdb")


def test_an_untouched_shard_stays_the_same_file():
    def inodes():
        return {path.stat().st_ino for path in Path("db").glob("shard-*")}

    build("db", numbered(500), "--shards", 8, "--compress")
    before = inodes()
    update("db", input=b"new\tvalue\n")
    assert len(before & inodes()) == 7


@pytest.mark.parametrize("name", sorted(set(GOLDEN) - {"shard.fksdb", "days.patch"}))
def test_every_golden_file_can_be_updated(name):
    records = held(name)
    key, value = records[len(records) // 2] if records else (b"key", b"value")
    build("changes", [(key, value[::-1])])
    update(FOLDER / name, "-o", "new", "changes", "--key-type=text", "--value-type=text")
    assert sorted(dump("new")) == \
        sorted([record for record in records if record[0] != key] + [(key, value[::-1])])
    assert run("check", "new").stdout == b"new: ok\n"
    assert storage("new")[:4] == storage(FOLDER / name)[:4]


@pytest.mark.parametrize("flags", [[], ["--shards", 2]], ids=["file", "set"])
def test_a_second_update_waits_for_the_first(flags):
    build("db", pairs(a="1"), *flags)
    os.mkfifo("slow")
    with start("--update", "db", "slow") as first:
        with open("slow", "wb") as pipe:  # it is opened once the first has its turn
            second = start("--update", "db")
            second.stdin.write(b"c\t3\n")
            second.stdin.close()
            assert b"db: waiting for another update" in second.stderr.readline()
            pipe.write(b"b\t2\n")
        with second:
            assert first.wait() == second.wait() == 0
    assert dump("db") == pairs(a="1", b="2", c="3")


def test_an_update_fails_rather_than_undo_a_build():
    build("db", pairs(a="1"))
    os.mkfifo("slow")
    with start("--update", "db", "slow") as process:
        with open("slow", "wb") as pipe:
            build("db", pairs(z="9"))
            pipe.write(b"b\t2\n")
        assert b"another program replaced it" in process.stderr.read()
    assert process.returncode == 2 and dump("db") == pairs(z="9")


def test_a_terminal_is_not_read_when_there_is_other_work():
    build("db", pairs(a="1", b="2", c="3"))
    Path("gone").write_text("a\n")
    ours, theirs = pty.openpty()
    subprocess.run(command("build", "--update=db", "--delete=gone"), stdin=theirs, check=True,
                   timeout=60)
    os.close(ours)
    os.close(theirs)
    update("db", "--delete", "-", input=b"b\n")
    assert dump("db") == pairs(c="3")


@pytest.mark.parametrize("arguments, message", [
    ("--update absent", "absent: cannot open: No such file"),
    ("--update in.tsv", "in.tsv: not an fksdb file"),
    ("--update db in.tsv", "in.tsv:1: the value has 2 bytes, but the database has the fixed"),
    ("--update db --shards 2 --shard 0", "--shard does not apply to --update"),
    ("--update db --preflight", "--preflight does not apply to --update"),
    ("--update db --patch db", "db: it is not a patch"),
    ("--update db --patch patch in.tsv", "--patch takes no other input"),
    ("--update db patch", "patch: this is a patch; apply it with"),
    ("--update patch", "patch: it is a patch"),
    ("-o db --patch patch", "--patch needs --update")])
def test_a_refusal_changes_nothing(arguments, message):
    old = bytes_of(build("db", pairs(a="1"), "--fixed"))
    Path("in.tsv").write_text("b\t22\n")
    run("diff", "-o", "patch", "db", "db")
    assert message in fails("build", *arguments.split())
    assert bytes_of(Path("db")) == old and sorted(os.listdir()) == ["db", "in.tsv", "patch"]


@pytest.mark.parametrize("flags", KINDS)
def test_patches_carry_records_and_metadata_to_any_kind_of_copy(flags):
    days = [numbered(300), numbered(310)[5:], numbered(320)[10:]]
    for day, records in enumerate(days):
        build(f"day{day}", records, "--meta", f"day={day}", "--meta", f"only{day}=")
    for day in 1, 2:
        assert run("diff", "-o", f"patch{day}", f"day{day - 1}", f"day{day}",
                   status=1).stdout == b""
    run("build", "-o", "live", *flags.split(), "day0")
    before = storage("live")[:4]
    assert "live: the patch was made for other records" in \
        fails("build", "--update=live", "--patch=patch2")
    for day in 1, 2:
        assert "10 keys added, 0 replaced, 5 deleted" in update("live", "--patch", f"patch{day}")
        inode = Path("live").stat().st_ino
        assert update("live", "--patch", f"patch{day}") == \
            "fksdb-build: live: note: the patch has been applied already\n"
        assert Path("live").stat().st_ino == inode and sorted(dump("live")) == days[day]
        assert storage("live") == [*before, {"day": str(day), f"only{day}": ""}]


def test_a_patch_of_the_metadata_alone_is_applied():
    run("diff", "-o", "patch", build("old", pairs(a="1")),
        build("new", pairs(a="1"), "--meta", "day=2"), status=1)
    assert "already" not in update("old", "--patch", "patch")
    assert bytes_of(Path("old")) == bytes_of(Path("new"))


def test_the_size_of_a_patch_follows_the_changes():
    records = numbered(50000)
    build("old", records)
    records[::1000] = [(key, value + b" and more") for key, value in records[::1000]]
    run("diff", "-o", "patch", "old", build("new", records, "--compress"), status=1)
    assert Path("patch").stat().st_size < 0.005 * Path("old").stat().st_size


def test_the_golden_patch_applies():
    update(FOLDER / "several-values.fksdb", "-o", "new", "--patch", FOLDER / "days.patch")
    assert dump("new") == held("small.fksdb") and storage("new")[4] == {"day": "2"}
