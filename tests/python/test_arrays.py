"""Arrays go in and come out with their numbers unchanged, or else there is an error."""
import array
import hashlib
import itertools
import math
import sys
import warnings
from fractions import Fraction

import fksdb
import numpy
import pytest
from conftest import opened

MATRIX = numpy.arange(24, dtype="f4").reshape(4, 6)
IDS = numpy.array([70, -80, 90, 2**40])
DTYPES = "u1 i1 u2 i2 u4 i4 u8 i8 f2 f4 f8 >i4 >u8 >f8".split()
EDGES = [0, 1, -1, 127, 128, 255, 2049, 2**24 + 1, 2**31, -2**31, 2**32, 2**53 + 1, 2**63, -2**63,
         2**64 - 1, 0.5]


class Tensor:
    """Like PyTorch's, it has no buffer."""

    def __init__(self, content):
        self.content = content

    def __dlpack__(self, **options):
        return self.content.__dlpack__(**options)


def holds(dtype, number):
    try:
        with warnings.catch_warnings(), numpy.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return Fraction(numpy.array([number], dtype)[0].item()) == number
    except OverflowError:
        return False


@pytest.mark.parametrize("form", [
    lambda rows: rows, numpy.asfortranarray, lambda rows: rows[:, ::2],
    lambda rows: rows[::-1, ::-1],
    lambda rows: rows.astype(">f8"), lambda rows: rows.astype("f2"), lambda rows: rows.astype("i1"),
    lambda rows: numpy.broadcast_to(rows[1], (4, 6)), numpy.ma.array])
def test_a_matrix_of_any_layout_comes_back(kind, form):
    rows = form(MATRIX)
    got = opened(None, keys=IDS, values=rows, **kind).gather(IDS)
    assert got.dtype == rows.dtype.newbyteorder("=") and got.tolist() == rows.tolist()
    if rows.dtype.isnative:
        assert opened(zip("abcd", rows), **kind).gather(list("abcd"), rows.dtype).tolist() == (
            rows.tolist())


def test_tensors_and_plain_buffers():
    db = opened(None, keys=Tensor(IDS), values=Tensor(MATRIX))
    assert (db.gather(Tensor(IDS[:2])) == MATRIX[:2]).all()
    db = opened(None, keys=array.array("I", [3, 1]), values=["c", "a"])
    assert db.metadata == {"fksdb.key_type": "u32", "fksdb.value_type": "utf8"}
    assert db.lookup(array.array("h", [1, -1])).to_pylist() == ["a", None]


@pytest.mark.parametrize("name", "u8 i8 u32 i32 u64 i64 f16 f32 f64".split())
def test_an_integer_is_stored_and_gathered_exactly_or_not_at_all(name):
    own = f"{name[0]}{int(name[1:]) // 8}"
    for dtype, number in itertools.product(DTYPES, EDGES):
        rounds = "f" in dtype and "f" in own
        if holds(dtype, number) and not rounds:
            is_doubtful = "f" in dtype and abs(number) >= 2 ** (numpy.finfo(dtype).nmant + 1)
            try:
                db = opened(None, keys=[1], values=numpy.array([number], dtype), value_type=name,
                            sync=False)
                assert db[1] == number
            except (ValueError, OverflowError) as error:
                assert "row 0" in str(error) and (is_doubtful or not holds(own, number))
        if holds(own, number):
            db = opened({1: number}, key_type="u32", value_type=name, sync=False)
            for key, options in (1, {}), (2, {"default": number}):
                if holds(dtype, number):
                    assert db.gather([key], dtype, **options).item() == number
                elif key == 1 or "f" not in dtype or isinstance(number, int):
                    with pytest.raises(ValueError, match="cannot be converted exactly"):
                        db.gather([key], dtype, **options)


def test_the_shape_is_that_of_the_keys_whatever_is_found(kind):
    db = opened(None, keys=IDS, values=MATRIX, **kind)
    for keys in [[70, 90], [90, 70]], [[70, 1], [2, 90]], [[1, 2], [3, 4]]:
        keys = numpy.array(keys)
        rows, found = db.gather(keys, default=-1, return_found=True)
        assert rows.shape == (2, 2, 6) and (found == (keys > 9)).all()
        assert (rows[~found] == -1).all() and (db.contains_many(keys) == found).all()
        assert ((db.index_many(keys, default=-7) == -7) == ~found).all()
    assert opened({"a": "1234"}, **kind).gather(["no"], default=0).shape == (1, 4)


@pytest.mark.parametrize("out", [numpy.full((2, 6), 9, "f4"), numpy.full((2, 6), 9, "f8"),
                                 numpy.full((6, 2), 9, "f4").T, numpy.full((2, 2, 3), 9, "i2")])
def test_out_is_filled(out):
    db = opened(None, keys=IDS, values=MATRIX)
    assert db.gather([5, 90], default=0, out=out) is out
    assert out.reshape(2, 6).tolist() == [[0] * 6, MATRIX[2].tolist()]
    with pytest.raises(ValueError, match="out has the shape"):
        db.gather([90], out=out)


def test_rows_that_are_viewed_as_another_dtype_warn():
    db = opened(zip("ab", MATRIX.astype("f8")))
    with pytest.warns(RuntimeWarning, match="written as float64, .* read as float32"):
        assert db.gather(["a"], "f4").shape == (1, 12)
    assert db.metadata == {}
    fksdb.build("copy", db)
    with pytest.warns(RuntimeWarning, match="written with the dtype <f8"):
        fksdb.open("copy", value_type="f32[12]")
    with pytest.warns(RuntimeWarning, match="record 2 has the dtype <f8, but earlier .* <f4"):
        opened({"a": MATRIX[0], "b": MATRIX[1].astype("f8")})


def test_a_mask_is_a_null():
    keys = numpy.ma.array(IDS, mask=[0, 1, 0, 0])
    rows = numpy.ma.masked_equal(MATRIX, 13)
    with pytest.raises(ValueError, match="row 1 .*the key is null"):
        opened(None, keys=keys, values=MATRIX)
    with pytest.raises(ValueError, match="row 2 .*the value is null"):
        opened(None, keys=IDS, values=rows)
    with pytest.raises(ValueError, match="record 3.*masked"):
        opened(zip("abcd", rows))
    assert list(opened(None, keys=keys, values=rows, skip_nulls=True)) == [70, 2**40]
    assert opened(None, keys=IDS).contains_many(keys).tolist() == [True, False, True, True]


def test_keys_that_became_floats():
    db = opened(None, keys=[70, 2**53 + 1], values=["a", "b"])
    assert db.lookup(numpy.array([70, math.nan])).to_pylist() == ["a", None]
    for key in 70.5, 2**53 + 1:
        with pytest.raises(ValueError, match="row 0 .*cannot be converted exactly"):
            db.lookup(numpy.array([key], "f8"))
    with pytest.raises(TypeError, match="the keys are floats"):
        opened(None, keys=numpy.array([1.0]))


def test_arrays_of_text(kind):
    db = opened({"ø1": "a", "ø2": "b"}, **kind)
    for keys in (*(numpy.array(["ø2", "no"], dtype) for dtype in ("U2", ">U9", object)),
                 numpy.array([["ø2"], ["no"]]), numpy.array(["ø2".encode(), b""])):
        assert db.get_many(keys) == [b"b", None]
    with pytest.raises(TypeError, match="bytes-like"):
        db.get_many(numpy.array([70]))
    with pytest.warns(RuntimeWarning, match="taken as their memory"):
        db.get_many(numpy.array([70.0]))


def test_digests_that_end_in_zeroes(kind):
    digests = [hashlib.sha256(b"%d" % i).digest()[:16] for i in range(2000)]
    with pytest.raises(ValueError, match="ends in a zero byte"):
        opened(None, keys=numpy.array(digests))
    db = opened(None, keys=numpy.array(digests), key_type="hex", **kind)
    assert sorted(db) == sorted(digests) and db.contains_many(numpy.array(digests)).all()


def test_positions(kind):
    db = opened(None, keys=["a", "b", "c"], values=[1, 2, 3], **kind)
    positions = db.index_many(["c", "a"])
    assert positions.dtype == "i8" and list(db.take(positions)) == [("c", 3), ("a", 1)]
    assert list(db.take([-1, None], values=False)) == [(db.at(2)[0], None), (None, None)]
    with pytest.raises(KeyError, match="'d'"):
        db.index_many(["a", "d"])
    for position in 3, -4, 2**70:
        with pytest.raises(IndexError, match="row 1 is no position among 3 keys"):
            db.take([0, position])


def test_numpy_is_not_needed(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpy", None)
    db = opened({"id": [5, 6], "name": ["a", "b"]}, key="id")
    assert db.contains_many([6, 7]).tolist() == [True, False]
    assert db.index_many([6, 7], default=-1).tolist() == [1, -1]


@pytest.mark.parametrize("columns, text", [
    ({"keys": IDS, "values": MATRIX[:3]}, "more keys than the 3 values"),
    ({"keys": IDS[:2], "values": MATRIX}, "more values than the 2 keys"),
    ({"keys": IDS, "values": MATRIX, "value_type": "f32[5]"}, "row 0 .*it has 6 numbers"),
    ({"keys": IDS, "value_type": "u8"}, "no values")])
def test_columns_that_do_not_fit(columns, text):
    with pytest.raises(ValueError, match=text):
        fksdb.build("db", **columns)


def test_values_of_several_sizes_have_no_usual_row():
    db = opened({"a": "1234", "b": "123456789012", b"c\0": "1234" * 2})
    assert db.gather([]).shape == (0, 0) and db.get_many(numpy.array([b"c", b"long"])) == [None] * 2
    with pytest.raises(ValueError, match="differ in size"):
        db.gather(["no"], default=0)
