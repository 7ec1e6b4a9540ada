"""What the tests of fksdb-build share."""
import os
import random
import subprocess
from pathlib import Path

from conftest import command, dump, fails, run

MAX_KEY = 65535
BLOCK = 256 * 1024  # the size of the command's reads


def make(output, *arguments, **options):
    """Builds without waiting for the disk, and returns the messages as text."""
    return run("build", "--no-sync", "-o", output, *arguments, **options).stderr.decode()


def read_noisily(name, content, *flags):
    """The records and the messages that a file with this name and content gives."""
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    Path("out.fksdb").unlink(missing_ok=True)
    messages = make("out.fksdb", *flags, name)
    return dump("out.fksdb"), messages


def read(name, content, *flags):
    """As read_noisily, where there must be no message."""
    records, messages = read_noisily(name, content, *flags)
    assert messages == ""
    return records


def refused(name, content, *flags):
    """The error that a file gives. The old output must stay, and nothing else appear."""
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    Path("out.fksdb").write_bytes(b"old")
    before = set(os.listdir())
    errors = fails("build", "-o", "out.fksdb", *flags, name)
    assert Path("out.fksdb").read_bytes() == b"old" and set(os.listdir()) == before
    return errors.splitlines()[-1].removeprefix("fksdb-build: ")


def pairs(**records):
    return sorted((key.encode(), value.encode()) for key, value in records.items())


def to_tsv(records):
    return b"".join(b"%s\t%s\n" % record for record in records)


def numbered(count, seed=None):
    """Records in key order, or shuffled by a seed."""
    records = [(b"key%09d" % i, b"value %d of the record numbered %09d" % (i % 7, i))
               for i in range(count)]
    if seed is not None:
        random.Random(seed).shuffle(records)
    return records


def start(*arguments, **options):
    """Starts a build that reads a pipe."""
    return subprocess.Popen(command("build", *arguments), stdin=subprocess.PIPE,
                            stderr=subprocess.PIPE, **options)
