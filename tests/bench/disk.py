"""The part of the benchmark in which files start on disk."""
import statistics
import subprocess
from pathlib import Path

import inputs
from inputs import BUILD
from measure import Command, cold, evict, run_once, table


def print_first_lookups(records: Path) -> None:
    engines = ["fksdb", "tinycdb", "lmdb+ahead", "lmdb", "fksdb+random"]
    rows = []
    for count, rounds in (10, 9), (2000, 5), (1_000_000, 3):
        costs = cold(records, engines, count, rounds)
        rows.append([f"{count:,}", *(f"{costs[each].milliseconds:,.0f}" for each in engines),
                     f"{costs['tinycdb'].milliseconds / costs['fksdb'].milliseconds:.2f}"])
    table("The first lookups in an evicted file, from the open (ms)",
          ["Lookups", "fksdb", "tinycdb", "LMDB", "LMDB, no read-ahead", "fksdb, random",
           "speedup over tinycdb"], rows)


def print_batches(records: Path) -> None:
    count, rows = 4096, []
    for state, ours, theirs in ("nothing", "fksdb+random", "lmdb"), \
            ("the index", "fksdb+index", "lmdb+index"):
        engines = [ours, f"{ours}:batch", theirs]
        costs = cold(records, engines, count, 5)
        single, batch, peer = (1000 * costs[each].milliseconds / count for each in engines)
        rows.append([state, *(f"{time:.0f}" for time in (single, batch, peer)),
                     f"{single / batch:.2f}", f"{peer / batch:.2f}",
                     *(f"{costs[each].kibibytes / count:.1f}" for each in (ours, theirs))])
    table("With no read-ahead (µs a key)",
          ["In memory", "`fksdb_get`", "batches", "LMDB", "batches to gets", "batches to LMDB",
           "fksdb KiB", "LMDB KiB"], rows)


def print_commands(records: Path, folder: Path) -> None:
    db, keys, nothing = Path(f"{records}.fksdb"), folder / "keys", folder / "nothing"
    subprocess.run(["sh", "-c", 'cut -f 1 "$0" | shuf -n 1000000 --random-source="$0" >"$1"',
                    records, keys], check=True)
    listed: Command = [BUILD / "fksdb-get", db, "--keys", keys]
    first_key = keys.read_text().split("\n", 1)[0]
    works: list[tuple[str, Command, bool]] = [
        ("`fksdb-get` of one key", [BUILD / "fksdb-get", db, first_key], True),
        ("`fksdb-get --keys`, a million", listed, True),
        ("`cat`", ["cat", db], True), ("the million, after `cat`", listed, False)]
    turns = []
    for _ in range(5):
        turn = []
        for _, command, is_cold in works:
            if is_cold:
                evict(db)
            turn.append(run_once(command, nothing))
        turns.append(turn)
    table("Commands on an evicted file", ["Command", "Seconds", "KiB read"],
          [[name, f"{statistics.median(cost.seconds for cost in costs):.3f}",
            f"{statistics.median(cost.read_kib for cost in costs):,.0f}"]
           for (name, _, _), costs in zip(works, zip(*turns))])


def part_cold(folder: Path) -> None:
    records = inputs.generated(folder, 10_000_000)
    print_first_lookups(records)
    print_batches(records)
    print_commands(records, folder)
