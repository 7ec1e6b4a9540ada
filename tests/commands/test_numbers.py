"""Signed numbers, floats, vectors and utf8, and the warnings for a type that is missing."""
import math
import random
import struct
from decimal import Decimal

import pytest
from building import make, pairs, refused
from conftest import build, dump, fails, run


@pytest.mark.parametrize("bits", [32, 64])
def test_signed_keys_sort_by_number(bits):
    numbers = [-2**(bits - 1), -256, -5, -1, 0, 9, 10, 2**(bits - 1) - 1]
    lines = [b"%d\t%d\n" % (number, number) for number in numbers]
    make("db", f"--key-type=i{bits}", f"--value-type=I{bits}", input=b"".join(lines[::-1]))
    assert run("dump", "db").stdout == b"".join(lines)
    assert run("dump", "--from", -5, "--to", 9, "db").stdout == b"".join(lines[2:5])
    assert run("get", "--match=floor", "db", -2, 5).stdout == b"-5\n0\n"


def test_doubles_are_printed_with_the_digits_of_python():
    chance = random.Random(1)
    numbers = [*(2.0**power for power in range(-1074, 1024)), *(10.0**i for i in range(-9, 25)),
               *(round(chance.uniform(-99, 99), chance.randrange(17)) for _ in range(1000)),
               *filter(math.isfinite, struct.unpack("<2000d", chance.randbytes(16000)))]
    make("db", "--key-type=u32", "--value-type=f64",
         input="".join(f"{i}\t{number:.30e}\n" for i, number in enumerate(numbers)).encode())
    assert [value for _, value in dump("db")] == [struct.pack("<d", number) for number in numbers]
    printed = [line.split()[1] for line in run("dump", "db").stdout.decode().splitlines()]
    assert list(map(Decimal, printed)) == [Decimal(repr(number)) for number in numbers]


def test_halves_are_rounded_as_struct_rounds_them():
    halves = struct.unpack("<31744e", struct.pack("<31744H", *range(31744)))[::7]
    numbers = [number * (1 + step / 2048) for number in halves[:-1] for step in (0.5, 1, 1.001)]
    make("db", f"--value-type=f16[{len(numbers)}]", input=f"k\t{numbers}\n".encode())
    assert dump("db") == [(b"k", struct.pack(f"<{len(numbers)}e", *numbers))]


@pytest.mark.parametrize("flags", ["", "--fixed", "--compress --shards 2"])
@pytest.mark.parametrize("text, options", [
    ("k,1.5,-2,1e-3\n", "--format=csv"), ("id;x;y;z\nk;1.5;-2;.001\n", "--format=csv --key=id"),
    ("k 1.5 -2.0 0.001\n", "--format=map"), ("k\t1.5\t-2\t0.001\n", ""),
    ('{"key": "k", "value": [1.5, -2, 1E-3]}\n', "--format=jsonl")])
def test_vectors_come_from_any_format(text, options, flags):
    make("db", "--value-type=f32[3]", *options.split(), *flags.split(), input=text.encode())
    assert dump("db") == [(b"k", struct.pack("<3f", 1.5, -2, 0.001))]
    run("build", "--update=db", input=b"j\t[0,nan,-inf]\n")
    assert run("get", "db", "k", "j").stdout == b"[1.5,-2,0.001]\n[0,nan,-inf]\n"


def test_errors_name_their_line_or_record():
    assert refused("a.tsv", "a\t1,2\nb\t1\n", "--value-type=u8[2]") == \
        'a.tsv:2: the value "1" has 1 number, but the type is u8[2]'
    assert refused("a.tsv", b"a\t1\nb\xff\t2\n", "--key-type=utf8") == \
        'a.tsv:2: the key "b\\xff" is not UTF-8 at its byte 2'
    build("bytes", [(b"a", b"1"), (b"b", b"\xff")])
    assert "bytes: record 2: the value" in fails("build", "-o", "db", "--value-type=utf8", "bytes")
    assert "is not UTF-8" in fails("build", "--update=bytes", "--value-type=utf8")
    assert "or a vector such as f32[128]" in fails("build", "-o", "db", "--value-type=f32[0]")
    assert "--key-type takes" in fails("build", "-o", "db", "--key-type=f32")


@pytest.mark.parametrize("prefix, expected", [
    ("5BAA6", "5baa60 5baa6f 5baa6fff"), ("5", "5b 5baa5f 5baa60 5baa6f 5baa6fff 5baa70"),
    ("f", "ff"), ("5baa6ff", "5baa6fff"), ("5baa8", "")])
def test_a_hex_prefix_may_end_in_half_a_byte(prefix, expected):
    make("db", "--key-type=hex", "--format=keys",
         input=b"4f 5b 5baa5f 5baa60 5baa6f 5baa6fff 5baa70 60 ff".replace(b" ", b"\n"))
    assert run("dump", "--format=keys", "--prefix", prefix, "db").stdout.decode().split() \
        == expected.split()


@pytest.mark.parametrize("keys, asked, type", [
    ("100 1000 200", "150", "u64"), ("100 200", "99", "u64"), ("5 70 start", "1", "u64"),
    ("-20 -10 5", "7", "i64"), ("8.34.0.0 10.0.0.0", "8.8.10.1", "ip"),
    ("2001:db8:2:: 2001:db8:10::", "2001:db8:11::1", "ip"),
    ("1 100", "60", "u64"), ("1,9 10,99", "60", "u64"), ("1.0.0.0-1.0.0.9", "2.0.0.0", "ip"),
    ("2024-01-05 2024-02", "2024-01-31", None),
    ("100 200", "150", None), ("0099 0100", "0150", None), ("apple pear", "12", None),
    ("1 22", "pear", None), ("008.008.008.000 010.000.000.000", "008.008.010.001", None)])
def test_a_floor_warns_of_a_type_that_is_missing(keys, asked, type):
    build("db", [(key.encode(), b"") for key in keys.split()])
    for arguments in [asked, asked], ["--keys=-"]:
        errors = run("get", "-q", "--match=floor", "db", *arguments, input=asked.encode(),
                     status=None).stderr.decode()
        assert errors.count("\n") == bool(type) and errors.endswith(f"-type {type}\n" * bool(type))


@pytest.mark.parametrize("own, text, flag, warns", [
    ("text", "abcd", "--key-type=hex", True), ("utf8", "abcd", "--value-type=hex", True),
    ("text", "wxyz", "--key-type=hex", False), ("text", "abcd", "--key-type=utf8", False),
    ("text", "-123", "--key-type=i32", True), ("text", "1.25", "--value-type=f32", True),
    ("text", "1,2", "--value-type=u8[3]", True), ("u32", "7", "--key-type=i32", True),
    ("hex", "00000007", "--key-type=u32", False), ("hex", "00000007", "--key-type=i32", True),
    ("u32", "7", "--key-type=utf8", True)])
def test_a_type_for_an_fksdb_input_that_means_something_else(own, text, flag, warns):
    make("old", "--key-type", own, "--value-type", own, input=f"{text}\t{text}\n".encode())
    assert ("pipe in fksdb-dump" in make("db", "--quiet", flag, "old")) == warns
    assert dump("db") == dump("old")


def test_cdb_that_holds_text_is_warned_of():
    assert "this key looks like text of the type i32, but cdb gives bytes" in \
        make("db", "--format=cdb", "--key-type=i32", input=b"+4,0:1234->\n\n")


def test_text_of_another_size_than_the_type_says_how_to_convert():
    errors = fails("build", "-o", "db", "--key-type=ip", build("old", pairs(**{"8.8.8.8": "US"})))
    assert "pipe in fksdb-dump" in errors and "has 7 bytes, but the type ip has 18" in errors
