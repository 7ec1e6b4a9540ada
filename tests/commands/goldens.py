"""What the tests of the golden files and of the second reader share."""
from pathlib import Path

from conftest import ROOT, from_cdb, run

FOLDER = ROOT / "tests/golden"


def bytes_of(path):
    if path.is_dir():
        return {file.name: file.read_bytes() for file in path.iterdir()}
    return path.read_bytes()


def values_by_key(records):
    values = {}
    for key, value in records:
        values.setdefault(key, []).append(value)
    return values


def get(path, keys, status=0):
    """What fksdb-get finds, as {key: values}. A key with a zero byte must have no line end.

    `status` is that of every run that it takes, so give present keys or absent ones, not both.
    """
    arguments = [key for key in keys if b"\0" not in key]
    lines = b"".join(key + b"\n" for key in keys if b"\0" in key)
    Path("keys").write_bytes(lines)
    runs = [["--", *arguments]] if arguments else []
    runs += [["--encoding", "bytes", "--keys", "keys"]] if lines else []
    outputs = (run("get", "--format", "cdb", "--key-type", "text", path, *words,
                   status=status).stdout for words in runs)
    return values_by_key(record for output in outputs for record in from_cdb(output))
