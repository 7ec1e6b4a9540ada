"""Running the lookup program, and timing commands."""
import json
import os
import shutil
import statistics
import subprocess
import time
from pathlib import Path
from typing import NamedTuple, Sequence, Union

from inputs import BUILD

Command = Sequence[Union[str, Path]]
Figures = dict[tuple[str, str], float]
ALL_WORKS = "hit,absent,chained,batch"


def lookups(records: Path, engines: Sequence[str], works: str = ALL_WORKS,
            queries: int = 200_000, rounds: int = 21, options: Sequence[str] = ()) -> Figures:
    """Figures by engine and work; lookups.c says what they are."""
    command: Command = [BUILD / "bench/lookups", *options, records, str(queries), str(rounds),
                        works, *engines]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return {(engine, work): float(figure)
            for engine, work, figure in map(str.split, output.splitlines())}


class Cold(NamedTuple):
    milliseconds: float
    kibibytes: float
    held_bytes: float


def cold(records: Path, engines: Sequence[str], queries: int, rounds: int) -> dict[str, Cold]:
    """By engine; cold.c says what is measured."""
    command: Command = [BUILD / "bench/cold", records, str(queries), str(rounds), *engines]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return {engine: Cold(*map(float, figures))
            for engine, *figures in map(str.split, output.splitlines())}


def facts(path: Path) -> dict[str, int]:
    result = subprocess.run([BUILD / "fksdb-stat", "--json", path], capture_output=True, check=True)
    report = json.loads(result.stdout)
    sections = report["section_bytes"]
    return {**report, "dictionary_bytes": sections["dictionary"],
            "page_index_bytes": sections.get("page_index", 0)}


def overhead(size: float, of: dict[str, int]) -> str:
    return f"{(size - of['key_bytes'] - of['value_bytes']) / of['key_count']:.2f}"


def run_in_venv(script: str, folder: Path) -> None:
    """For a part that needs packages from PyPI."""
    subprocess.run([BUILD.parent / "tests/make-venv"], check=True)
    subprocess.run([BUILD / "venv/bin/python", script, folder], check=True,
                   env={**os.environ, "PYTHONPATH": str(BUILD / "python")})


def evict(path: Path) -> None:
    with open(path, "rb") as file:
        os.fsync(file)
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def table(title: str, heads: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for row in [heads, ["---"] * len(heads), *rows]:
        print("| " + " | ".join(row) + " |", flush=True)


class Cost(NamedTuple):
    seconds: float
    peak_mib: float
    read_kib: float


def remove(output: Path) -> None:
    if output.is_dir():
        shutil.rmtree(output)
    output.unlink(missing_ok=True)


def use_memory(output: Path) -> None:
    """Fills a GiB of page cache, which the next command finds freshly freed.

    A virtual machine gives idle memory back to its host within seconds, and whoever touches it next
    pays a second a GiB. Without this, a command's time depends on which command ran before it.
    """
    remove(output)
    with output.open("wb") as file:
        file.writelines([bytes(4 << 20)] * 256)


def run_once(command: Command, output: Path) -> Cost:
    """Times a command that starts with no old output to replace and no dirty pages to wait on."""
    remove(output)
    os.sync()
    start = time.perf_counter()
    result = subprocess.run(["/usr/bin/time", "-f", "%M %I", *command],
                            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                            env={**os.environ, "LC_ALL": "C"}, check=True)
    peak, blocks = map(int, result.stderr.split()[-2:])
    return Cost(time.perf_counter() - start, peak / 1024, blocks / 2)


def race(commands: dict[str, Command], output: Path, rounds: int = 7) -> dict[str, Cost]:
    """Runs the commands in turn, round after round: the median time and the highest peak."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    names = list(commands)
    for turn in range(rounds):
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            use_memory(output)
            costs[name].append(run_once(commands[name], output))
    return {name: Cost(statistics.median(cost.seconds for cost in each),
                       max(cost.peak_mib for cost in each), 0) for name, each in costs.items()}
