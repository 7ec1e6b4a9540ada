"""Text as it is really saved: marks, encodings and line ends."""
from pathlib import Path

import pytest

from building import BLOCK, make, pairs, read, read_noisily, refused, start
from conftest import dump

RECORDS = pairs(**{"007": "André", "größe": "上 😀"})
SAMPLES = {
    "in.tsv": "007\tAndré\ngröße\t上 😀\n",
    "in.csv": '007,André\ngröße,"上 😀"\n',
    "in.map": "007 André\ngröße 上 😀\n",
    "in.keys": "007\ngröße\n",
    "in.jsonl": '{"key":"007","value":"André"}\n{"key":"größe","value":"上 😀"}\n',
}
SAVINGS = {
    "mark": lambda text: ("\ufeff" + text).encode(),
    "two marks": lambda text: ("\ufeff\ufeff" + text).encode(),
    "excel unicode": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16-le"),
    "utf-16be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "crcrlf": lambda text: text.replace("\n", "\r\r\n").encode(),
    "lf and crlf": lambda text: text.replace("\n", "\r\n", 1).encode(),
    "cut crlf": lambda text: text.replace("\n", "\r\n")[:-1].encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n\n")).encode(),
    "empty cr rows": lambda text: ("\n" + text).replace("\n", "\r\r\r").encode(),
    "no last newline": lambda text: text[:-1].encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_gives_the_clean_records(saving):
    for name, text in SAMPLES.items():
        expected = [(key, b"") for key, _ in RECORDS] if name == "in.keys" else RECORDS
        assert read(name, SAVINGS[saving](text)) == expected, name
    Path("gone").write_bytes(SAVINGS[saving](SAMPLES["in.keys"]))
    assert read("in.tsv", SAMPLES["in.tsv"] + "z\t1", "--delete", "gone") == pairs(z="1")


@pytest.mark.parametrize("encoding", ["UTF-16LE", "UTF-16BE"])
def test_utf16_without_a_mark(encoding):
    text = SAMPLES["in.tsv"].encode(encoding)
    records, messages = read_noisily("in.tsv", text)
    assert records == RECORDS and f"warning: reading this as {encoding}" in messages
    assert read("in.tsv", text, "--encoding", encoding) == RECORDS
    _, messages = read_noisily("in.keys", "ключ\nзамок\n".encode(encoding))
    assert f"may be UTF-16, but its bytes are taken unchanged; choose with --encoding {encoding}" \
        in messages


@pytest.mark.parametrize("key", [b"\xff\xfea", b"\xef\xbb\xbfa", b"\0a\0b\0", b"PK\3\4"])
def test_the_encoding_bytes_detects_nothing(key):
    assert read("in.keys", key + b"\n", "--encoding", "bytes") == [(key, b"")]


def test_a_code_page_is_converted_only_on_request():
    text = "a\t1\né\t€\nü\t2\n"
    records, messages = read_noisily("in.tsv", text.encode("cp1252"), "--quiet")
    assert records == [(b"a", b"1"), (b"\xe9", b"\x80"), (b"\xfc", b"2")]
    assert messages.count("\n") == 1 and "--encoding" in messages
    assert "in.tsv:2: warning: the text is not UTF-8" in messages
    expected = pairs(a="1", é="€", ü="2")
    assert read("in.tsv", text.encode("cp1252"), "--encoding", "windows-1252") == expected
    assert read("in.tsv", text.encode("utf-8-sig"), "--encoding", "windows-1252") == expected


@pytest.mark.parametrize("text, flags, error", [
    (b"a,1\r\nb,2\r\n\x81,3", ["--encoding", "cp1252"], 'in.csv:3: the text is not valid cp1252'),
    (b"a,1\n\xff,2", ["--encoding", "utf-8"], "in.csv:2: the text is not valid utf-8"),
    ("a,1\nb,2".encode("utf-16")[:-1], [], "in.csv:2: the text is not valid UTF-16"),
    ("a,1\n\ud800,2".encode("utf-16", "surrogatepass"), [], "in.csv:2: the text is not valid UTF")])
def test_text_that_cannot_be_converted(text, flags, error):
    assert refused("in.csv", text, *flags).startswith(error)


def test_a_mark_inside_the_file_is_kept_with_a_warning():
    records, messages = read_noisily("in.keys", "\ufeffa\n\ufeffb\n")
    assert records == [(b"a", b""), ("\ufeffb".encode(), b"")]
    assert "in.keys:2: warning: a byte-order mark inside the file" in messages


@pytest.mark.parametrize("name, text, error", [
    ("in.tsv", "a\t1\nb\t2\rc\t3\n", "in.tsv:2: a lone CR follows lines that end with LF"),
    ("in.keys", "a\rb\nc\n", "in.keys:2: an LF follows lines that end with a lone CR"),
    ("in.csv", "a,1\r\nb,2\rc,3\r\n", "in.csv:2: a lone CR follows lines that end with LF")])
def test_a_cr_that_may_be_data_is_refused(name, text, error):
    assert refused(name, text).startswith(error)


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_a_read_may_end_anywhere(ending):
    tail = f'😀""é"{ending}b,"2"{ending}'
    for shift in range(len(tail.encode()) + 1):
        filler = "x" * (BLOCK - 3 - shift)
        assert read("in.csv", 'a,"' + filler + tail) == pairs(a=filler + '😀"é', b="2")
        error = refused("in.tsv", f"a\t{filler}{tail.replace(',', chr(9))}c")
        assert error.startswith("in.tsv:3: no tab")


def test_a_fault_deep_in_converted_text_has_its_line():
    text = "".join(f"{i}\t😀😀😀\r\n" for i in range(50000))
    assert len(read("in.tsv", text.encode("utf-16"))) == 50000
    assert refused("in.tsv", text.encode("utf-16") + b"x").startswith("in.tsv:50001: ")
    assert "input:50001: warning" in make("out.fksdb", input=text.encode() + b"\xc3\t")


def test_a_pipe_may_deliver_a_byte_at_a_time():
    with start("-o", "out.fksdb", "--format", "csv", bufsize=0) as process:
        for byte in SAVINGS["excel unicode"](SAMPLES["in.csv"]):
            process.stdin.write(bytes([byte]))
        assert process.communicate()[1] == b""
    assert dump("out.fksdb") == RECORDS
