"""The parts of the benchmark with records of one size."""
from pathlib import Path

import inputs
from measure import lookups, table

NAMES = {"fksdb-fixed": "fksdb `--fixed`", "fksdb": "fksdb", "tinycdb": "tinycdb",
         "cuckoo": "CuckooTable", "flat-map": "`unordered_flat_map`"}


def compare(folder: Path, count: int, key_size: int, value_size: int, engines: list[str]) -> None:
    """The second engine is the one that speeds are compared with."""
    figures = lookups(inputs.fixed(folder, count, key_size, value_size), engines)
    rows = []
    for work in "hit", "absent", "chained", "batch":
        times = [figures.get((each, work)) or figures[each, "hit"] for each in engines]
        rows.append([work, *(f"{time:,.0f}" for time in times), f"{times[1] / times[0]:.2f}"])
    sizes = [figures.get((each, "size"), 0) / count - key_size - value_size for each in engines]
    rows.append(["overhead, bytes per key", *(f"{size:.2f}" * (size > 0) for size in sizes), ""])
    table(f"{count // 10**6} million records of {key_size} + {value_size} bytes (ns)",
          ["Workload", *(NAMES[each] for each in engines), f"speedup over {NAMES[engines[1]]}"],
          rows)
    gain = figures[engines[0], "hit"] / figures[engines[0], "batch"]
    print(f"\nThe speedup of a batch over single hits in the fixed layout is {gain:.2f}.")


def part_fixed(folder: Path) -> None:
    compare(folder, 10_000_000, 8, 8, ["fksdb-fixed", "tinycdb", "cuckoo", "fksdb", "flat-map"])


def part_fixed_scale(folder: Path) -> None:
    """A cdb file cannot hold so many."""
    compare(folder, 100_000_000, 20, 4, ["fksdb-fixed", "cuckoo", "flat-map"])
