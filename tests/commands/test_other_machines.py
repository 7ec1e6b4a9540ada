"""An emulated machine writes the same bytes as this one, and reads what this one wrote."""
import os
import random
import subprocess
from pathlib import Path

import pytest
from conftest import BIN, ROOT, RUNNER, build, dump, fails, run, to_cdb

ELF_CLASS_32 = 1
pytestmark = pytest.mark.skipif(not RUNNER, reason="compares an emulated build with the native one")


def build_natively(path, records, *flags):
    subprocess.run([ROOT / "build/fksdb-build", "--format", "cdb", "--no-sync", "-o", path, *flags],
                   input=to_cdb(records), check=True)
    return Path(path)


def contents(path):
    if path.is_dir():
        return {file.name: file.read_bytes() for file in path.iterdir()}
    return path.read_bytes()


def random_records(count):
    """Unsorted, with keys of every length up to 300, and so of every size class of the hash."""
    generator = random.Random(count)
    records = {generator.randbytes(i % 301): generator.randbytes(i % 200) for i in range(count)}
    return list(records.items())


@pytest.mark.parametrize("records, flags", [
    ([], []),
    (random_records(1), []),
    (random_records(3000), []),
    ([(bytes(range(255)) * 257, b"the longest key")], []),
    (random_records(500) * 3, ["--duplicates", "all"]),
    (random_records(3000), ["--shards", "5"]),
    ([(b"%d" % i, b"v" * 150) for i in range(120_000)], ["--memory", "4M"]),
], ids=["empty", "one", "binary", "long key", "several values", "set", "spilled"])
def test_same_bytes(records, flags):
    emulated = build("emulated", records, *flags)
    assert contents(emulated) == contents(build_natively("native", records, *flags))
    run("check", "native")


def test_compressed_files_travel_both_ways():
    records = [(b"%05d" % i, b"the value of record number %d, " % i * 4) for i in range(5000)]
    assert dump(build_natively("native", records, "--compress")) == records
    native_dump = [ROOT / "build/fksdb-dump", "--format", "cdb", build("db", records, "--compress")]
    assert subprocess.check_output(native_dump) == to_cdb(records)


@pytest.mark.parametrize("size", [2**32 - 2**20, 2**32 + 2**20], ids=["under 4 GiB", "over 4 GiB"])
def test_a_file_too_large_to_map_is_a_clear_error(size):
    if (BIN / "fksdb-get").read_bytes()[4] != ELF_CLASS_32:
        pytest.skip("the address space is large enough")
    os.truncate(build("db", [(b"key", b"value")]), size)
    assert "db: too large to map" in fails("get", "db", "key")
