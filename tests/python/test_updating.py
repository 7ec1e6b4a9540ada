"""fksdb.update, fksdb.diff and fksdb.write_patch."""
import os
from concurrent.futures import ThreadPoolExecutor

import fksdb
import pytest
from conftest import numbered, opened


def test_an_update_keeps_all_else(kind):
    records = numbered(300)
    old = opened(records, metadata={"source": "test"}, **kind)
    changes = {b"key000001": records[b"key000002"], b"key999999": records[b"key000003"]}
    assert fksdb.update("db", changes, delete=iter(["key000000", "absent"])) == \
        fksdb.UpdateResult(added=1, replaced=1, deleted=1, not_found=1, already_applied=False)
    new = fksdb.open("db")
    assert sorted(fksdb.diff(old, new)) == [
        (b"key000000", [records.pop(b"key000000")], []),
        (b"key000001", [records[b"key000001"]], [changes[b"key000001"]]),
        (b"key999999", [], [changes[b"key999999"]])]
    assert dict(new) == {**records, **changes} and new.metadata == {"source": "test"}
    for field in "is_compressed", "is_fixed", "shard_count":
        assert getattr(new.info, field) == getattr(old.info, field)


def test_types_are_inherited_and_a_new_one_must_fit():
    opened([(1, 2), (1, 3), (4, 5)], key_type="u64", value_type="u32", duplicates="all")
    fksdb.update("db", {6: 7}, delete=[4], output="new", compress=True)
    assert list(fksdb.diff("db", "new")) == [(4, [5], []), (6, [], [7])]
    assert fksdb.open("new").get_all(1) == [2, 3] and fksdb.open("new").info.is_compressed
    with pytest.raises(ValueError, match="cannot turn compress off"):
        fksdb.update("new", compress=False)
    with pytest.raises(fksdb.WrongTypeError, match="has 8 bytes, but the type u32 has 4"):
        fksdb.update("db", {6: 7}, key_type="u32")
    with pytest.raises(TypeError, match="must be an int"):
        fksdb.update("db", {"6": 7})
    assert fksdb.update("db", {6: 7}).added == 1  # neither failure kept its turn


def test_a_failed_update_changes_nothing():
    def changes():
        yield "b", "2"
        raise KeyError("halfway")

    db = opened({"a": "1"})
    with pytest.raises(KeyError, match="halfway"):
        fksdb.update("db", changes())
    with pytest.raises(TypeError, match="put a single key in a list"):
        fksdb.update("db", delete="abc")
    with pytest.raises(FileNotFoundError):
        fksdb.update("absent", {"a": "1"})
    assert db.refreshed() is db and os.listdir() == ["db"]


def test_updates_at_once_take_turns(kind):
    def next_count():
        yield "count", fksdb.open("db")["count"] + 1

    opened({"count": 0}, value_type="u32", **kind)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: fksdb.update("db", next_count(), sync=False), range(20)))
    assert fksdb.open("db")["count"] == 20


def test_a_wait_can_be_cancelled_and_a_build_is_not_undone():
    def refuse(stage, done, total):
        raise TimeoutError(stage)

    def changes():
        with pytest.raises(TimeoutError, match="waiting"):
            fksdb.update("db", progress=refuse)
        fksdb.build("db", {"z": "9"})
        yield "b", "2"

    opened({"a": "1"})
    with pytest.raises(fksdb.ConflictError, match="another program replaced it"):
        fksdb.update("db", changes())
    assert list(fksdb.open("db")) == [b"z"]


def test_patches(kind):
    for day in range(3):
        fksdb.build(f"day{day}", numbered(100 + day), metadata={"day": str(day)})
    for day in 1, 2:
        fksdb.write_patch(f"patch{day}", f"day{day - 1}", fksdb.open(f"day{day}"))
    opened(numbered(100), **kind)
    with pytest.raises(fksdb.ConflictError, match="made for other records"):
        fksdb.update("db", patch="patch2")
    with pytest.raises(ValueError, match="only change"):
        fksdb.update("db", {"a": "1"}, patch="patch1")
    assert fksdb.update("db", patch="patch1") == fksdb.UpdateResult(1, 0, 0, 0, False)
    assert fksdb.update("db", patch="patch1") == fksdb.UpdateResult(0, 0, 0, 0, True)
    assert list(fksdb.diff("db", "day1")) == [] and fksdb.open("db").metadata == {"day": "1"}
    with pytest.raises(ValueError, match="pass it as patch="):
        fksdb.update("db", fksdb.open("patch2"))
    with pytest.raises(FileExistsError, match="not a patch"):
        fksdb.write_patch("day0", "day1", "day2")


def test_a_comparison_outlives_its_databases_and_long_equal_stretches():
    fksdb.build("old", ((b"%06d" % i, b"") for i in range(150000)))
    fksdb.update("old", {"last": "1"}, output="new")
    with fksdb.open("old") as old, fksdb.open("new") as new:
        changes = fksdb.diff(old, new)
    assert list(changes) == [(b"last", [], [b"1"])] and list(changes) == []
    with pytest.raises(ValueError, match="closed"):
        fksdb.diff(old, new)
