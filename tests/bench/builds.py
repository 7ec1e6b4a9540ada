"""The parts of the benchmark that time the commands that build and check."""
import filecmp
import itertools
import os
import shutil
import statistics
import subprocess
import time
from pathlib import Path

import inputs
from inputs import BUILD, TEN_MILLION
from measure import Command, facts, overhead, race, remove, run_once, table

BUILDER: Command = [BUILD / "fksdb-build", "--no-sync", "-o"]
RELEASED: Command = [BUILD / "release-1.1/build/fksdb-build", "--no-sync", "-o"]
CHECKER = BUILD / "fksdb-check"
DISK_PER_ID = 48  # bytes, with room to spare
DISK_LEFT = 15 * 10**9


def compare(title: str, output: Path, rows: list[tuple[str, Command, str]],
            rounds: int = 5) -> None:
    """A row has a name, a command, and the name of any row that it is compared with."""
    costs = race({name: command for name, command, _ in rows}, output, rounds)
    table(title, ["Command", "Seconds", "Peak MiB", "Speedup", "over"],
          [[name, f"{costs[name].seconds:.2f}",
            "mapped" if "check" in name else f"{costs[name].peak_mib:.0f}",
            f"{costs[other].seconds / costs[name].seconds:.2f}" if other else "", other]
           for name, _, other in rows])


def first_thread_share(command: Command, output: Path) -> float:
    """Of the command's processor time. Linux keeps a thread's figure until it is waited for."""
    remove(output)
    with subprocess.Popen(command) as process:
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        figures = Path(f"/proc/{process.pid}/task/{process.pid}/schedstat").read_text()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return int(figures.split()[0]) / 1e9 / (usage.ru_utime + usage.ru_stime)


def shuffle(records: Path, output: Path) -> Path:
    subprocess.run(["shuf", "--random-source", records, "-o", output, records], check=True)
    return output


def compare_unsorted(folder: Path, records: Path, db: Path) -> None:
    out, shuffled = folder / "out", shuffle(records, folder / "shuffled.tsv")
    one_size = folder / "one-size.tsv"
    with shuffled.open("rb") as source, one_size.open("wb") as file:
        file.writelines(line[:12] + line[-34:] for line in source)
    run_once([*BUILDER, out, shuffled], out)
    assert filecmp.cmp(db, out, shallow=False)
    compare("Building from 10 million shuffled records", out, [
        ("`fksdb-build`", [*BUILDER, out, shuffled], "`cdb -c -m`"),
        ("`cdb -c -m`", ["cdb", "-c", "-m", out, shuffled], ""),
        ("release 1.1.0", [*RELEASED, out, shuffled], "`fksdb-build`"),
        ("`--threads 1`", [*BUILDER, out, "--threads", "1", shuffled], "`fksdb-build`"),
        ("`--memory 2G`", [*BUILDER, out, "--memory", "2G", shuffled], "`fksdb-build`"),
        ("`--shards 16`", [*BUILDER, out, "--shards", "16", shuffled], "`fksdb-build`"),
        ("keys cut to 12 bytes", [*BUILDER, out, one_size], ""),
        ("those with `--fixed`", [*BUILDER, out, "--fixed", one_size], "keys cut to 12 bytes")])
    share = statistics.median(first_thread_share([*BUILDER, out, "--threads", "8", shuffled], out)
                              for _ in range(5))
    print(f"\nWith `--threads 8`, the calling thread has {share:.0%} of the processor time.")


def two_changes(folder: Path, records: Path) -> Path:
    with records.open("rb") as source:
        (folder / "changes.tsv").write_bytes(b"new\tvalue\n" + source.readline()[:-2] + b"\n")
    return folder / "changes.tsv"


def part_commands(folder: Path) -> None:
    records, db, out = inputs.generated(folder, TEN_MILLION), folder / "db", folder / "out"
    objects, changes = folder / "records.jsonl", two_changes(folder, records)
    run_once([*BUILDER, db, records], db)
    compare_unsorted(folder, records, db)
    with objects.open("wb") as file:
        subprocess.run([BUILD / "fksdb-dump", "--format=jsonl", db], stdout=file, check=True)
    compare("Building from 10 million sorted records", out, [
        ("`fksdb-build`", [*BUILDER, out, records], "`cdb -c -m`"),
        ("`cdb -c -m`", ["cdb", "-c", "-m", out, records], ""),
        ("release 1.1.0", [*RELEASED, out, records], "`fksdb-build`"),
        ("`--threads 1`", [*BUILDER, out, "--threads", "1", records], "`fksdb-build`"),
        ("from JSON Lines", [*BUILDER, out, objects], "`fksdb-build`"),
        ("from the fksdb file and two changed keys",
         [*BUILDER, out, "--duplicates", "last", db, changes], "`fksdb-build`")])
    compare("Checking that file", out, [
        ("`fksdb-check`", [CHECKER, db], "`fksdb-check --threads 1`"),
        ("`fksdb-check --threads 1`", [CHECKER, "--threads", "1", db], ""),
        ("`fksdb-check --quick`", [CHECKER, "--quick", db], ""),
        ("`cat`", ["cat", db], "")])


def part_compressing(folder: Path) -> None:
    records, out = inputs.generated(folder, TEN_MILLION), folder / "out"
    compare("Building a compressed file from 10 million sorted records", out, [
        ("`fksdb-build --compress`", [*BUILDER, out, "--compress", records], "mtbl with zstd"),
        ("mtbl with zstd", [BUILD / "bench/build_mtbl", out, records], ""),
        ("release 1.1.0", [*RELEASED, out, "--compress", records], "`fksdb-build --compress`")], 3)


def compare_patching(folder: Path, records: Path, db: Path) -> None:
    """One value in a thousand is reversed."""
    new, patch, changes, out = (folder / name for name in ("new", "patch", "many.tsv", "out"))
    with records.open("rb") as source, changes.open("wb") as file:
        file.writelines(line[:-33] + line[-2:-34:-1] + b"\n"
                        for line in itertools.islice(source, 0, None, 1000))
    run_once([*BUILDER, new, "--update", db, changes], new)
    differ: Command = ["sh", "-c", '"$@"; test $? = 1', "-", BUILD / "fksdb-diff"]
    run_once([*differ, "-o", patch, db, new], patch)
    compare("One value in a thousand has changed", out, [
        ("`fksdb-diff`", [*differ, db, new], ""),
        ("`fksdb-diff -o`", [*differ, "-o", out, db, new], ""),
        ("`fksdb-build --patch`", [*BUILDER, out, "--update", db, "--patch", patch], "")], 3)
    size = patch.stat().st_size
    print(f"\nThe patch has {size / 1000:.0f} KB, or {size / db.stat().st_size:.2%} of the base.")


def part_updating(folder: Path) -> None:
    records, out = inputs.generated(folder, TEN_MILLION), folder / "out"
    db, packed, changes = folder / "db", folder / "packed", two_changes(folder, records)
    run_once([*BUILDER, db, records], db)
    run_once([*BUILDER, packed, "--compress", records], packed)
    compare("Changing two keys among 10 million", out, [
        ("`--update`", [*BUILDER, out, "--update", db, changes], "a sorted build"),
        ("a sorted build", [*BUILDER, out, records], ""),
        ("release 1.1.0", [*RELEASED, out, "--duplicates=last", db, changes], "`--update`")])
    compare("The same in a compressed file", out, [
        ("`--update`", [*BUILDER, out, "--update", packed, changes], "release 1.1.0"),
        ("release 1.1.0", [*RELEASED, out, "--duplicates=last", "--compress", packed, changes],
         "")], 3)
    compare_patching(folder, records, db)


def require_every_key(records: Path, db: Path) -> None:
    script = 'cut -f 1 "$1" | "$2" --keys - "$3" | cmp - "$1"'
    subprocess.run(["bash", "-o", "pipefail", "-c", script, "-", records, BUILD / "fksdb-get", db],
                   check=True)


def part_scale(folder: Path) -> None:
    rows, db = [], folder / "db"
    for count, rounds in (TEN_MILLION, 7), (10 * TEN_MILLION, 3):
        records = inputs.generated(folder, count)
        copy = race({"dd": ["dd", f"if={records}", f"of={db}", "bs=1M"]}, db, rounds)["dd"]
        cost = race({"build": [*BUILDER, db, records]}, db, rounds)["build"]
        check = race({"check": [CHECKER, db]}, folder / "out", rounds)["check"]
        require_every_key(records, db)
        size = db.stat().st_size
        rows.append([f"{count:,}", f"{size / 1e9:.2f}", overhead(size, facts(db)),
                     f"{cost.seconds / count * 1e9:.0f}", f"{cost.peak_mib:.0f}",
                     *(f"{each.seconds / count * 1e9:.0f}" for each in (check, copy))])
    table("Scale, with every key then found",
          ["Records", "File GB", "Overhead, bytes per key", "Build ns per key", "Peak MiB",
           "Check ns per key", "`dd` of the input, ns per key"], rows)


def build_from_pipe(count: int, db: Path) -> tuple[float, float, int]:
    """Gives the seconds, the peak MiB, and the most bytes of the disk that were in use."""
    peak, start = db.with_name("peak"), time.perf_counter()
    free = least_free = shutil.disk_usage(db.parent).free
    with subprocess.Popen([BUILD / "bench/generate_ids", str(count)],
                          stdout=subprocess.PIPE) as generator:
        with subprocess.Popen(["/usr/bin/time", "-f", "%M", "-o", peak, *BUILDER, db, "--fixed",
                               "--key-type", "u64", "--value-type", "u32", "--memory", "256M"],
                              stdin=generator.stdout) as builder:
            while builder.poll() is None:
                least_free = min(least_free, shutil.disk_usage(db.parent).free)
                time.sleep(0.1)
    assert generator.returncode == builder.returncode == 0
    return time.perf_counter() - start, int(peak.read_text()) / 1024, free - least_free


def part_billion(folder: Path) -> None:
    """On a small disk it takes fewer records."""
    count = min((shutil.disk_usage(folder).free - DISK_LEFT) // DISK_PER_ID, 10**9)
    db, sample = folder / "db", folder / "sample.tsv"
    seconds, peak_mib, disk = build_from_pipe(count, db)
    check = run_once([CHECKER, db], folder / "out")
    with sample.open("wb") as file:
        subprocess.run([BUILD / "bench/generate_ids", str(count), "997"], stdout=file, check=True)
    require_every_key(sample, db)
    about = facts(db)
    assert about["key_count"] == count
    table("The fixed layout, from a pipe, with one key in 997 then found",
          ["Records", "File GB", "Overhead, bytes per key", "Build seconds", "Peak MiB",
           "Peak GB of disk", "Check seconds"],
          [[f"{count:,}", f"{db.stat().st_size / 1e9:.1f}", overhead(db.stat().st_size, about),
            f"{seconds:.0f}", f"{peak_mib:.0f}", f"{disk / 1e9:.1f}", f"{check.seconds:.0f}"]])
