"""Running the lookup program, and timing commands."""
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
            queries: int = 200_000, rounds: int = 21) -> Figures:
    """Figures by engine and work; lookups.c says what they are."""
    command: Command = [BUILD / "bench/lookups", records, str(queries), str(rounds), works,
                        *engines]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return {(engine, work): float(figure)
            for engine, work, figure in map(str.split, output.splitlines())}


class Cost(NamedTuple):
    seconds: float
    peak_mib: float


def run_once(command: Command, output: Path) -> Cost:
    """Times a command that starts with no old output to replace and no dirty pages to wait on."""
    if output.is_dir():
        shutil.rmtree(output)
    output.unlink(missing_ok=True)
    os.sync()
    start = time.perf_counter()
    result = subprocess.run(["/usr/bin/time", "-f", "%M", *command], stdout=subprocess.DEVNULL,
                            stderr=subprocess.PIPE, env={**os.environ, "LC_ALL": "C"}, check=True)
    return Cost(time.perf_counter() - start, int(result.stderr.split()[-1]) / 1024)


def race(commands: dict[str, Command], output: Path, rounds: int = 7) -> dict[str, Cost]:
    """Runs the commands in turn, round after round: the median time and the highest peak."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    names = list(commands)
    for turn in range(rounds):
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            costs[name].append(run_once(commands[name], output))
    return {name: Cost(statistics.median(cost.seconds for cost in each),
                       max(cost.peak_mib for cost in each)) for name, each in costs.items()}
