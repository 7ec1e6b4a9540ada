"""The part of the benchmark with the first lookups, and commands, in a file that starts on disk."""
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
        if count < 1_000_000:
            costs = cold(records, engines, count, rounds)
        else:  # The last two take ten seconds each, and are in no ratio.
            costs = cold(records, engines[:3], count, rounds) | cold(records, engines[3:], count, 1)
        rows.append([f"{count:,}", *(f"{costs[each].milliseconds:,.0f}" for each in engines),
                     f"{costs['tinycdb'].milliseconds / costs['fksdb'].milliseconds:.2f}"])
    table("The first lookups in an evicted file, from the open (ms)",
          ["Lookups", "fksdb", "tinycdb", "LMDB", "LMDB, no read-ahead", "fksdb, random",
           "speedup over tinycdb"], rows)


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
    print_commands(records, folder)
