"""Every layout of Arrow's that is taken, held to what pyarrow itself reads there."""
import os
import random

import fksdb
import pyarrow as pa
import pytest
from conftest import opened

TEXTS = [pa.string(), pa.large_string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string()),
         pa.dictionary(pa.uint32(), pa.large_string())]
BYTES = [pa.binary(), pa.large_binary(), pa.binary_view()]
INTEGERS = [getattr(pa, f"{sign}int{bits}")() for sign in ("", "u") for bits in (8, 16, 32, 64)]
LISTS = [pa.list_(pa.float32(), 3), pa.list_(pa.int64()), pa.large_list(pa.uint8()),
         pa.list_(pa.float16(), 3)]
KEYS = [*TEXTS, *BYTES, pa.binary(3), *INTEGERS]


def item(kind, number):
    if kind in TEXTS or kind in BYTES:
        text = f"{number}ø" * (number % 9)
        return text + str(number) if kind in TEXTS else text.encode() + b"%d\0" % number
    if kind in LISTS:
        return [number, 1, 2]
    if kind in INTEGERS:
        return number - 50 * pa.types.is_signed_integer(kind)
    return b"%03d" % number if kind == pa.binary(3) else number / 4


def column(kind, numbers, chance):
    """In chunks, each of which is a slice of a longer array."""
    cuts = [0, *sorted(chance.choices(range(len(numbers)), k=4)), len(numbers)]
    chunks = []
    for start, end in zip(cuts, cuts[1:]):
        lead = [chance.choice([None, 99]) for _ in range(chance.randrange(11))]
        items = [None if each is None else item(kind, each) for each in lead + numbers[start:end]]
        chunks.append(pa.array(items, kind)[len(lead):])
    return pa.chunked_array(chunks, kind)


@pytest.mark.parametrize("key_kind, value_kind", [
    *((kind, pa.string()) for kind in KEYS),
    *((pa.int64(), kind) for kind in (*KEYS, *LISTS, pa.float16(), pa.float32(), pa.float64()))],
    ids=str)
def test_there_and_back(key_kind, value_kind):
    chance = random.Random(f"{key_kind}{value_kind}")
    keys, values, asked = ([None if chance.random() < 0.1 else each
                            for each in chance.sample(range(100), 70)] for _ in range(3))
    table = pa.table({"other": range(70), "v": column(value_kind, values, chance),
                      "k": column(key_kind, keys, chance)})[3:]
    pairs = list(zip(table["k"].to_pylist(), table["v"].to_pylist()))
    model = {key: value for key, value in pairs if None not in (key, value)}
    first_null = [None in pair for pair in pairs].index(True)
    with pytest.raises(ValueError, match=f"row {first_null} .* is null"):
        opened(table, key="k", value="v")
    assert opened(keys=table["k"], values=table["v"], skip_nulls=True) == model
    assert opened(table.to_batches(9), key="k", value="v", skip_nulls=True) == model
    os.remove("db")
    db = opened(table, key="k", value="v", skip_nulls=True,
                **chance.choice([{}, {"compress": True}, {"shards": 3}]))
    asked = column(key_kind, asked, chance)
    answers, everything = pa.array(db.lookup(asked)), pa.table(db)
    answers.validate(full=True)
    everything.validate(full=True)
    assert answers.to_pylist() == list(map(model.get, asked.to_pylist()))
    assert list(zip(*everything.to_pydict().values())) == sorted(model.items())
    assert pa.table(db.take(pa.array([2, 0]))).to_pylist() == [
        dict(zip(("key", "value"), db.at(i))) for i in (2, 0)]


def test_a_sliced_struct_and_its_null_rows():
    rows = pa.array([{"k": 1, "v": [1.0]}, {"k": 2, "v": [2.0, 3]}, None,
                     {"k": 4, "v": [4.0, None]}])
    assert opened(rows[1:], key="k", skip_nulls=True) == {2: [2, 3]}


def test_lists_of_other_lengths_are_refused():
    with pytest.raises(ValueError, match=r"row 1 .*3 numbers, but the type is i64\[2\]"):
        opened(keys=[1, 2], values=pa.array([[1, 2], [1, 2, 3]]))


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("s"), pa.decimal128(5, 2), pa.bool_(),
                                  pa.list_(pa.string())], ids=str)
def test_a_type_that_has_no_counterpart_is_refused(kind):
    with pytest.raises(TypeError, match="cast it"):
        opened(pa.table({"k": [1], "v": pa.nulls(1, kind)}), key="k")


def test_addresses():
    db = opened(pa.table({"k": ["10.0.0.0/8", "10.1.0.1-10.1.0.3"], "v": ["wide", "narrow"]}),
                key="k", key_type="ip")
    assert list(db.lookup(pa.array(["10.1.0.2", "10.9.9.9", "::1"]))) == ["narrow", "wide", None]
    assert pa.table(db)["key"].to_pylist() == ["10.0.0.0/8", "10.1.0.1/32", "10.1.0.2/31"]


def test_a_stream_is_released_batch_by_batch_and_when_it_fails():
    def batches():
        for start in range(0, 500_000, 10_000):
            held.append(pa.total_allocated_bytes() - before)
            yield pa.record_batch({"k": range(start, start + 10_000)})
        raise RuntimeError("the query was cancelled")

    before, held = pa.total_allocated_bytes(), []
    with pytest.raises(OSError, match="after 500000 rows: .*the query was cancelled"):
        opened(pa.RecordBatchReader.from_batches(pa.schema({"k": pa.int64()}), batches()), key="k")
    assert max(held) < 200_000 and pa.total_allocated_bytes() == before


def test_a_large_file_streams_out_in_batches():
    db = opened(keys=pa.array(range(200_000)), fixed=True)
    sizes = [len(batch) for batch in pa.RecordBatchReader.from_stream(db)]
    assert sum(sizes) == 200_000 and max(sizes) < 100_000


def test_an_update_takes_a_table_and_keeps_the_types():
    opened({1: 1.5, 2: 2.5}, key_type="u32", value_type="f32")
    fksdb.update("db", pa.table({"k": [3], "v": [4]}), key="k", delete=pa.array([1]))
    assert pa.table(fksdb.open("db")) == pa.table(
        {"key": pa.array([2, 3], pa.uint32()), "value": pa.array([2.5, 4], pa.float32())})
