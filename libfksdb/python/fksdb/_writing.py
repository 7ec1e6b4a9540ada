"""Building files and sets."""
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, TypeVar, cast

from . import _columns, _native
from ._arguments import Item, Path, Progress, absolute, choice, number
from ._reading import Database

__all__ = ["Writer", "assemble", "build"]

NO_SYNC, COMPRESS, ONE_SHARD, FIXED = 1, 2, 4, 8
DUPLICATES = {"error": 0, "first": 1, "last": 2, "all": 3}

Started = TypeVar("Started", bound="Writer")


def pairs_of(records: Any) -> Iterable[tuple[Item, Item]]:
    """As dict() reads it, but with each value of a key that repeats."""
    if isinstance(records, Database):
        return records.records()
    if hasattr(records, "keys") and not isinstance(records, Iterator):
        if not hasattr(records, "items"):
            return ((key, records[key]) for key in records.keys())
        return cast(Iterable[tuple[Item, Item]], records.items())
    return cast(Iterable[tuple[Item, Item]], records)


class Writer(_native.Builder):
    """Builds a file or a set from records in any order, and replaces the path atomically.

    In a `with` block, the writer publishes the file when the block ends, unless it raises an
    exception. Otherwise, call finish(). Only one thread at a time may use a writer.

    compress: True, or a zstd level from 1 to 22.
    duplicates: for a duplicate key, raise an "error", or keep the "first", "last" or "all" values.
    fixed: use the layout for fixed-size records, which is smaller and faster but has no key order.
    key_type: "utf8" for str; "u32", "u64", "i32" or "i64" for int; "ip" for networks; or "hex", to
        have the commands use hexadecimal.
    value_type: any of those but "ip"; "f16", "f32" or "f64" for float; "u8" or "i8"; or a vector of
        any type of numbers, such as "f32[128]".
    metadata: a mapping of names to values, both str, of up to 1 MiB in total.
    shards: write a shard set with this many shards.
    shard: with `shards`, write only the shard with this number, as a file.
    memory, threads: the memory budget in bytes, and the maximum number of threads.
    tmpdir: the directory for temporary data.
    sync: sync the file to disk, so that a power cut cannot corrupt it.
    progress: called as progress(stage, done, total) during finish(). Raise in it to cancel.
    """

    _base = ""  # of an update

    def __init__(self, path: Path, *, compress: bool | int = False,
                 duplicates: Literal["error", "first", "last", "all"] = "error",
                 fixed: bool = False, key_type: str | None = None, value_type: str | None = None,
                 metadata: Mapping[str, str] | None = None, shards: int | None = None,
                 shard: int | None = None, memory: int | None = None, threads: int | None = None,
                 tmpdir: Path | None = None, sync: bool = True,
                 progress: Progress | None = None) -> None:
        entries = dict(metadata or {})
        types = [entries.pop(f"fksdb.{part}", None) for part in ("key_type", "value_type")]
        if not all(isinstance(text, str) for entry in entries.items() for text in entry):
            raise TypeError("the names and values of metadata must be str")
        if progress is not None and not callable(progress):
            raise TypeError("progress must be callable")
        flags = (NO_SYNC * (not sync) | COMPRESS * bool(compress)
                 | ONE_SHARD * (shard is not None) | FIXED * bool(fixed))
        self._progress = progress
        self._has_ended = False
        self._path = os.fsdecode(path)
        self._start(os.fsencode(absolute(path)), os.fsencode(self._base),
                    os.fsencode(absolute(tmpdir or "")), progress, flags,
                    number("memory", memory, 1, sys.maxsize),
                    choice("duplicates", duplicates, DUPLICATES),
                    number("threads", threads, 1, 1024),
                    number("compress", None if compress is True else compress or None, 1, 22),
                    number("shards", shards, 1, 16384), number("shard", shard, 0, 16383),
                    types[0] if key_type is None else key_type,
                    types[1] if value_type is None else value_type)
        for name, value in entries.items():
            self._set_metadata(name.encode(errors="surrogateescape"),
                               value.encode(errors="surrogateescape"))

    def update(self, records: Any = None, /, *, key: Any = None, value: Any = None,
               keys: Any = None, values: Any = None, skip_nulls: bool = False) -> None:
        """Adds pairs, the items of a mapping, or the rows of a table or of two columns.

        From a Database, it adds every value of each key. If the writer has no types and no records
        yet, those of the columns become its own.

        key, value: the names of two columns of a table: a data frame, anything that has
            __arrow_c_stream__, a dict of columns, or an iterable of such batches.
        keys, values: two columns of the same length, such as arrays. Each row of a matrix is a
            vector. With no values, they are empty.
        skip_nulls: leave out a row whose key or value is null, which is otherwise an error.
        """
        if (records is None) == (keys is None) or (records is None and (key, value) != (None, None)
                                                   or keys is None and values is not None):
            raise TypeError("give records, a table with key= and value=, or keys= and values=")
        if keys is not None:
            sources = _columns.source(keys), None if values is None else _columns.source(values)
            self._add_columns(*sources, skip_nulls, False)
        elif (key, value) != (None, None) or _columns.is_table(records):
            for batch, columns in enumerate(_columns.tables(records, key, value)):
                self._add_columns(*columns, skip_nulls, batch > 0)
        else:
            pairs = pairs_of(records)
            if isinstance(records, Database) and records._dtype() and not self._holds_changes():
                self._set_metadata(b"fksdb.value_dtype", records._dtype().encode("latin-1"))
            self._add_many((pair for pair in pairs if all(each is not None for each in pair))
                           if skip_nulls else pairs)

    def finish(self) -> None:
        """Builds the index and publishes the result. Closes the writer, even on failure."""
        try:
            self._finish(self._progress)
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Ends the build. Unless it has finished, nothing is published."""
        super().abandon()
        self._has_ended = True

    def __del__(self) -> None:
        if self._holds_changes():
            warnings.warn(f"the writer of {self._path!r} was dropped, and its records are lost; "
                          "call finish() or abandon()", RuntimeWarning, 2, self)

    def __enter__(self: Started) -> Started:
        return self

    def __exit__(self, exception: type[BaseException] | None, *details: object) -> None:
        if exception is None and not self._has_ended:
            self.finish()
        self.abandon()


def split_options(options: dict[str, Any]) -> dict[str, Any]:
    """Takes out those that are for Writer.update."""
    return {name: options.pop(name) for name in ("key", "value", "keys", "values", "skip_nulls")
            if name in options}


def build(path: Path, records: Any = None, /, **options: Any) -> None:
    """Writes what Writer.update takes, with its options and those of Writer."""
    columns = split_options(options)
    with Writer(path, **options) as writer:
        writer.update(records, **columns)


def assemble(path: Path, shards: Iterable[Path], /, *, sync: bool = True,
             progress: Progress | None = None) -> None:
    """Verifies the files that Writer(shards=, shard=) wrote, and publishes them as a set.

    Give all of a set's shards, in any order. They are linked or copied, and may then be removed.
    """
    if isinstance(shards, (str, bytes)):
        raise TypeError("expected an iterable of paths, not one path")
    _native.assemble(os.fsencode(absolute(path)), tuple(map(os.fsencode, shards)),
                     NO_SYNC * (not sync), progress)
