"""--key-type and --value-type."""
import json
from pathlib import Path

import pytest
from building import MAX_KEY, make, read, refused
from conftest import build, dump, fails, run

NUMBERS = ["--key-type", "u64", "--value-type", "u32"]


def test_integer_keys_are_big_endian_and_values_little_endian():
    assert read("in.tsv", f"258\t258\n{2**64 - 1}\t{2**32 - 1}\n007\t0\n", *NUMBERS) == [
        (b"\0" * 7 + b"\7", b"\0" * 4), (b"\0" * 6 + b"\1\2", b"\2\1\0\0"),
        (b"\xff" * 8, b"\xff" * 4)]


@pytest.mark.parametrize("name, text, flags", [
    ("in.tsv", "00fF\t0a\n", []), ("in.csv", "k,v\r\n00fF,0a\r\n", ["--key=k"]),
    ("in.map", "00fF 0a\n", []), ("in.jsonl", '{"key":"00fF","value":"0a"}', [])])
def test_hex_in_every_format_up_to_the_longest_key(name, text, flags):
    flags = [*flags, "--key-type=hex", "--value-type=hex"]
    assert read(name, text, *flags) == [(b"\0\xff", b"\n")]
    assert read(name, text.replace("00fF", "ab" * MAX_KEY), *flags) == [(b"\xab" * MAX_KEY, b"\n")]
    assert run("get", "out.fksdb", "--keys=-", input=b"ab" * MAX_KEY).stdout.endswith(b"b\t0a\n")
    assert "limit" in refused(name, text.replace("00fF", "ab" * (MAX_KEY + 1)), *flags)


@pytest.mark.parametrize("kind, text", [
    ("u32", 2**32), ("u64", 2**64), ("u64", 10**30), ("u64", -1), ("u32", "1.0"), ("u32", " 1"),
    ("u32", "+1"), ("u64", ""), ("u32", "１"), ("hex", "abc"), ("hex", "0x"), ("hex", "g0")])
def test_bad_text_is_named_with_its_line(kind, text):
    for part, line in ("key", f"{text}\t11"), ("value", f"11\t{text}"):
        assert refused("in.tsv", f"10\t10\n{line}\n", f"--{part}-type", kind).startswith(
            f'in.tsv:2: the {part} "{text}" is not {"" if kind == "hex" else "a "}{kind}')


@pytest.mark.parametrize("flags", [[], ["--compress"], ["--shards", 2], ["--fixed"]])
def test_later_commands_need_no_flag(flags):
    make("db", *NUMBERS, *flags, input=b"9\t90\n10\t100\n11\t110\n")
    Path("gone").write_text("11\n")
    make("db", *flags, "--delete=gone", "--duplicates=last", "db", "-", input=b"10\t1\n200\t2\n")
    assert sorted(run("dump", "db").stdout.splitlines()) == [b"10\t1", b"200\t2", b"9\t90"]
    assert run("get", "db", 200).stdout == b"2\n"
    assert run("get", "db", "--raw", 200).stdout == b"\2\0\0\0"
    assert run("get", "db", "--keys=-", input=b"9\n8\n10\n", status=1).stdout == b"9\t90\n10\t1\n"
    assert json.loads(run("get", "db", "--format=jsonl", 9).stdout) == {"key": "9", "value": "90"}
    assert b'key "8" not found' in run("get", "db", 8, status=1).stderr
    assert 'the key "x" is not a u64' in fails("get", "db", "x")
    assert ':2: the key "x" is not a u64' in fails("get", "db", "--keys=-", input=b"9\nx\n")
    assert 'duplicate key "9"' in fails("build", "-o", "new", *flags, "db", "-", input=b"9\t1\n")


def test_key_order_is_numeric():
    make("db", "--key-type=u32", input=b"1000\tc\n9\ta\n256\tb\n")
    assert run("dump", "db", "--from=10", "--to=1001").stdout == b"256\tb\n1000\tc\n"
    assert run("get", "db", "--match=floor", 999).stdout == b"b\n"
    assert "use --from and --to" in fails("dump", "db", "--prefix=1")


def test_flags_reach_the_bytes_of_any_file():
    db = build("db", [(b"\0\n", b"\1\0\0\0"), (b"\xff", b"")])
    assert run("get", db, "--key-type=hex", "--value-type=u32", "000a").stdout == b"1\n"
    assert run("dump", db, "--key-type=hex", "--value-type=hex", "--prefix=ff").stdout == b"ff\t\n"
    assert 'key "ff": the value has 0 bytes, but the type u32 has 4' in fails(
        "dump", db, "--key-type=hex", "--value-type=u32")
    make("typed", "--key-type=hex", input=b"6869\tthere\n")
    assert run("dump", "typed", "--key-type=text").stdout == b"hi\tthere\n"
    make("plain", "--key-type=text", "typed")
    assert Path("plain").read_bytes() == build("same", [(b"hi", b"there")]).read_bytes()


def test_cdb_text_and_fksdb_inputs_are_bytes():
    records = [(b"12345678", b"1234")]
    assert dump(build("db", records, *NUMBERS)) == records
    assert refused("in.cdb", "+1,4:1->1234\n\n", *NUMBERS) == (
        "in.cdb:1: the key has 1 byte, but the type u64 has 8")
    assert "db: record 1: the key has 8 bytes, but the type u32 has 4" in fails(
        "build", "-o", "new", "--key-type=u32", "db")


def test_inputs_of_different_types_are_merged_only_when_asked():
    make("numbers", "--key-type=u32", input=b"1\ta\n")
    make("words", input=b"word\tb\n")
    for inputs in ("numbers", "words"), ("words", "numbers"):
        assert f"{inputs[1]}: its key type is" in fails("build", "-o", "db", *inputs)
    make("db", "--key-type=hex", "numbers", "words")
    assert run("dump", "db").stdout == b"00000001\ta\n776f7264\tb\n"
