"""Prints the tables of spec/performance.md. tests/bench/run starts it.

With no argument it runs every part but the LARGE_PARTS, which need tens of gigabytes of disk or
memory. If FKSDB_BENCH_DIR names a directory, the generated records and the files built from them
are kept there for the next run; empty it after changing a generator or how a peer builds.
"""
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Callable

import chart
import inputs
from builds import part_billion, part_commands, part_compressing, part_scale, part_updating
from disk import part_cold
from frames import part_frames
from from_python import part_python
from inputs import BUILD, TEN_MILLION
from measure import ALL_WORKS, Figures, facts, lookups, overhead, table
from networks import part_networks
from on_demand import part_large_values, part_layouts, part_on_demand
from one_size import part_fixed, part_fixed_scale
from ordered import part_ordered
from remote import part_remote

PEERS = ["fksdb", "tinycdb", "lmdb", "mtbl"]


def lookup_rows(name: str, figures: Figures) -> list[list[str]]:
    rows = []
    for work in "hit", "absent", "chained", "batch":
        theirs = "hit" if work == "batch" else work
        times = [figures["fksdb", work], *(figures[peer, theirs] for peer in PEERS[1:])]
        floor = f"{figures['floor', theirs]:,.0f}" if work != "absent" else ""
        rows.append([name if work == "hit" else "", work, *(f"{time:,.0f}" for time in times),
                     floor, f"{times[1] / times[0]:.2f}"])
    return rows


def print_ten_million(figures: Figures) -> None:
    table("Other figures at 10 million records", ["Figure", "fksdb", "tinycdb"],
          [["throughput of two threads, relative to one",
            *(f"{figures[peer, 'hit'] / figures[peer, 'threads']:.2f}" for peer in PEERS[:2])]])
    (BUILD / "bench/lookups.svg").write_text(
        chart.draw(figures, "Time for one lookup among 10 million records (less is better)"))


def part_lookups(folder: Path) -> None:
    sources = {"10 thousand": inputs.generated(folder, 10_000),
               "1 million": inputs.generated(folder, 1_000_000),
               "10 million": inputs.generated(folder, TEN_MILLION),
               "words": inputs.words(folder), "paths": inputs.paths(folder)}
    results, sizes = {}, []
    for name, records in sources.items():
        works = ALL_WORKS + ",threads" * (name == "10 million")
        figures = lookups(records, [*PEERS, "floor"], works)
        results[name] = figures
        about = facts(Path(f"{records}.fksdb"))
        sizes.append([name, f"{about['key_count']:,}",
                      f"{about['key_bytes'] / about['key_count']:.0f}",
                      *(overhead(figures[peer, "size"], about) for peer in PEERS)])
    table("Lookups (ns)",
          ["Records", "Workload", "fksdb", "tinycdb", "LMDB", "mtbl", "lower bound",
           "speedup over tinycdb"],
          [row for name, figures in results.items() for row in lookup_rows(name, figures)])
    table("Overhead (bytes per key)",
          ["Records", "Keys", "Mean key", "fksdb", "tinycdb", "LMDB", "mtbl"], sizes)
    print_ten_million(results["10 million"])


def part_calls(folder: Path) -> None:
    """With no peer's file loaded in between, the index is still cached when each one opens."""
    figures = lookups(inputs.generated(folder, TEN_MILLION),
                      ["fksdb", "fksdb+random", "fksdb+cursor", "fksdb+position",
                       "fksdb+amalgamated"], "hit,chained,batch")
    table("Other calls, at 10 million records", ["Time of", "Relative to", "Ratio"],
          [[what, other, f"{figures[engine, work] / figures[base, work]:.2f}"]
           for what, other, engine, base, work in [
               ("a hit with the amalgamation", "the library", "fksdb+amalgamated", "fksdb", "hit"),
               ("a cursor's batch under `FKSDB_OPEN_RANDOM`", "the default options",
                "fksdb+random", "fksdb+cursor", "batch"),
               ("a chained `fksdb_cursor_at`", "a chained hit", "fksdb+position", "fksdb",
                "chained")]])


def part_sets(folder: Path) -> None:
    """Read from start to end, small shards would get fewer huge pages than the file does."""
    figures = lookups(inputs.generated(folder, TEN_MILLION), ["fksdb", "fksdb-set"],
                      queries=100_000, options=["--faults"])
    table("A set of 16 shards and a file, of 10 million records, loaded by page faults (ns)",
          ["Workload", "file", "set", "set / file"],
          [[work, f"{figures['fksdb', work]:.0f}", f"{figures['fksdb-set', work]:.0f}",
            f"{figures['fksdb-set', work] / figures['fksdb', work]:.2f}"]
           for work in ALL_WORKS.split(",")])


def part_release(folder: Path) -> None:
    """Both libraries read the same file, and so the same pages."""
    rows, plain = [], inputs.generated(folder, TEN_MILLION)
    for name, engine, records in [
            ("10 thousand", "fksdb", inputs.generated(folder, 10_000)),
            ("10 million", "fksdb", plain), ("in 16 shards", "fksdb-set", plain),
            ("through a cursor", "fksdb+cursor", plain),
            ("`--fixed`", "fksdb-fixed", inputs.fixed(folder, TEN_MILLION, 8, 8))]:
        figures = lookups(records, [engine, f"{engine}+1.1"], queries=100_000)
        rows.append([name, *(f"{figures[engine, work] / figures[f'{engine}+1.1', work]:.2f}"
                             for work in ALL_WORKS.split(","))])
    table("Time of a lookup, relative to release 1.1.0", ["Records", *ALL_WORKS.split(",")], rows)


def part_collisions(folder: Path) -> None:
    sources = {"ordinary": inputs.ordinary(folder), "colliding in cdb": inputs.colliding(folder)}
    turns = [{name: lookups(records, ["fksdb"], "hit", rounds=3)["fksdb", "hit"]
              for name, records in sources.items()} for _ in range(31)]
    rows = []
    for name, records in sources.items():
        ours = statistics.median(turn[name] for turn in turns)
        queries = 200_000 if name == "ordinary" else 400
        theirs = lookups(records, ["tinycdb"], "hit", queries)["tinycdb", "hit"]
        rows.append([name, f"{ours:,.0f}", f"{theirs:,.0f}"])
    table("65,536 keys of 32 bytes (ns per hit)", ["Keys", "fksdb", "tinycdb"], rows)


def part_compression(folder: Path) -> None:
    rows = []
    for name, make in ("WordNet", inputs.wordnet), ("stanzas", inputs.stanzas):
        records = make(folder)
        figures = lookups(records, ["fksdb-zstd", "mtbl-zstd", "fksdb"], "hit", 20_000)
        about = facts(Path(f"{records}.fksdb-zstd"))
        ours, theirs = figures["fksdb-zstd", "hit"], figures["mtbl-zstd", "hit"]
        stored = about["stored_value_bytes"] + about["dictionary_bytes"]
        rows.append([name, f"{about['value_bytes'] / about['key_count']:.0f}", f"{ours:,.0f}",
                     f"{theirs:,.0f}", f"{theirs / ours:.1f}", f"{figures['fksdb', 'hit']:.0f}",
                     f"{about['value_bytes'] / stored:.2f}",
                     *(f"{figures[engine, 'size'] / 1e6:.2f}"
                       for engine in ("fksdb-zstd", "mtbl-zstd", "fksdb"))])
    table("Compressed values",
          ["Records", "Mean value", "fksdb ns", "mtbl ns", "speedup over mtbl",
           "uncompressed fksdb ns", "compression ratio", "fksdb MB", "mtbl MB",
           "uncompressed fksdb MB"], rows)


PARTS: dict[str, Callable[[Path], None]] = {
    "lookups": part_lookups, "calls": part_calls, "ordered": part_ordered, "sets": part_sets,
    "release": part_release, "cold": part_cold, "on-demand": part_on_demand,
    "layouts": part_layouts,
    "large-values": part_large_values, "collisions": part_collisions,
    "compression": part_compression, "fixed": part_fixed, "commands": part_commands,
    "compressing": part_compressing, "updating": part_updating, "networks": part_networks,
    "python": part_python, "frames": part_frames, "remote": part_remote}
LARGE_PARTS = {"scale": part_scale, "fixed-scale": part_fixed_scale, "billion": part_billion}


def main() -> None:
    parts = {**PARTS, **LARGE_PARTS}
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(parts):
        sys.exit(f"usage: tests/bench/run [{'|'.join(parts)}]...")
    for name in names:
        print(f"measuring {name}", file=sys.stderr)
        with tempfile.TemporaryDirectory(dir=BUILD / "bench") as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
