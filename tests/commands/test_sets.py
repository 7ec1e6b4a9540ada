import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import build, command, dump, fails, run
from samples import USERS, contents, key_lines, prose, shards, stat, to_tsv

RECORDS = prose(400)


@pytest.fixture
def whole():
    return build("set", RECORDS, "--shards=6")


def test_each_shard_is_an_ordinary_file(whole):
    assert sorted(record for shard in shards(whole) for record in dump(shard)) == RECORDS
    for number, shard in enumerate(shards(whole)):
        facts = stat(shard)
        assert shard.name == f"shard-{number:05}-{facts['checksum']}.fksdb"
        assert (facts["shard_number"], facts["shard_count"], facts["is_set"]) == (number, 6, False)
    run("check", *shards(whole))
    first, second = shards(whole)[:2]
    assert b"only one shard of a set" in run("get", first, dump(second)[0][0], status=1).stderr


def test_shards_may_be_empty():
    path = build("set", USERS, "--shards=20")
    assert dump(path) == USERS and run("get", path, "ada").stdout == b"1815\n"
    run("check", path)


def test_a_host_needs_only_its_own_shards(whole):
    files = shards(whole)
    here = sorted(record for number in (0, 3, 4, 5) for record in dump(files[number]))
    foreign = dump(files[2])[0][0]
    files[1].unlink()
    files[2].unlink()
    only = "--only-shards=5,0,3-5"

    assert dump(whole, only) == here
    assert stat(whole, only)["record_count"] == len(here)
    assert run("get", only, whole, "--keys=-", input=key_lines(here)).stdout == to_tsv(here)

    result = run("get", only, whole, foreign, here[0][0], status=2)
    assert result.stdout == here[0][1] + b"\n"
    assert b'key "%s" belongs to shard 2,' % foreign in result.stderr

    result = run("get", only, whole, "--keys=-", input=key_lines(RECORDS), status=2)
    assert result.stdout == to_tsv(here)
    assert len(re.findall(rb"belongs to shard [12],", result.stderr)) == 10
    assert b"in all, %d keys" % (len(RECORDS) - len(here)) in result.stderr


@pytest.mark.parametrize("text", ["", "a", "1,", ",1", "2-1", "1-", "-1", "1 2", "16384", "9" * 30])
def test_a_malformed_list_of_shards_is_refused(text):
    assert "such as 0,3-5" in fails("stat", f"--only-shards={text}", "set")


def test_a_list_of_shards_must_fit_what_is_opened(whole):
    assert "shard 6" in fails("stat", "--only-shards=6", whole)
    assert "needs a shard set" in fails("stat", "--only-shards=0", build("file", USERS))


@pytest.mark.parametrize("fault", ["missing", "swapped", "stale"])
def test_a_wrong_shard_is_named(whole, fault):
    victim, other = shards(whole)[2:4]
    if fault == "missing":
        victim.unlink()
    elif fault == "swapped":
        victim.rename("aside")
        other.rename(victim)
        Path("aside").rename(other)
    else:
        shutil.copy(shards(build("older", prose(400, seed=2), "--shards=6"))[2], victim)

    for arguments in ["get", whole, "key000001"], ["dump", whole], ["stat", whole]:
        assert victim.name in fails(*arguments)
    for flags in [], ["--quick"]:
        assert victim.name in run("check", *flags, whole, status=1).stdout.decode()


def test_a_folder_without_a_manifest_is_no_set():
    Path("folder").mkdir()
    assert "manifest" in fails("get", "folder", "k")
    assert b"folder: not an fksdb file" in run("check", "folder", status=1).stdout


def test_a_reader_keeps_the_set_it_opened_and_old_shards_do_not_pile_up(whole):
    newer = prose(400, seed=2)
    with subprocess.Popen(command("get", whole, "--keys=-"), stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, bufsize=0) as reader:
        reader.stdin.write(key_lines(RECORDS[:1]))
        assert reader.stdout.readline() == to_tsv(RECORDS[:1])
        build(whole, newer, "--shards=4")
        assert reader.communicate(key_lines(RECORDS))[0] == to_tsv(RECORDS)
    assert reader.returncode == 0
    assert contents(whole) == contents(build("fresh", newer, "--shards=4"))


def test_readers_that_race_with_builds_see_one_whole_set(whole):
    versions = [RECORDS, prose(400, seed=2), prose(300, seed=3)]
    with ThreadPoolExecutor(1) as pool:
        builds = [pool.submit(build, whole, versions[i % 3], "--shards=6") for i in range(30)]
        while not builds[-1].done():
            assert dump(whole) in versions
    assert all(done.result() for done in builds) and len(contents(whole)) == 7
