"""The part of the benchmark with data frames. It runs itself in the virtual environment."""
import importlib
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import inputs
from from_python import race
from inputs import BUILD
from measure import run_in_venv, table, use_memory

COUNT, FEW, MANY = 5_000_000, 10_000, 1_000_000


def part_frames(folder: Path) -> None:
    run_in_venv(__file__, folder)


def time_builds(fksdb: Any, frame: Any, folder: Path) -> list[str]:
    text, out = folder / "tsv", folder / "out"
    frame.write_csv(text, separator="\t", include_header=False, quote_style="never")
    arrow = frame.to_arrow()

    def prepare() -> None:
        use_memory(out)
        out.unlink()
        os.sync()

    ours, command = race({
        "table": lambda _: fksdb.build(out, arrow, key="id", value="name", sync=False),
        "text": lambda _: subprocess.run([BUILD / "fksdb-build", "--no-sync", "-o", out, text],
                                         check=True)}, prepare, 5).values()
    return ["a build from an Arrow table", f"{ours * 1e3:,.0f}", "`fksdb-build` from TSV",
            f"{command * 1e3:,.0f}", f"{command / ours:.2f}"]


def main(folder: Path) -> None:
    fksdb, polars, duckdb = map(importlib.import_module, ("fksdb", "polars", "duckdb"))
    frame = polars.read_csv(inputs.generated(folder, COUNT), separator="\t", has_header=False,
                            quote_char=None, new_columns=["id", "name"])
    frame = frame.sample(fraction=1, shuffle=True, seed=1)
    rows = [time_builds(fksdb, frame, folder)]
    ours, parquet, ducks = folder / "db", folder / "parquet", folder / "duckdb"
    fksdb.build(ours, frame, key="id", value="name")
    frame.write_parquet(parquet)
    with duckdb.connect(ducks) as connection:
        connection.sql("create table t (id varchar primary key, name varchar)")
        connection.sql("insert into t select * from frame")
    for path in ours, parquet, ducks:
        path.read_bytes()

    db = fksdb.open(ours)

    def draw() -> tuple[Any, list[str]]:
        """Both are made anew, so that neither lies scattered over the whole table."""
        keys = frame["id"].sample(MANY, shuffle=True).to_list()
        return polars.Series(keys), keys

    column, loop = race({"lookup": lambda keys: db.lookup(keys[0]),
                         "loop": lambda keys: [db[key] for key in keys[1]]}, draw, 7).values()
    rows.append(["`lookup` of a million keys", f"{column * 1e3:,.0f}", "a loop of `db[key]`",
                 f"{loop * 1e3:,.0f}", f"{loop / column:.2f}"])
    db.close()

    def look_up(keys: Any) -> Any:
        with fksdb.open(ours) as opened:
            return polars.Series(opened.lookup(keys["id"]))

    def query(keys: Any) -> Any:
        with duckdb.connect(ducks, read_only=True) as opened:
            return opened.sql("select name from keys join t using (id)").pl()["name"]

    works = {"fksdb": look_up, "a DuckDB table with a primary key": query,
             "a Polars join with a Parquet file":
             lambda keys: keys.lazy().join(polars.scan_parquet(parquet), on="id").collect()["name"]}
    sample = frame.sample(FEW)
    for work in works.values():
        assert sorted(work(sample.select("id"))) == sorted(sample["name"])
    times = race(works, lambda: frame.select("id").sample(FEW), 11)
    own = times.pop("fksdb")
    rows += [["open, and look up 10,000 keys", f"{own * 1e3:.1f}", name, f"{seconds * 1e3:,.0f}",
              f"{seconds / own:.1f}"] for name, seconds in times.items()]
    table("Data frames, 5 million rows", ["Workload", "fksdb ms", "Against", "ms", "speedup"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
