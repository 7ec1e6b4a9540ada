"""fksdb-get --match, and fksdb-dump --skip and --limit."""
import itertools
import random

import pytest
from conftest import build, dump, fails, run
from goldens import FOLDER

KINDS = [[], ["--compress"], ["--shards", 3]]
ROUTES = [(b"/", b"root"), (b"/api", b"api"), (b"/api/v1", b"one"), (b"/api/v1", b"uno"),
          (b"/blog", b"blog")]


@pytest.mark.parametrize("flags", KINDS)
def test_matches(flags):
    db = build("db", ROUTES, "--duplicates", "all", *flags)
    assert run("get", "--match", "prefix", db, "/api/v2", "/api/v1/x").stdout == b"api\none\nuno\n"
    assert run("get", "--match=floor", "--format=tsv", db, "/c").stdout == b"/blog\tblog\n"
    asked = b"/b\n-\n/api\n"
    for match, lines in [("exact", b"/api\tapi\n"), ("prefix", b"/b\troot\n/api\tapi\n"),
                         ("floor", b"/b\tone\n/b\tuno\n/api\tapi\n")]:
        assert run("get", db, "--match", match, "--keys", "-", input=asked,
                   status=1).stdout == lines
    assert b'a prefix of "x" not found' in run("get", "--match=prefix", db, "x", status=1).stderr


def test_a_match_does_not_guess_past_a_closed_shard():
    db = build("db", ROUTES, "--duplicates", "all", "--shards", 3)
    assert "may be in a shard that --only-shards leaves out" in fails(
        "get", "--match", "floor", "--only-shards", 1, db, "/c")
    assert "exact, prefix or floor" in fails("get", "--match", "near", db, "/c")


def window(records, skip, limit):
    groups = [list(group) for _, group in itertools.groupby(records, lambda record: record[0])]
    return sum(groups[skip:skip + limit], [])


@pytest.mark.parametrize("flags", [*KINDS, ["--fixed"], ["--fixed", "--shards", 3]])
def test_skip_and_limit_count_keys_in_the_order_printed(flags):
    source = random.Random(1)
    records = [(b"%03d" % source.randrange(900), b"%0100d" % i) for i in range(1500)]
    is_fixed = "--fixed" in flags
    db = build("db", records, "--duplicates", "last" if is_fixed else "all", *flags)
    for more in [[], ["--salvage"]] + [["--prefix=3"], ["--from=500", "--to=600"]] * (not is_fixed):
        whole = dump(db, *more)
        count = len(dict(whole))
        for skip, limit in (0, 0), (0, 3), (17, 5), (count - 1, 9), (count, 1), (2**64 - 1, 1):
            assert dump(db, *more, "--skip", skip, "--limit", limit) == window(whole, skip, limit)
        assert dump(db, *more, "--skip", 40) == window(whole, 40, count)


def test_skip_in_a_large_file_of_release_1_0():
    db = FOLDER / "key-sizes.fksdb"
    assert dump(db, "--skip", 70, "--limit", 9) == dump(db)[70:79]


def test_skip_reads_nothing_that_it_passes():
    records = [(b"%05d" % i, b"v" * 50) for i in range(9000)]
    db = build("db", records)
    db.write_bytes(db.read_bytes().replace(b"01000v", b"01000w"))
    assert "checksum" in fails("dump", db)
    assert dump(db, "--skip", 8000, "--limit", 2) == records[8000:8002]
    assert "whole number" in fails("dump", "--skip", "-1", db)
