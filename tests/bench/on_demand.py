"""The parts of the benchmark that read an evicted file with no read-ahead.

The side tables are all of a file but its records and its hash index.
"""
from pathlib import Path

import inputs
from inputs import TEN_MILLION
from measure import Cold, cold, facts, table

KEYS = 4096
PAGE_KIB = 4


def microseconds(cost: Cold, keys: int = KEYS) -> str:
    return f"{1000 * cost.milliseconds / keys:,.0f}"


def kibibytes(cost: Cold, keys: int = KEYS) -> str:
    return f"{cost.kibibytes / keys:,.1f}"


def speedup(ours: Cold, theirs: Cold) -> str:
    return f"{theirs.milliseconds / ours.milliseconds:.2f}"


def pages(cost: Cold) -> str:
    return f"{cost.kibibytes / PAGE_KIB / KEYS:.2f}"


def held(cost: Cold) -> str:
    return f"{cost.held_bytes / TEN_MILLION:.2f}"


def part_on_demand(folder: Path) -> None:
    records = inputs.generated(folder, TEN_MILLION)
    pairs = [("nothing", "`fksdb_cursor_find`", "fksdb+demand", "lmdb"),
             ("", "floor", "fksdb+demand:floor", "lmdb:floor"),
             ("", "batches of 256", "fksdb+demand:batch", "lmdb"),
             ("", "`fksdb_get`", "fksdb+random", "lmdb"),
             ("side tables", "`fksdb_cursor_find`", "fksdb+tables", "lmdb+index"),
             ("", "batches of 256", "fksdb+tables:batch", "lmdb+index"),
             ("the index", "`fksdb_get`", "fksdb+index", "lmdb+index"),
             ("", "batches of 256", "fksdb+index:batch", "lmdb+index")]
    engines = dict.fromkeys(engine for pair in pairs for engine in pair[2:])
    costs = cold(records, list(engines), KEYS, 15)
    table("With no read-ahead, per key (LMDB holds its branch pages where fksdb holds anything)",
          ["In memory", "Workload", "fksdb µs", "LMDB µs", "speedup over LMDB", "fksdb KiB",
           "LMDB KiB"],
          [[state, work, microseconds(costs[ours]), microseconds(costs[theirs]),
            speedup(costs[ours], costs[theirs]), kibibytes(costs[ours]), kibibytes(costs[theirs])]
           for state, work, ours, theirs in pairs])
    page_index = facts(Path(f"{records}.fksdb"))["page_index_bytes"] / TEN_MILLION
    table(f"The memory that saves reads (the page index is {page_index:.2f} bytes per key)",
          ["In memory", "Bytes per key", "Pages per hit"],
          [[name, held(costs[engine]), pages(costs[engine])]
           for name, engine in [("fksdb's side tables", "fksdb+tables"),
                                ("fksdb's index", "fksdb+index"),
                                ("LMDB's branch pages", "lmdb+index")]])


def part_layouts(folder: Path) -> None:
    plain, rows = inputs.generated(folder, TEN_MILLION), []
    for records, layouts in [
            (inputs.fixed(folder, TEN_MILLION, 8, 8), {"`--fixed`, 8 + 8 bytes": "fksdb-fixed"}),
            (plain, {"16 shards": "fksdb-set", "compressed": "fksdb-zstd"})]:
        ways = "+demand", "+demand:batch", "+tables"
        costs = cold(records, ["lmdb", *(each + way for each in layouts.values() for way in ways)],
                     KEYS, 7)
        for name, engine in layouts.items():
            find, batch, warm = (costs[engine + way] for way in ways)
            rows.append([name, *map(microseconds, (find, batch, costs["lmdb"])),
                         speedup(find, costs["lmdb"]), speedup(batch, costs["lmdb"]),
                         pages(find), pages(costs["lmdb"]), pages(warm), held(warm)])
    table("Other layouts with no read-ahead, per hit",
          ["Layout", "find µs", "batches µs", "LMDB µs", "speedup of finds over LMDB",
           "speedup of batches over LMDB", "pages", "LMDB pages", "pages with side tables in",
           "side tables, bytes per key"], rows)


def part_large_values(folder: Path) -> None:
    """Read-ahead can be LMDB's better way with values of many pages, so both are measured."""
    engines, rows = ["fksdb+demand", "fksdb+demand:batch", "lmdb", "lmdb+ahead"], []
    for value_kib, count, keys in (4, 120_000, KEYS), (100, 5000, 256):
        costs = cold(inputs.large_values(folder, count, value_kib << 10), engines, keys, 7)
        find, batch, peer, ahead = (costs[each] for each in engines)
        rows.append([f"{value_kib} KiB", f"{count:,}", f"{keys:,}",
                     *(microseconds(each, keys) for each in (find, batch, peer, ahead)),
                     speedup(find, peer), speedup(batch, peer),
                     *(kibibytes(each, keys) for each in (find, peer, ahead))])
    table("Large values with nothing in memory and no read-ahead, per hit",
          ["Value", "Records", "Hits", "find µs", "batches µs", "LMDB µs",
           "LMDB with read-ahead, µs", "speedup of finds over LMDB", "speedup of batches over LMDB",
           "fksdb KiB", "LMDB KiB", "LMDB with read-ahead, KiB"], rows)
