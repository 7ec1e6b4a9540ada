"""Reads and checks the command line."""
import argparse
import os
import sys
from typing import Callable, NoReturn

from fksdb_dask.builder import find_builders
from fksdb_dask.flags import OWN_FLAGS, Flag, ask_builder, make_help, only_builders
from fksdb_dask.messages import fail, say
from fksdb_dask.paths import depends_on_process

VERSION = "1.2.0"
MAX_SHARDS = 16384

# For the values that are looked at here. The builder checks all the others.
VALUE_TYPES: dict[str, Callable[[str], object]] = {
    "--shards": int, "--jobs": int, "--duplicates": str.lower}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(message)
        self.exit(2, "Try 'fksdb-dask --help'.\n")


def take_metadata(words: list[str]) -> tuple[list[str], list[str]]:
    """The other words and the arguments of --meta, in whose number argparse is quadratic."""
    others, assignments, ahead = [], [], iter(words)
    for word in ahead:
        if word.startswith("--meta="):
            assignments.append(word.removeprefix("--meta="))
        elif word == "--meta":
            assignments.append(next(ahead, ""))
        else:
            others.append(word)
    return others, assignments


def make_parser(flags: list[Flag]) -> Parser:
    parser = Parser(allow_abbrev=False, add_help=False)
    for flag in flags:
        names = [flag.name]
        if flag in OWN_FLAGS and flag.get("letter"):
            names.insert(0, f"-{flag.get('letter')}")
        if flag.get("value") is None:
            parser.add_argument(*names, action="store_const", const=True)
        elif flag.has("repeats"):
            parser.add_argument(*names, action="append", default=[])
        else:
            parser.add_argument(*names, required=flag.name in ("--output", "--shards"),
                                type=VALUE_TYPES.get(flag.name, str))
    return parser


def learn_flags(words: list[str]) -> list[Flag]:
    """Asks the builder which flags to pass on, and answers the flags that end the program."""
    early = ("--builder", "--help", "--version", "--list-flags")
    parser = make_parser([flag for flag in OWN_FLAGS if flag.name in early])
    asked, _ = parser.parse_known_args(words)
    if asked.version:
        print(f"fksdb-dask {VERSION}")
        sys.exit(0)
    try:
        passed = ask_builder(find_builders(asked.builder))
    except OSError:
        if not asked.help:
            raise
        passed = []
    if asked.help:
        print(make_help(passed), end="")
        sys.exit(0)
    if asked.list_flags:
        for flag in OWN_FLAGS + only_builders(passed):
            print(f"{flag.name} {flag.properties}".rstrip())
        sys.exit(0)
    return passed


def warn_of_repeats(words: list[str], flags: list[Flag]) -> None:
    given = ["--output" if word.startswith("-o") else word.partition("=")[0] for word in words]
    for flag in flags:
        if given.count(flag.name) > 1 and flag.get("value") and not flag.has("repeats"):
            say(f"warning: {flag.name} is given more than once, and only the last counts")


def parse(words: list[str]) -> argparse.Namespace:
    end = words.index("--") if "--" in words else len(words)
    others, assignments = take_metadata(words[:end])
    passed = learn_flags(others)
    flags = OWN_FLAGS + only_builders(passed)
    parser = make_parser(flags)
    parser.add_argument("inputs", nargs="*")
    parser.set_defaults(passed=passed, duplicates="error", threads="1")

    # Left to argparse, a bare --compress would take the next input for its level.
    optional = [flag.name for flag in flags if flag.has("optional-value")]
    options = parser.parse_intermixed_args(
        [f"{word}=" if word in optional else word for word in others])
    options.meta = assignments
    warn_of_repeats(others, flags)
    options.inputs += words[end + 1:]
    options.listings = []
    for path in options.inputs_from:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as listing:
            options.listings.append(listing.read())
    options.named = options.inputs.copy()
    options.inputs += [os.fsdecode(path) for listing in options.listings
                       for path in listing.split(b"\0") if path]

    if not options.inputs or not options.output:
        parser.error("name the set and at least one input file")
    if not 1 <= options.shards <= MAX_SHARDS:
        parser.error(f"--shards takes a whole number from 1 to {MAX_SHARDS}")
    if options.jobs is not None and (options.jobs < 1 or options.scheduler is not None):
        parser.error("--jobs takes a number from 1, and does not go with --scheduler")
    return options


def check_paths(options: argparse.Namespace) -> None:
    """What only a cluster needs of a path. The preflight checks the rest."""
    read = options.inputs + options.delete
    for path in read:
        if path == "-" or (os.path.exists(path) and not os.path.isfile(path)
                           and not os.path.isdir(path)):
            fail(f"{path}: workers cannot read a pipe or a device; save it to a file first")
    for path in [*read, options.output, options.scratch, options.tmpdir,
                 *find_builders(options.builder)]:
        if path and depends_on_process(path):
            fail(f"{path}: in a worker, this path would mean something else; give the real one")
    for path in options.delete:
        os.stat(path)
    os.stat(os.path.dirname(os.path.realpath(options.output)))
