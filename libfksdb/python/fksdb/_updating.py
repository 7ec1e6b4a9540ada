"""Updating a file or a set, and comparing two."""
import dataclasses
import os
from collections.abc import Iterable, Iterator
from typing import Any

from . import _native
from ._arguments import Item, Path, Progress, absolute
from ._reading import Database
from ._writing import COMPRESS, NO_SYNC, Writer, split_options

__all__ = ["UpdateResult", "diff", "update", "write_patch"]

STORAGE_OPTIONS = {"compress", "fixed", "shards", "metadata", "key_type", "value_type"}


@dataclasses.dataclass(frozen=True)
class UpdateResult:
    """How many keys an update changed, and whether its patch had been applied already."""
    added: int
    replaced: int
    deleted: int
    not_found: int
    already_applied: bool


def handle_of(source: Database | Path, raw: bool = False) -> object:
    return (source if isinstance(source, Database) else Database(source, raw=raw))._handle()


def update(path: Path, changes: Any = None, /, *, delete: Iterable[Item] = (),
           patch: Database | Path | None = None, output: Path | None = None,
           **options: Any) -> UpdateResult:
    """Changes some keys of a file or a set, keeps all else, and replaces the path atomically.

    The changes are what Writer.update takes, with its options. A key among them replaces all of
    that key's old values. The compression, layout, shards, types and metadata stay as they are,
    unless the options of Writer give them anew. Updates of one path wait for each other, and
    `changes` and `delete` are read only once it is this one's turn.

    delete: keys to leave out, even if they are in `changes`.
    patch: take the changes from a file that write_patch() or `fksdb-diff -o` wrote.
    output: write the result here, and leave `path` as it is.
    """
    if isinstance(delete, (str, bytes, bytearray, memoryview)):
        raise TypeError("delete takes a collection of keys; put a single key in a list")
    columns = split_options(options)
    if patch is not None and (changes is not None or columns or delete != ()):
        raise ValueError("a patch must be the only change of an update")
    if isinstance(changes, Database) and "fksdb.patch" in changes.metadata:
        raise ValueError("the changes are a patch; pass it as patch=")
    for name, field in ("compress", "is_compressed"), ("fixed", "is_fixed"):
        if not options.get(name, True) and getattr(Database(path, raw=True).info, field):
            raise ValueError(f"an update cannot turn {name} off; build the file anew")
    writer = Writer.__new__(Writer)
    writer._base = absolute(path) or "."
    try:
        Writer.__init__(writer, path if output is None else output, **options)
        if patch is not None:
            writer._add_patch(handle_of(patch), writer._progress)
        if changes is not None or columns:
            writer.update(changes, **columns)
        for key in delete:
            writer.delete(key.as_py() if hasattr(key, "as_py") else key)
        already_applied = writer._result()[-1]
        if not already_applied or output is not None or STORAGE_OPTIONS & options.keys():
            writer._finish(writer._progress)
        return UpdateResult(*writer._result())
    finally:
        writer.abandon()


def diff(old: Database | Path, new: Database | Path,
         /) -> Iterator[tuple[Item, list[Item], list[Item]]]:
    """Yields (key, old values, new values) for each key whose values differ.

    The old values of an added key are [], and so are the new values of a removed key. The keys come
    in order, unless a file has the fixed layout. Metadata is not compared.
    """
    return _native.diff(handle_of(old), handle_of(new))


def write_patch(path: Path, old: Database | Path, new: Database | Path, /, *, sync: bool = True,
                progress: Progress | None = None) -> None:
    """Writes what update(patch=path) needs to turn the records and metadata of old into new's."""
    if os.path.exists(path) and os.path.getsize(path) > 0:
        if "fksdb.patch" not in Database(path, raw=True).metadata:
            raise FileExistsError(f"{os.fsdecode(path)!r} is not a patch, and would be lost")
    _native.write_patch(os.fsencode(absolute(path)), handle_of(old, True), handle_of(new, True),
                        COMPRESS | NO_SYNC * (not sync), progress)
