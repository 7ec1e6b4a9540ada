"""The part of the benchmark with a file on a web server. It runs in the virtual environment."""
import importlib
import random
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, Callable

import inputs
from from_python import race
from inputs import BUILD, TEN_MILLION
from measure import run_in_venv, table

DELAY, BATCH, ROW_GROUP, CACHE_MIB = 0.02, 256, 10_000, 32
TESTS = Path(__file__).resolve().parents[1]


def part_remote(folder: Path) -> None:
    subprocess.run([TESTS / "remote/fetch-nginx"], check=True)
    run_in_venv(__file__, folder)


def cost(proxy: Any, work: Callable[[], object]) -> list[float]:
    """Milliseconds, round trips and KiB."""
    proxy.set()
    start = time.perf_counter()
    work()
    seconds, counts = time.perf_counter() - start, proxy.set()
    return [seconds * 1e3, counts["round_trips"], counts["bytes"] / 1024]


def median_cost(proxy: Any, work: Callable[[], object], rounds: int) -> list[float]:
    return list(map(statistics.median, zip(*(cost(proxy, work) for _ in range(rounds)))))


def time_lookups(fksdb: Any, proxy: Any, keys: list[str]) -> None:
    fsspec, datasets = map(importlib.import_module, ("fsspec", "pyarrow.dataset"))
    files = fsspec.filesystem("http", cache_type="none")  # or it would read 5 MiB ahead
    chance = random.Random(1)

    def ours(db: Any, count: int) -> None:
        assert None not in db.get_many(chance.sample(keys, count))

    def theirs(dataset: Any, count: int) -> None:
        """With isin, it would read every row group between the least key and the greatest."""
        tests = [datasets.field("key") == key for key in chance.sample(keys, count)]
        while len(tests) > 1:
            tests = [a | b for a, b in zip(tests[::2], tests[1::2])]
        assert len(dataset.to_table(filter=tests[0], fragment_readahead=16)) == count

    def parquet() -> Any:
        return datasets.dataset(f"{proxy.url}/parquet", filesystem=files, format="parquet")

    db, dataset = fksdb.open(f"{proxy.url}/db", prefault="index"), parquet()
    theirs(dataset, 1)
    proxy.set(delay=DELAY)
    works: dict[str, tuple[Callable[[], None], Callable[[], None], int]] = {
        "from the open to the first answer":
        (lambda: ours(fksdb.open(f"{proxy.url}/db"), 1), lambda: theirs(parquet(), 1), 7),
        "a hit, with the side tables in the cache":
        (lambda: ours(db, 1), lambda: theirs(dataset, 1), 51),
        f"a batch of {BATCH}, likewise":
        (lambda: ours(db, BATCH), lambda: theirs(dataset, BATCH), 3)}
    costs = {name: (median_cost(proxy, own, max(rounds, 7)), median_cost(proxy, other, rounds))
             for name, (own, other, rounds) in works.items()}
    table("A file on nginx, with 20 ms added to each request",
          ["Workload", "fksdb ms", "round trips", "KiB", "pyarrow ms", "KiB", "speedup"],
          [[name, *(f"{each:,.0f}" for each in (*own, other[0], other[2])),
            f"{other[0] / own[0]:.1f}"] for name, (own, other) in costs.items()])
    _, (hit, _), (batch, _) = costs.values()
    print(f"\nThe batch is {BATCH * hit[0] / batch[0]:.0f} times as fast as its single hits.")


def time_scans(fksdb: Any, url: str, folder: Path) -> None:
    fsspec, pyarrow = map(importlib.import_module, ("fsspec", "pyarrow"))

    def scan(_: None) -> None:
        assert sum(map(len, pyarrow.RecordBatchReader.from_stream(fksdb.open(url)))) == TEN_MILLION

    copy = folder / "copy"
    times = race({"a scan into Arrow batches": scan,
                  "a download by fsspec": lambda _: fsspec.filesystem("http").get(url, str(copy)),
                  "a download by curl": lambda _: subprocess.run(
                      ["curl", "--silent", "--noproxy", "*", "-o", copy, url], check=True)},
                 lambda: copy.unlink(missing_ok=True), 5)
    own = times["a scan into Arrow batches"]
    table("With no delay", ["Workload", "Seconds", "speed of the scan, relative to it"],
          [[name, f"{seconds:.2f}", f"{seconds / own:.2f}"] for name, seconds in times.items()])


def measure_memory(url: str, sample: Path) -> None:
    """In a process of its own."""
    keys = sample.read_text().splitlines()
    db = importlib.import_module("fksdb").open(url, cache_size=CACHE_MIB << 20)
    before = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() >> 10
    for first in range(0, len(keys), BATCH):
        assert None not in db.get_many(keys[first:first + BATCH])
    peak = next(int(line.split()[1]) for line in Path("/proc/self/status").read_text().splitlines()
                if line.startswith("VmHWM"))
    print(f"\nWith a cache of {CACHE_MIB} MiB, {len(keys):,} lookups add at most "
          f"{(peak - before) / 1024:.0f} MiB to the process.")


def main(folder: Path) -> None:
    sys.path.append(str(TESTS / "remote"))
    fksdb, polars, servers = map(importlib.import_module, ("fksdb", "polars", "servers"))
    records = inputs.generated(folder, TEN_MILLION)
    subprocess.run([BUILD / "fksdb-build", "--no-sync", "-o", folder / "db", records], check=True)
    frame = polars.read_csv(records, separator="\t", has_header=False, quote_char=None,
                            new_columns=["key", "value"])
    frame.write_parquet(folder / "parquet", row_group_size=ROW_GROUP)
    keys = frame["key"].sample(40_000, shuffle=True, seed=1).to_list()
    (folder / "sample").write_text("\n".join(keys))
    del frame
    with servers.nginx(folder) as port, servers.proxy(port) as proxy:
        time_lookups(fksdb, proxy, keys)
        time_scans(fksdb, f"http://127.0.0.1:{port}/db", folder)
        subprocess.run([sys.executable, __file__, f"http://127.0.0.1:{port}/db", folder / "sample"],
                       check=True)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        main(Path(sys.argv[1]))
    else:
        measure_memory(sys.argv[1], Path(sys.argv[2]))
