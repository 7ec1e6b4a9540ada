"""The part of the benchmark that calls from Python."""
import collections
import importlib
import os
import random
import shutil
import statistics
import sys
import time
from pathlib import Path
from typing import Any, Callable

import inputs
from inputs import BUILD
from measure import table

COUNT, QUERIES, BATCH = 1_000_000, 200_000, 1000


def each(get: Callable[[bytes], Any]) -> Callable[[list[bytes]], None]:
    def loop(keys: list[bytes]) -> None:
        for key in keys:
            get(key)
    return loop


def batched(get_many: Callable[[list[bytes]], Any]) -> Callable[[list[bytes]], None]:
    def loop(keys: list[bytes]) -> None:
        for first in range(0, len(keys), BATCH):
            get_many(keys[first:first + BATCH])
    return loop


def race(works: dict[str, Callable[[Any], object]], prepare: Callable[[], Any],
         rounds: int) -> dict[str, float]:
    """The median seconds of each work, which gets a fresh argument each time."""
    times = collections.defaultdict(list)
    for _ in range(rounds):
        for name, work in works.items():
            argument = prepare()
            start = time.perf_counter()
            work(argument)
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def private_mib() -> float:
    lines = Path("/proc/self/smaps_rollup").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("Private_Dirty")) / 1024


def forked_memory(get: Callable[[bytes], Any], records: Path) -> float:
    """What four forked workers come to own, together, by looking every key up."""
    reader, writer = os.pipe()
    for _ in range(4):
        if os.fork() == 0:
            with records.open("rb") as lines:
                for line in lines:
                    get(line.partition(b"\t")[0])
            os.write(writer, b"%f\n" % private_mib())
            os._exit(0)
    os.close(writer)
    for _ in range(4):
        os.wait()
    with open(reader) as answers:
        return sum(map(float, answers))


def part_python(folder: Path) -> None:
    sys.path.insert(0, str(BUILD / "python"))
    fksdb, lmdb = map(importlib.import_module, ("fksdb", "lmdb"))
    records, ours, theirs = inputs.generated(folder, COUNT), folder / "db", folder / "lmdb"
    pairs = [line.partition(b"\t")[::2] for line in records.read_bytes().splitlines()]

    def put_all(_: None) -> None:
        with lmdb.open(str(theirs), map_size=1 << 32, sync=False) as environment:
            with environment.begin(write=True) as transaction:
                transaction.cursor().putmulti(pairs, append=True)

    def remove() -> None:
        shutil.rmtree(theirs, ignore_errors=True)
        os.sync()

    builds = race({"fksdb": lambda _: fksdb.build(ours, pairs, sync=False), "lmdb": put_all},
                  remove, 7)
    db, mapping, source = fksdb.open(ours), dict(pairs), random.Random(1)
    transaction = lmdb.open(str(theirs), readonly=True, lock=False).begin()
    assert all(db[key] == transaction.get(key) == value for key, value in pairs[::10])

    def draw() -> list[bytes]:
        """New objects, as a request's keys would be."""
        return b"\n".join(key for key, _ in source.choices(pairs, k=QUERIES)).split(b"\n")

    gets = {"fksdb": db.get, "lmdb": transaction.get, "dict": mapping.get}
    single = race({name: each(get) for name, get in gets.items()} | {
        "many": batched(db.get_many), "multi": batched(transaction.cursor().getmulti)}, draw, 11)
    ns = {name: f"{seconds / QUERIES * 1e9:,.0f}" for name, seconds in single.items()}
    table("From Python, a million records",
          ["Workload", "fksdb", "py-lmdb", "`dict`", "speedup over py-lmdb"],
          [["`get`, ns", ns["fksdb"], ns["lmdb"], ns["dict"],
            f"{single['lmdb'] / single['fksdb']:.2f}"],
           ["`get_many` and `getmulti`, ns per key", ns["many"], ns["multi"], "",
            f"{min(single['lmdb'], single['multi']) / single['many']:.2f}"],
           ["building, ns per record", *(f"{each / COUNT * 1e9:,.0f}" for each in builds.values()),
            "", f"{builds['lmdb'] / builds['fksdb']:.2f}"],
           ["private MiB of four forked workers",
            *(f"{forked_memory(get, records):.0f}" for get in gets.values()), ""]])
