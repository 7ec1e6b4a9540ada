"""The formats tsv, keys, map and cdb, and how an input's format is chosen."""
import gzip
import io
import lzma
import random
import subprocess
import tarfile
import zipfile
from pathlib import Path

import pytest

from building import MAX_KEY, make, numbered, pairs, read, read_noisily, refused, to_tsv
from conftest import dump, from_cdb, run, to_cdb


def tool(*words, input=b""):
    return subprocess.run(words, input=input, stdout=subprocess.PIPE, check=True).stdout


def test_tsv_splits_at_the_first_tab_and_changes_nothing():
    text = b'007\t1\t2\n A \t"x" \na\\t\t\\n\n\tempty key\nnul\0\t\0\nnothing\t\n'
    assert read("in.tsv", text) == [
        (b"", b"empty key"), (b" A ", b'"x" '), (b"007", b"1\t2"), (b"a\\t", b"\\n"),
        (b"nothing", b""), (b"nul\0", b"\0")]


def test_tsv_without_a_tab_suggests_the_other_formats():
    assert refused("in.tsv", "a\t1\n\nb,\x1b2\n") == (
        'in.tsv:3: no tab between key and value in the line "b,\\x1b2"; '
        "for other text, choose --format keys, csv, jsonl, map or cdb; "
        "\",\" may be the separator: try --separator ','")


def test_tsv_skips_the_empty_rows_of_a_spreadsheet():
    records, messages = read_noisily("in.tsv", "a\t1\n\t\n  \n\t\t\nb\t2\n")
    assert records == pairs(a="1", b="2")
    assert messages.count("\n") == 1 and "in.tsv:2: note: lines of nothing but tabs" in messages


def test_keys_keep_their_blanks():
    records, messages = read_noisily("in.keys", "b\tc \n \n\n#a\n")
    assert records == [(b" ", b""), (b"#a", b""), (b"b\tc ", b"")]
    assert "in.keys:2: note: a line of nothing but blanks is kept" in messages


@pytest.mark.parametrize("name, template", [
    ("in.tsv", b"a\t\n%s\t\n"), ("in.keys", b"a\n%s\n"), ("in.map", b"a\n%s \n"),
    ("in.csv", b'a,\n"%s",\n'), ("in.jsonl", b'{"key":"a","value":""}\n{"key":"%s","value":""}')])
def test_the_longest_key(name, template):
    assert read(name, template % (b"k" * MAX_KEY)) == [(b"a", b""), (b"k" * MAX_KEY, b"")]
    for size in MAX_KEY + 1, 20 * MAX_KEY:
        error = refused(name, template % (b"k" * size))
        assert error.startswith(f"{name}:2: ") and "65535 bytes" in error


@pytest.mark.parametrize("name", ["in.tsv", "in.keys", "in.csv", "in.jsonl", "in.map"])
def test_an_empty_input_gives_an_empty_file(name):
    assert read(name, "") == read(name, "\ufeff\r\n\r\n") == []


def test_map_agrees_with_tinycdb():
    text = b"a b  c \n  # x\n\tk\tv\nbare\nblank  \n \n\n#z\nq\vw e#f\na again\n"
    tool("cdb", "-c", "-m", "old.cdb", input=text)
    expected = sorted(from_cdb(tool("cdb", "-d", "old.cdb")), key=lambda record: record[0])
    assert len(expected) == 6
    assert read_noisily("in.map", text, "--duplicates", "all")[0] == expected


def test_a_tinycdb_database_moves_here_and_back():
    source = random.Random(1)
    records = [(source.randbytes(source.randrange(3)), source.randbytes(source.randrange(400)))
               for _ in range(3000)]
    expected = sorted(records, key=lambda record: record[0])
    tool("cdb", "-c", "old.cdb", input=to_cdb(records))
    assert make("new.fksdb", "--format", "cdb", "--duplicates", "all",
                input=tool("cdb", "-d", "old.cdb")) == ""
    tool("cdb", "-c", "back.cdb", input=run("dump", "--format", "cdb", "new.fksdb").stdout)
    assert from_cdb(tool("cdb", "-d", "back.cdb")) == expected
    assert "binary cdb database; read it with: cdb -d" in refused(
        "old.cdb", Path("old.cdb").read_bytes())


@pytest.mark.parametrize("text, error", [
    (b"", "1: the empty line that closes cdb text is missing"),
    (b"+1,2:a->\n\n\n", "4: the empty line that closes cdb text is missing"),
    (b"+1,1:a->1\n+1,5:b->1", "2: the input ends inside this record"),
    (b"+2,1:a->1\n\n\n", '1: no "->" after a key of 2 bytes'),
    (b"+1,1:a->1\r\n\r\n", "1: no newline after a value of 1 bytes; cdb text cannot have CRLF"),
    (b"+1,1:a->1\n\nrest\n", '3: expected a cdb record, +KLEN,VLEN:KEY->VALUE, but found "rest"'),
    (b"\xef\xbb\xbf+1,1:a->1\n\n", "1: cdb text cannot have a byte-order mark"),
    (b"+-1,1:a->1\n\n", "1: expected a cdb record"),
    (b"+65536,1:", "1: the key is longer than the limit"),
    (b"+1,1073741825:", "1: the value is longer than the limit"),
    (b"+1,18446744073709551617:a->1\n\n", "1: the value is longer than the limit")])
def test_malformed_cdb_text(text, error):
    assert refused("in.cdb", text).startswith("in.cdb:" + error)


def test_joined_cdb_dumps_lose_nothing():
    assert read("in.cdb", b"+1,1:a->1\n\n+1,1:b->2\n\n") == pairs(a="1", b="2")


@pytest.mark.parametrize("name, text, flags", [
    ("A.CSV", "a,1", []), ("a.Tsv", "a\t1", []), ("a.txt", "a\t1", []), ("csv", "a\t1", []),
    ("a.MAP", "a 1", []), ("a.ndjson", '{"key":"a","value":1}', []),
    ("a.csv", "a 1", ["--format", "map"]), ("a.txt", '"a"|1', ["--separator", "|"])])
def test_the_format_follows_the_extension_unless_given(name, text, flags):
    assert read(name, text, *flags) == pairs(a="1")


def test_each_input_has_its_own_format():
    Path("a.csv").write_text("a,1")
    Path("b.keys").write_text("b")
    make("out.fksdb", "a.csv", "-", "b.keys", input=b"c\t3")
    assert dump("out.fksdb") == pairs(a="1", b="", c="3")


def test_a_flag_that_cannot_apply_is_refused():
    assert refused("in.map", "a 1", "--key", "2") == (
        "in.map: --key does not apply to the format map")


@pytest.mark.parametrize("kind, extension, pack", [
    ("gzip", "GZ", gzip.compress), ("zstd", "zst", lambda text: tool("zstd", "-c", input=text))])
def test_compressed_text(kind, extension, pack):
    records = numbered(20000)
    text = to_tsv(records).replace(b"\t", b",")
    packed = pack(text[:700001]) + pack(b"") + pack(text[700001:])
    assert read(f"in.csv.{extension}", packed) == records
    make("piped.fksdb", "--format", "csv", input=packed)
    assert dump("piped.fksdb") == records
    for damaged in packed[:-1], packed[:-5] + bytes(5), packed + b"trailing text":
        assert refused("in.csv", damaged).startswith(f"in.csv: cannot decompress this {kind} file")


def archives():
    sheet, tar = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(sheet, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with tarfile.open(fileobj=tar, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.tsv"))
    return {"a spreadsheet": sheet.getvalue(), "a tar archive": tar.getvalue(),
            "an Excel spreadsheet": bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600),
            "an xz file; pipe it through xz -dc": lzma.compress(b"a\t1\n"),
            "a gzip file that was compressed again": gzip.compress(gzip.compress(b"a\t1\n"))}


@pytest.mark.parametrize("kind", archives())
@pytest.mark.parametrize("format", ["keys", "cdb"])
def test_another_kind_of_file_is_named(kind, format):
    assert refused("in", archives()[kind], "--format", format).startswith(f"in: this is {kind}")


@pytest.mark.parametrize("name", ["in.jsonl", "in.txt", "in.csv", "in.map"])
@pytest.mark.parametrize("text", ['[{"key": "a", "value": 1}]', '[\n\t{\n\t\t"key": "a"\n\t}\n]\n'])
def test_a_json_array_is_named(name, text):
    assert "this is a JSON array; read it with --format json" in refused(name, text)


@pytest.mark.parametrize("format", ["tsv", "keys", "jsonl", "cdb"])
def test_a_dump_reads_back_as_the_same_file(format):
    source = random.Random(format)
    alphabet = b'ab \0"\\,\xc3\xa9\xff' + (b"\t\r\n" if format in ("jsonl", "cdb") else b"")

    def word(least):
        return bytes(source.choices(alphabet, k=source.randrange(least, 6)))

    records = [(word(1), b"" if format == "keys" else word(0)) for _ in range(3000)]
    make("first.fksdb", "--format", "cdb", "--duplicates", "all", input=to_cdb(records))
    text = run("dump", "--format", format, "first.fksdb").stdout
    make("second.fksdb", "--format", format, "--duplicates", "all", input=text)
    assert Path("second.fksdb").read_bytes() == Path("first.fksdb").read_bytes()
