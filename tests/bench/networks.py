"""The part of the benchmark that compares IP networks with libmaxminddb."""
import subprocess
from pathlib import Path

from inputs import BUILD
from measure import Command, race, run_once, table

WORKS = {"any-ipv4": "any IPv4 address", "listed-ipv4": "an address in a random IPv4 network",
         "listed-ipv6": "the same for IPv6"}


def tor_ranges(folder: Path) -> list[Path]:
    """The package is only unpacked, since installing it would start a daemon."""
    subprocess.run("apt-get download -qq tor-geoipdb && dpkg-deb -x tor-geoipdb_*.deb .",
                   shell=True, cwd=folder, check=True)
    return [folder / "usr/share/tor" / name for name in ("geoip", "geoip6")]


def part_networks(folder: Path) -> None:
    ranges, out = tor_ranges(folder), folder / "out"
    builds: dict[str, Command] = {
        "fksdb": [BUILD / "fksdb-build", "--no-sync", "-o", out, "--format=csv", "--comment=#",
                  "--key-type=ip", "--key-columns=1,2", "--value=3", *ranges],
        "MaxMind": ["perl", Path(__file__).with_name("build_mmdb.pl"), out, *ranges]}
    costs = race(builds, out, 3)
    for name, command in builds.items():
        run_once(command, out)
        out.rename(folder / name)
    output = subprocess.check_output([BUILD / "bench/networks", *map(folder.joinpath, builds)])
    table("The country of an address", ["Workload", "fksdb ns", "libmaxminddb ns", "speedup"],
          [[WORKS[work], f"{float(ours):.0f}", f"{float(theirs):.0f}",
            f"{float(theirs) / float(ours):.2f}"]
           for work, ours, theirs in map(str.split, output.decode().splitlines())])
    table("Those files", ["Format", "MB", "Build seconds", "Peak MiB"],
          [[name, f"{(folder / name).stat().st_size / 1e6:.1f}", f"{cost.seconds:.1f}",
            f"{cost.peak_mib:.0f}"] for name, cost in costs.items()])
