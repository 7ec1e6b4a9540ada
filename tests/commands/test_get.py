import os
import random
import resource
import subprocess
from pathlib import Path

import pytest
from conftest import RUNNER, build, command, fails, from_cdb, run
from samples import KINDS, USERS, build_kind, key_lines, to_tsv


@pytest.fixture
def users():
    return build("users", USERS)


def test_values_come_in_the_order_asked(users):
    result = run("get", users, "grace", "ada", "grace")
    assert (result.stdout, result.stderr) == (b"1906\n1815\n1906\n", b"")


def test_an_absent_key_is_named_and_the_rest_are_answered(users):
    result = run("get", users, "ada", "Ada\033", "alan", status=1)
    assert result.stdout == b"1815\n1912\n"
    assert result.stderr == b'fksdb-get: users: key "Ada\\x1b" not found\n'
    assert run("get", "--quiet", users, "ad", status=1).stderr == b""


def test_raw_gives_the_bytes_alone():
    value = random.Random(1).randbytes(300_000)
    assert run("get", "--raw", build("db", [(b"k", value)]), "k").stdout == value


def test_odd_keys_and_empty_values():
    longest = b"k" * 65535
    path = build("db", [(b"", b"a"), (b"-x", b"b"), (b"\xff\n", b""), (longest, b"d")])
    assert run("get", path, "--", "", "-x", b"\xff\n", longest).stdout == b"a\nb\n\nd\n"
    assert run("get", path, longest + b"k", status=1).stdout == b""
    assert "put -- before" in fails("get", path, "-x")


def test_all_values_of_a_key_come_in_the_order_added():
    path = build("db", [(b"k", b"z"), (b"j", b"0"), (b"k", b""), (b"k", b"a")], "--duplicates=all")
    assert run("get", path, "k").stdout == b"z\n\na\n"


@pytest.mark.parametrize("kind", KINDS)
def test_a_key_file_is_answered_in_order(kind):
    path, records = build_kind(kind, 1500)
    assert run("get", path, "--keys", "-", input=key_lines(records)).stdout == to_tsv(records)

    asked = [b"key%06d" % random.Random(i).randrange(2000) for i in range(700)]
    Path("asked").write_bytes(b"\n".join(asked))
    result = run("get", path, "--keys", "asked", status=1)
    assert result.stdout == to_tsv([r for key in asked for r in records if r[0] == key])
    assert result.stderr == b""


@pytest.mark.parametrize("encoding, flags", [
    ("utf-8-sig", []), ("utf-16", []), ("cp1252", ["--encoding", "windows-1252"])])
def test_a_key_file_is_read_however_it_was_saved(encoding, flags):
    records = [("é".encode(), b"1"), (b"z", b"2")]
    text = "é\r\n\r\nz".encode(encoding)
    result = run("get", build("db", records), "--keys=-", *flags, input=text)
    assert result.stdout == to_tsv(records)


def test_a_bad_key_file_is_an_error_and_no_absence(users):
    assert "gone.txt: cannot open" in fails("get", users, "--keys", "gone.txt")
    result = run("get", users, "--keys=-", input=b"ada\n" + b"x" * 70000, status=2)
    assert result.stdout == b"ada\t1815\n" and b"standard input:2:" in result.stderr


def test_a_value_with_a_line_break_cannot_pass_for_two_answers():
    records = [(b"k", b"v\nroot\tyes")]
    path = build("db", records)
    assert "--format cdb" in fails("get", path, "--keys=-", input=b"k\n")
    assert from_cdb(run("get", path, "--keys=-", "--format=cdb", input=b"k\n").stdout) == records
    assert run("get", path, "--format=jsonl", "k").stdout == \
        b'{"key":"k","value":"v\\nroot\\tyes"}\n'


def test_each_key_from_a_pipe_is_answered_before_the_next_is_sent(users):
    with subprocess.Popen(command("get", users, "--keys=-"), stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, bufsize=0) as process:
        for record in USERS:
            process.stdin.write(record[0] + b"\n")
            assert process.stdout.readline() == to_tsv([record])
    assert process.returncode == 0


@pytest.mark.slow
def test_a_batch_too_large_to_decode_at_once_is_still_answered():
    path = build("db", [(b"k", bytes(5 << 20))], "--compress")
    result = run("get", path, "--keys=-", "--format=keys", input=b"k\n" * 256)
    assert result.stdout == b"k\n" * 256


@pytest.mark.parametrize("arguments, cause", [
    ([], "name a file and a key"),
    (["users"], "either keys or --keys"),
    (["users", "ada", "--keys=-"], "either keys or --keys"),
    (["users", "--keys=a", "--keys=b"], "only once"),
    (["users", "--raw", "--keys=-"], "--raw prints values alone"),
    (["users", "--encoding=latin1", "ada"], "--encoding applies only"),
    (["users", "--keys"], "--keys needs a value"),
    (["users", "--raw=1", "ada"], "--raw takes no value"),
    (["users", "--format=xml", "ada"], 'takes tsv, keys, jsonl or cdb, not "xml"'),
])
def test_a_mistaken_command_line_is_explained(users, arguments, cause):
    assert cause in fails("get", *arguments)


def bytes_read(*arguments, **options):
    """By fksdb-get from disk, when nothing of the file "db" is in memory."""
    with open("db", "rb") as file:
        os.fsync(file)
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock
    run("get", "db", *arguments, **options)
    return 512 * (resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock - before)


@pytest.mark.skipif(bool(RUNNER), reason="an emulator drops advice")
def test_a_few_keys_read_a_few_pages_and_a_long_list_reads_ahead():
    records = [(b"%06d" % i, b"%0400d" % i) for i in range(60_000)]
    size = build("db", records).stat().st_size
    if bytes_read("030000") == 0:
        pytest.skip("this file system lives in memory")
    assert bytes_read("030000") < 256 * 1024
    assert bytes_read("--keys=-", input=key_lines(records[::6000])) < 512 * 1024
    assert bytes_read("--keys=-", input=key_lines(records[::100])) > size / 4


@pytest.mark.skipif(bool(RUNNER), reason="an emulator drops advice")
@pytest.mark.parametrize("flags", [[], ["--compress"]])
def test_a_file_on_disk_is_searched_without_its_hash_index(flags):
    """Neighbours share a few pages of records, but are spread over 200 of the hash index."""
    records = [(b"%06d" % i, b"%020d" % i) for i in range(100_000)]
    build("db", records, *flags)
    if bytes_read("030000") == 0:
        pytest.skip("this file system lives in memory")
    neighbours = records[30_000:30_200]
    assert bytes_read(*(key for key, _ in neighbours)) < 128 * 1024
    assert bytes_read("--keys=-", input=key_lines(neighbours)) < 128 * 1024
