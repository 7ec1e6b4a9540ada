import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from conftest import build, command, fails, on_terminal, run
from samples import KINDS, USERS, build_kind, flip, prose, spoil


def report(*arguments, status):
    return json.loads(run("check", "--json", *arguments, status=status).stdout.decode())


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_sound_file_passes(kind):
    path, _ = build_kind(kind)
    result = run("check", path)
    assert (result.stdout, result.stderr) == (b"db: ok\n", b"")
    assert run("check", "--quick", path).stdout == b"db: ok (checksums only)\n"
    assert report(path, status=0) == [
        {"path": "db", "status": "ok", "quick": False, "finding_count": 0, "findings": []}]


@pytest.mark.parametrize("flags", [[], ["--quick"]])
def test_a_finding_names_the_section_the_bytes_and_the_keys(flags):
    path = build("db", prose(2000))
    offset = spoil(path, b"key001000")

    [file] = report(*flags, path, status=1)
    [finding] = file["findings"]
    assert (file["status"], finding["rule"], finding["section"]) == \
        ("corrupt", "checksum", "records")
    assert finding["offset"] <= offset < finding["offset"] + finding["size"] <= offset + 4096
    assert "key000800" < finding["first_key"] <= "key001000" <= finding["last_key"] < "key001200"

    assert run("check", *flags, path, status=1).stdout.decode().splitlines() == [
        "db: records, bytes {offset}-{end}: {message}; affects keys from \"{first_key}\" up to "
        "\"{last_key}\" [checksum]".format(**finding, end=finding["offset"] + finding["size"] - 1),
        "db: corrupt, 1 fault"]


def test_a_flood_of_findings_is_counted_and_not_printed():
    path = build("db", prose(6000))
    places = range(200_000, 800_000, 20_000)
    for offset in places:
        flip(path, offset)
    lines = run("check", path, status=1).stdout.decode().splitlines()
    assert lines[20:] == [f"db: corrupt, {len(places)} faults (the first 20 are shown)"]
    assert len(report(path, status=1)[0]["findings"]) == len(places)


def build_pieces():
    """A file that each stage of a check, but that of the index, cuts into pieces."""
    return build("db", [(b"key%06d" % i, bytes(10_000)) for i in range(1000)])


def test_the_report_is_the_same_with_any_number_of_threads():
    path = build_pieces()
    assert run("check", "--threads=8", path).stdout == b"db: ok\n"
    for offset in 100_000, (4 << 20) - 1, 4 << 20, 8 << 20:
        flip(path, offset)
    one, two, many = (report("--threads", count, path, status=1) for count in (1, 2, 1024))
    assert one == two == many
    assert [(each["rule"], each["size"]) for each in one[0]["findings"]] == [
        ("checksum", 4096), ("checksum", 8192), ("checksum", 4096)]


@pytest.mark.parametrize("count", ["0", "1025", "many"])
def test_a_bad_number_of_threads_is_refused(count):
    assert re.search("--threads.*1024", fails("check", f"--threads={count}", "db"))


def test_a_file_cut_short_under_several_threads_gives_one_clear_error():
    path = build_pieces()
    data = bytearray(path.read_bytes())
    for offset in range(100_000, 9_000_000, 8192):  # more findings than a pipe holds
        data[offset] ^= 1
    path.write_bytes(data)
    with subprocess.Popen(command("check", "--json", "--threads=8", path), bufsize=0,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(1)
        os.truncate(path, 0)
        [message] = process.communicate()[1].decode().splitlines()
    assert process.returncode == 2
    assert message.startswith("fksdb-check: db: the file was cut short while")


def test_every_file_gets_a_verdict_and_the_worst_is_the_status():
    build("good", USERS)
    Path("text").write_bytes(b"some text\n" * 100)
    assert run("check", "text", "good", status=1).stdout.endswith(
        b"text: not an fksdb file\ngood: ok\n")
    assert re.search("gone.*No such file", fails("check", "gone", "text", "good"))

    files = report("gone", "text", "good", status=2)
    assert [file["status"] for file in files] == ["error", "not-fksdb", "ok"]
    assert "No such file" in files[0]["error"]


def test_odd_names_stay_text():
    names = ['a"\\\n\033[2J', b"\xff"]
    for name in names:
        with open(name, "wb") as file:
            file.write(b"x")
    first, second = report(*names, status=1)
    assert (first["path"], second["path_base64"]) == (names[0], "/w==")
    text = run("check", *names, status=1).stdout.decode()
    assert "\\n\\x1b[2J: not an" in text and "\\xff: not an" in text and "\033" not in text


def test_a_terminal_gets_a_progress_bar_that_is_then_erased():
    shown = on_terminal("check", build("db", prose(20000)))
    assert re.search(r"\[[# ]{20}\] +\d+%  .*B/s  .* left", shown) and shown.endswith("\r\033[K")


def test_it_needs_a_file():
    assert "name a file" in fails("check")
