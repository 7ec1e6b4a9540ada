"""The part of the benchmark with ordered queries, and a cursor's finds, in memory."""
from pathlib import Path

import inputs
from inputs import TEN_MILLION
from measure import lookups, table

OURS, RELEASED = "fksdb+cursor", "fksdb+cursor+1.1"
WORKS = {"floor": "floor", "seek": "seek, and read a record", "scan": "scan, per record",
         "prefix": "longest prefix, absent", "hit": "`fksdb_cursor_find`"}


def part_ordered(folder: Path) -> None:
    engines = [OURS, "lmdb", "mtbl", RELEASED]
    figures = lookups(inputs.generated(folder, TEN_MILLION), [*engines, "fksdb", "fksdb+1.1"],
                      ",".join(WORKS), queries=40_000, rounds=13)
    rows = []
    for work, name in WORKS.items():
        times = [figures.get((each, work)) for each in engines]
        digits = 1 if work == "scan" else 0
        rows.append([name, *(f"{time:,.{digits}f}" if time else "" for time in times),
                     *(f"{time / figures[OURS, work]:.2f}" if time else "" for time in times[1:])])
    table("Ordered queries among 10 million records (ns)",
          ["Workload", "fksdb", "LMDB", "mtbl", "release 1.1.0", "speedup over LMDB",
           "speedup over mtbl", "speedup over 1.1.0"], rows)
    table("Relative times", ["Figure", "fksdb", "release 1.1.0"],
          [["an absent longest prefix, in floors",
            *(f"{figures[each, 'prefix'] / figures[each, 'floor']:.2f}"
              for each in (OURS, RELEASED))],
           ["`fksdb_cursor_find`, relative to `fksdb_get`",
            *(f"{figures[cursor, 'hit'] / figures[plain, 'hit']:.2f}"
              for cursor, plain in ((OURS, "fksdb"), (RELEASED, "fksdb+1.1")))]])
