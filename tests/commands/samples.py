"""Records and small files for the tests of the commands that read."""
import json
import random
from pathlib import Path

from conftest import build, run

USERS = [(b"ada", b"1815"), (b"alan", b"1912"), (b"grace", b"1906")]
WORDS = b"bucket slot record pointer shard manifest checksum dictionary cursor filter".split()
KINDS = {
    "plain": [],
    "compressed": ["--compress"],
    "repeated": ["--duplicates", "all"],
    "set": ["--shards", "3"],
    "compressed-set": ["--shards", "2", "--compress"],
}


def prose(count, seed=1):
    """Records in key order, whose values compress."""
    chance = random.Random(seed)
    return [(b"key%06d" % i, b" ".join(chance.choices(WORDS, k=20))) for i in range(count)]


def build_kind(kind, count=300):
    """Returns the path and the records of a file of one of KINDS."""
    records = prose(count)
    if kind == "repeated":
        records = [(records[i - i % 3][0], value) for i, (_, value) in enumerate(records)]
    return build("db", records, *KINDS[kind]), records


def to_tsv(records):
    return b"".join(b"%s\t%s\n" % record for record in records)


def key_lines(records):
    """Each distinct key on a line."""
    return b"".join(key + b"\n" for key in dict(records))


def stat(path, *flags):
    return json.loads(run("stat", "--json", *flags, path).stdout)


def shards(path):
    return sorted(Path(path).glob("shard-*"))


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def flip(path, offset, bit=0):
    data = bytearray(Path(path).read_bytes())
    data[offset] ^= 1 << bit
    Path(path).write_bytes(data)


def spoil(path, text):
    """Flips a bit of some text in a file, and returns its offset."""
    offset = Path(path).read_bytes().index(text)
    flip(path, offset)
    return offset


def write_examples():
    """The files that the examples in --help and the manual speak of."""
    Path("users.tsv").write_bytes(to_tsv(USERS))
    Path("changes.tsv").write_bytes(b"ada\t1852\n")
    for name in "users", "yesterday", "today":
        build(f"{name}.fksdb", USERS)
