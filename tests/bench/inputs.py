"""The benchmark's records. Each function writes a sorted file into a folder and gives its path."""
import hashlib
import itertools
import os
import random
import subprocess
from pathlib import Path
from typing import Iterable

BUILD = Path(__file__).resolve().parents[2] / "build"
TEN_MILLION = 10_000_000
LETTERS = range(0x21, 0x7F)


def write_sorted(path: Path, records: dict[bytes, bytes]) -> Path:
    with path.open("wb") as file:
        for key, value in sorted(records.items()):
            file.write(b"+%d,%d:%s->%s\n" % (len(key), len(value), key, value))
        file.write(b"\n")
    return path


def with_32_byte_values(path: Path, keys: Iterable[bytes]) -> Path:
    return write_sorted(path, {key: hashlib.sha256(key).digest() for key in keys})


def kept(folder: Path, name: str, program: str, *arguments: int) -> Path:
    """A generator's output. In FKSDB_BENCH_DIR, it and the engines' files outlast the run."""
    path = Path(os.environ.get("FKSDB_BENCH_DIR") or folder) / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = Path(f"{path}.new")
        with unfinished.open("wb") as file:
            subprocess.run([BUILD / "bench" / program, *map(str, arguments)], stdout=file,
                           check=True)
        unfinished.rename(path)
    return path


def generated(folder: Path, count: int) -> Path:
    return kept(folder, f"{count}.tsv", "generate", count)


def large_values(folder: Path, count: int, value_size: int) -> Path:
    return kept(folder, f"{count}x{value_size}.tsv", "generate", count, value_size)


def fixed(folder: Path, count: int, key_size: int, value_size: int) -> Path:
    return kept(folder, f"{count}.{key_size}+{value_size}", "generate_fixed", count, key_size,
                value_size)


def words(folder: Path) -> Path:
    keys = Path("/usr/share/dict/american-english-insane").read_bytes().splitlines()
    return with_32_byte_values(folder / "words.txt", keys)


def paths(folder: Path) -> Path:
    """The files of the installed Debian packages."""
    lists = Path("/var/lib/dpkg/info").glob("*.list")
    keys = (line for each in lists for line in each.read_bytes().splitlines())
    return with_32_byte_values(folder / "paths.txt", keys)


def wordnet(folder: Path) -> Path:
    lines = Path("/usr/share/wordnet/data.noun").read_bytes().splitlines()
    fields = (line.partition(b" ") for line in lines if not line.startswith(b" "))
    return write_sorted(folder / "wordnet.txt", {key: value for key, _, value in fields})


def stanzas(folder: Path) -> Path:
    """Every package that apt knows, by name."""
    text = subprocess.run(["apt-cache", "dumpavail"], capture_output=True, check=True).stdout
    records = {each.split(None, 2)[1]: each for each in text.split(b"\n\n") if each.strip()}
    return write_sorted(folder / "stanzas.txt", records)


def colliding(folder: Path) -> Path:
    """65,536 keys of 32 bytes with one cdb hash: 16 choices between two pairs that collide."""
    state = 5381
    choices = []
    for _ in range(16):
        seen: dict[int, bytes] = {}
        for a, b in itertools.product(LETTERS, LETTERS):
            after = ((state * 33 ^ a) * 33 ^ b) % 2**32
            if after in seen:
                choices.append((seen[after], bytes([a, b])))
                state = after
                break
            seen[after] = bytes([a, b])
    keys = map(b"".join, itertools.product(*choices))
    return with_32_byte_values(folder / "colliding.txt", keys)


def ordinary(folder: Path) -> Path:
    """As many keys of the same length, at random."""
    source = random.Random(1)
    keys = (bytes(source.choices(LETTERS, k=32)) for _ in range(65536))
    return with_32_byte_values(folder / "ordinary.txt", keys)
