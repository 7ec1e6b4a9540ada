"""python -m fksdb: what the commands in C cannot do."""
import argparse
import importlib.util
import json
import os
import sys
from typing import Any

from . import _native
from ._errors import Error
from ._reading import Database
from ._writing import DUPLICATES, Writer

__all__ = ["main"]

FAILURES: tuple[type[Exception], ...] = (Error, OSError, ValueError, TypeError, OverflowError,
                                         NotImplementedError, ImportError)


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m fksdb", allow_abbrev=False)
    commands = parser.add_subparsers(required=True, dest="command")
    add = commands.add_parser(
        "get", allow_abbrev=False, help="look keys up in a file at a URL",
        description="Prints each key's values, as fksdb-get does. It exits with 1 if a key is "
                    "absent, and with 2 on an error.").add_argument
    add("url", metavar="URL", help="any that fsspec knows, or a path")
    add("keys", nargs="+", metavar="KEY")
    add("--storage-options", metavar="JSON", default="{}", help="for fsspec, as an object")
    build = commands.add_parser(
        "build", allow_abbrev=False, help="build a file from Parquet files",
        description="Builds an fksdb file from two columns of Parquet files, with their types.")
    add = build.add_argument
    add("inputs", nargs="+", metavar="FILE")
    add("-o", "--output", required=True, metavar="OUT", help="the file, or a set's directory")
    add("--key", required=True, metavar="COLUMN")
    add("--value", metavar="COLUMN", help="needed if there are more than two columns")
    add("--key-type", metavar="TYPE", help="in place of the column's own")
    add("--value-type", metavar="TYPE")
    add("--skip-nulls", action="store_true", help="leave out rows whose key or value is null")
    add("--duplicates", choices=list(DUPLICATES), default="error")
    add("--compress", action="store_true", help="compress the values with zstd")
    add("--fixed", action="store_true", help="use the layout for fixed-size records")
    add("--shards", type=int, metavar="COUNT")
    return parser.parse_args()


def add_file(writer: Writer, path: str, given: argparse.Namespace) -> None:
    pyarrow, parquet = map(importlib.import_module, ("pyarrow", "pyarrow.parquet"))
    with parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
        schema = file.schema_arrow
        names = set(schema.names)
        if given.value is None and vars(given).setdefault("first_names", names) != names:
            raise ValueError("its columns are not those of the first file; give --value")
        if {given.key, given.value} <= names:
            schema = pyarrow.schema(map(schema.field, dict.fromkeys([given.key, given.value])))
        batches = file.iter_batches(16384, columns=schema.names)
        writer.update(pyarrow.RecordBatchReader.from_batches(schema, batches), key=given.key,
                      value=given.value, skip_nulls=given.skip_nulls)


def holds_parquet(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1"


def say(text: str) -> None:
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    print(f"python -m fksdb: {shown}", file=sys.stderr)


def build(given: argparse.Namespace) -> int:
    options: dict[str, Any] = {name: getattr(given, name) for name in (
        "key_type", "value_type", "duplicates", "compress", "fixed", "shards")}
    if importlib.util.find_spec("pyarrow") is None:
        raise ImportError("reading Parquet needs pyarrow; run pip install 'fksdb[parquet]'")
    if holds_parquet(given.output):
        raise ValueError(f"{given.output!r} is a Parquet file, and would be lost")
    with Writer(given.output, **options) as writer:
        for path in given.inputs:
            try:
                add_file(writer, path, given)
            except FAILURES as error:
                cause = str(error).replace("skip_nulls=True", "--skip-nulls")
                raise ValueError(f"{path!r}: {cause}") from None
    return 0


def get(given: argparse.Namespace) -> int:
    with Database(given.url, raw=True, storage_options=json.loads(given.storage_options)) as db:
        key_type, value_type = (db.metadata.get(f"fksdb.{part}_type", "text")
                                for part in ("key", "value"))
        keys = [_native.convert_text(key_type, False, os.fsencode(key)) for key in given.keys]
        found = db.contains_many(keys)  # it fetches all their pages at once
        for text, key, is_found in zip(given.keys, keys, found):
            if not is_found:
                say(f"key {text!r} not found")
            for value in db.get_all(key):
                sys.stdout.buffer.write(_native.convert_text(value_type, True, value) + b"\n")
    sys.stdout.flush()
    return 0 if all(found) else 1


def main() -> int:
    given = read_arguments()
    try:
        return get(given) if given.command == "get" else build(given)
    except FAILURES as error:
        say(error.strerror if isinstance(error, OSError) and error.strerror and not error.filename
            else str(error))
        return 2


if __name__ == "__main__":
    sys.exit(main())
