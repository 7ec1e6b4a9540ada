"""Typed keys and values."""
import ipaddress
import math
import warnings

import fksdb
import numpy
import pytest
from conftest import opened


@pytest.mark.parametrize("type, given, expected", [
    ("utf8", "Größe".encode(), "Größe"), ("i8", -128, -128), ("i64", -2**63, -2**63),
    ("u8", numpy.int64(255), 255), ("f64", 0.1, 0.1), ("f32", 0.1, float(numpy.float32(0.1))),
    ("f16", math.inf, math.inf), ("i32[2]", (1, -2), [1, -2]), ("u8[2]", b"ab", [97, 98]),
    ("f32[2]", numpy.array([1.5, 2], ">f8"), [1.5, 2.0])])
def test_values(type, given, expected, kind):
    db = opened({-5: given}, key_type="i32", value_type=type, **kind)
    assert db[-5] == expected and list(db.items()) == [(-5, expected)]
    assert db.get_many([2**31, -5]) == [None, expected]
    if type != "utf8":
        assert db.gather([-5]).ravel().tolist() == numpy.ravel(expected).tolist()


@pytest.mark.parametrize("type, given, error, message", [
    ("utf8", b"\xff", fksdb.WrongTypeError, "not UTF-8"), ("i8", 128, OverflowError, r"-2\*\*7 to"),
    ("i64", 1.0, TypeError, "must be an int"), ("f16", 1e5, OverflowError, "too large"),
    ("f32", "1.5", TypeError, "real number"), ("f32[2]", [1], fksdb.WrongSizeError, "has 1 num"),
    ("f32[2]", b"ab", TypeError, "sequence of numbers"),
    ("u8[2]", "ab", TypeError, "sequence of numbers"), ("f33", 1, ValueError, "no value type")])
def test_a_bad_value(type, given, error, message):
    with pytest.raises(error, match=message):
        fksdb.build("db", {"key": given}, value_type=type)


def test_signed_keys_are_in_order():
    db = opened(dict.fromkeys([3, -2**31, -1, 2**31 - 1], ""), key_type="i32")
    assert list(db) == [-2**31, -1, 3, 2**31 - 1] and db.floor(2) == (-1, b"")
    assert [key for key, _ in db.items(start=-1, stop=2**31)] == [-1, 3, 2**31 - 1]
    assert len(list(db.items(stop=2**31))) == 4


def test_networks(kind):
    db = opened({"10.0.0.0/8": "a", "10.1.0.0-10.1.2.255": "b", ipaddress.ip_network("::/1"): "c"},
                key_type="ip", value_type="utf8", **kind)
    assert sorted(db) == ["10.0.0.0/8", "10.1.0.0/23", "10.1.2.0/24", "::/1"]
    assert db.get_many(["10.1.2.3", ipaddress.ip_address("::1"), 10 << 24, "11.0.0.0"]) \
        == ["b", "c", "a", None]
    assert db.longest_prefix("10.1.1.1") == ("10.1.0.0/23", "b") and "10.9.9.9" in db
    with pytest.raises(fksdb.WrongTypeError, match="host bits"):
        db["10.0.0.1/8"]
    with pytest.raises(TypeError, match="address or network"):
        db[b"\n\0\0\1"]
    assert fksdb.update("db", {"10.5.0.0/16": "a"}, delete=["10.1.0.0-10.1.2.255"]).deleted == 2
    assert sorted(fksdb.diff(db, "db")) == [("10.1.0.0/23", ["b"], []), ("10.1.2.0/24", ["b"], []),
                                            ("10.5.0.0/16", [], ["a"])]


def test_a_floor_warns_once_of_a_type_that_is_missing():
    db = opened({"100": "", "1000": "", "200": ""})
    with pytest.warns(RuntimeWarning, match="key_type='u64'"):
        db.floor("150")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert db.floor("1500") == (b"1000", b"")
