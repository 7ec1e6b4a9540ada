"""Encodings, compressed input, deletions and the progress bar leave nothing unsaid."""
import gzip
import os
import pty
import select
import struct
import subprocess
import zlib
from pathlib import Path

import pytest
from building import make, pairs, read, read_noisily, refused
from conftest import HANG_SECONDS, RUNNER, build, command, on_terminal, run

native = pytest.mark.skipif(bool(RUNNER), reason="the target has no converters")


@native
@pytest.mark.parametrize("text, encoding, warning", [
    ("a\t1\nb\té\n".encode(), "latin1", ":2: warning: this is valid UTF-8 already"),
    (b"a\t1\n~\t2\n", "shift_jis", ":2: warning: --encoding shift_jis turns the ASCII character ~"),
    (b"ab\n\n", "utf-16le", ":1: warning: this looks like ASCII")])
def test_an_encoding_that_changes_sound_text(text, encoding, warning):
    assert warning in read_noisily("in.keys", text, "-q", "--encoding", encoding)[1]


@native
def test_iconv_is_trusted_for_neither_progress_nor_validity():
    records = sorted((b"k%d" % i, f"日本語{i}か゚".encode()) for i in range(20000))
    text = b"".join(b"%s\t%s\n" % record for record in records).decode()
    assert read("in.tsv", text.encode("euc_jisx0213"), "--encoding=euc-jisx0213") == records
    assert "in.keys:2: the text is not valid ucs-4be" in refused(
        "in.keys", b"\0\0\0a\0\0\0\n\0\x11\0\0", "--encoding=ucs-4be")
    assert "--encoding takes" in run("build", "--encoding=utf-8//IGNORE", status=2).stderr.decode()


def zstd(text, *flags):
    return subprocess.run(["zstd", *flags], input=text, capture_output=True, check=True).stdout


def bgzip_block(text):
    body = zlib.compress(text)[2:-4]
    return (b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
            + body + struct.pack("<II", zlib.crc32(text), len(text)))


def test_what_gzip_and_zstd_accept_is_read():
    first, second = b"a\t1\nb", b"\t2\n"
    for packed in (gzip.compress(first + second) + bytes(300_000),
                   b"\x5e\x2a\x4d\x18\1\0\0\0x" + zstd(first + second),
                   zstd(first) + gzip.compress(second), gzip.compress(first) + zstd(second),
                   bgzip_block(first) + bgzip_block(second) + bgzip_block(b"")):
        assert read("in", packed) == pairs(a="1", b="2")
    assert "bytes follow the zeroes" in refused("in", gzip.compress(first) + b"\0x")
    assert "ends a bgzip file, so it is cut short" in refused("in", bgzip_block(first + second))
    assert "gzip -dc" in refused("in", b"\x1f\x9d\x90a")


def test_a_large_window_needs_memory_or_a_pipe():
    packed = zstd(b"a\t1\n", "--long=29")
    assert "zstd -dc --long=31" in refused("in", packed)
    assert read("in", packed, "--memory=1G") == pairs(a="1")


def test_deletions_and_duplicates_are_counted():
    for name, text in dict(text="a\t1\na\t2\nb\t3\n", good="b\nc\n", bad="a \n", none="").items():
        Path(name).write_text(text)
    flags = "--duplicates=last", "--delete=good", "--delete=bad", "--delete=none", "text"
    assert "1 key deleted, 2 not found, 1 duplicate dropped" in on_terminal(
        "build", "-o", "db", *flags)
    (warning,) = make("db", "--quiet", *flags).splitlines()
    assert "bad: warning: no key of this --delete list" in warning


def read_until(terminal, text):
    shown = b""
    while text not in shown:
        assert select.select([terminal], [], [], HANG_SECONDS)[0]
        shown += os.read(terminal, 4096)
    return shown


@pytest.mark.parametrize("is_typed", [False, True])
def test_the_bar_follows_a_paused_pipe_and_leaves_typing_alone(is_typed):
    ours, theirs = pty.openpty()
    with subprocess.Popen(command("build", "--format=keys", "-o", "db"), stderr=theirs,
                          stdin=theirs if is_typed else subprocess.PIPE,
                          env={**os.environ, "TERM": "xterm"}) as process:
        if is_typed:
            os.write(ours, b"ada\n\4")
            assert b"reading" not in read_until(ours, b"wrote")
        else:
            process.stdin.write(b"\n" * (2 << 20))
            process.stdin.flush()
            read_until(ours, b"reading 2.0 MiB")
    os.close(ours)
    os.close(theirs)
    assert process.returncode == 0


def test_a_default_answers_every_line():
    db = build("db", [(b"\0\0\0\1", b"\2\0\0\0")], "--key-type=u32", "--value-type=u32")
    result = run("get", db, "--default=NA", "--keys=-", input=b"5\n\n1\n")
    assert (result.stdout, result.stderr) == (b"5\tNA\n\tNA\n1\t2\n", b"")
    result = run("get", db, "--default=", 5, 1)
    assert (result.stdout, result.stderr) == (b"\n2\n", b"")
