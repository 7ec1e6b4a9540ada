"""Opening and checking."""
import array
import contextlib
import dataclasses
import errno
import mmap
import os
import sys
import warnings
import weakref
from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping, ValuesView
from typing import Any, Literal, TypeVar

from . import _arrays, _columns, _frames, _native, _ranges
from ._arguments import Item, Path, Progress, Source, Type, absolute, choice, local, number
from ._arrays import REQUIRED
from ._errors import ChangedError, Error, NotFksdbError, WrongTypeError
from ._results import Column, Rows
from ._urls import is_url, shown

__all__ = ["Database", "Info", "check"]

KEYS, VALUES, ITEMS, RECORDS = range(4)
VERIFY, COPY, IS_SET = 1, 2, 512
PREFAULT = {None: 0, "index": 4, "all": 8}
LOCK = {None: 0, "index": 16, "all": 32}
READ_AHEAD = {None: 0, False: 128, True: 256}
NOT_A_FILE = None, errno.ENOENT, errno.EISDIR, errno.EACCES
MAGIC = b"\x89FKSDB\r\n"
Opened = TypeVar("Opened", bound="Database")

# Through these, a pickle reaches content that its path no longer has, in a forked process too.
OPEN: weakref.WeakValueDictionary[int, "Database"] = weakref.WeakValueDictionary()


@dataclasses.dataclass(frozen=True)
class Info:
    """Statistics of a file. For a shard set, they are sums over the open shards."""
    format_version: int
    is_compressed: bool
    is_fixed: bool
    is_set: bool
    shard_count: int
    key_count: int
    record_count: int
    key_bytes: int
    value_bytes: int
    file_bytes: int
    checksum: int


class Database(_native.Reader, Mapping[Item, Item]):
    """A file or a shard set, as a read-only mapping from each key to its first value.

    Pass keys as bytes-like objects or str. Keys and values are returned as bytes. If the file gives
    them a type, they are int, float, a list of numbers, or str instead. Threads and forked
    processes may share a database, and a pickled database reopens its path.

    In place of a path it takes a file's bytes, as bytes, a bytearray, a memoryview or an mmap. They
    are not copied, and must not change. It also takes a URL, such as "s3://bucket/users.fksdb", and
    then fetches only the pages that it needs, through fsspec.

    verify: verify every checksum first. Without this, a lookup in a corrupt file may be wrong.
    copy: read the file into private memory, so that overwriting it in place does no harm.
    prefault: load the "index", or "all" of the file, into the page cache now.
    lock: lock the "index", or "all" of the file, in memory.
    read_ahead: turn read-ahead on or off. By default it is on if the file fits in memory.
    shards: open only the shards with these numbers.
    max_decoded_size: refuse to decompress a value of more than this many bytes.
    raw: ignore the file's types, and use bytes for all keys and values.
    key_type, value_type: the types to read a file with that has none, such as "utf8".
    storage_options: for a URL, the options of fsspec's file system, such as its credentials.
    cache_size: for a URL, how many bytes of pages to keep. The default is 64 MiB.
    """

    def __init__(self, path: Path | bytearray | memoryview | mmap.mmap, *, verify: bool = False,
                 copy: bool = False, prefault: Literal["index", "all"] | None = None,
                 lock: Literal["index", "all"] | None = None, read_ahead: bool | None = None,
                 shards: Iterable[int] | None = None, max_decoded_size: int | None = None,
                 raw: bool = False, key_type: str | None = None,
                 value_type: str | None = None,
                 storage_options: Mapping[str, Any] | None = None,
                 cache_size: int | None = None) -> None:
        chosen = None if shards is None else [number("a shard", each, 0, 16383) for each in shards]
        flags = (VERIFY * bool(verify) | COPY * bool(copy) | choice("prefault", prefault, PREFAULT)
                 | choice("lock", lock, LOCK) | choice("read_ahead", read_ahead, READ_AHEAD))
        self._options: dict[str, Any] = dict(
            verify=verify, copy=copy, prefault=prefault, lock=lock, read_ahead=read_ahead,
            shards=chosen, max_decoded_size=max_decoded_size, raw=raw, key_type=key_type,
            value_type=value_type, storage_options=dict(storage_options or {}),
            cache_size=cache_size)
        settings: tuple[Any, ...] = (
            number("max_decoded_size", max_decoded_size, 1, 1 << 30),
            number("cache_size", cache_size, 1, sys.maxsize),
            None if chosen is None else array.array("I", chosen).tobytes(),
            *(name or ("text" if raw else None) for name in (key_type, value_type)))
        self._fetcher: Any = None
        if isinstance(path, str) and is_url(path):
            self._path = self._real_path = path
            self._open_url(flags, settings)
        elif isinstance(path, (str, os.PathLike)) or isinstance(path, bytes) and not (
                path.startswith(MAGIC) or b"\0" in path):
            self._path = absolute(path)
            self._real_path = os.path.realpath(self._path)
            self._open(os.fsencode(self._path), flags, *settings)
        else:
            self._path = self._real_path = ""
            self._open(memoryview(path), flags, *settings)
        if key_type or value_type:
            self._review_types()
        OPEN[id(self)] = self

    def _open_url(self, flags: int, settings: tuple[Any, ...]) -> None:
        """A server has no one way to say that a URL is a directory, so this tries both."""
        from ._remote import Fetcher
        self._fetcher = Fetcher(self._path, self._options["storage_options"])
        place = self._fetcher, shown(self._path).encode(errors="backslashreplace")
        failure: Exception | None = None
        if self._options["shards"] is None and not self._path.partition("?")[0].endswith("/"):
            try:
                return self._open(place, flags, *settings)
            except (OSError, NotFksdbError) as error:
                if getattr(error, "errno", None) not in NOT_A_FILE:
                    raise
                failure = error
        try:
            return self._open(place, flags | IS_SET, *settings)
        except (OSError, NotFksdbError) as error:
            no_set = errno.ENOENT, errno.ENOTDIR, getattr(failure, "errno", errno.ENOENT)
            if failure is None or isinstance(error, OSError) and (
                    "fksdb.manifest" in self._fetcher.versions or error.errno not in no_set):
                raise
        raise failure

    def _again(self) -> "Database":
        """What its place holds now, with no types."""
        return Database(self._path or self._buffer(), raw=True, shards=self._options["shards"],
                        storage_options=self._options.get("storage_options"))

    def _review_types(self) -> None:
        """A type that is given converts nothing, so the bytes must be that already."""
        info, metadata = self.info, self.metadata
        totals = info.key_bytes, info.value_bytes
        for part, fields, total in zip(("key_type", "value_type"), self._types(), totals):
            given, own = Type(*fields), metadata.get(f"fksdb.{part}", "text")
            if given.name in (own, "text", "hex"):
                continue
            if own not in ("text", "hex") or given.name == "ip":
                raise WrongTypeError(f"the file's {part} is {own}, and not {given.name}")
            written = self._dtype() if part == "value_type" and given.width else ""
            if written not in ("", f"<{given.name[0]}{given.width}") and given.name[:2] != "u8":
                warnings.warn(f"the values were written with the dtype {written}, and value_type= "
                              "does not convert them", RuntimeWarning, 3)
            if given.size and total != given.size * info.record_count:
                raise WrongTypeError(f"the file's bytes do not have the size of {part}="
                                     f"{given.name!r}; to convert text, build it with that type")
            if given.width > 1 and info.record_count and self._holds_text(part):
                warnings.warn(f"the file seems to hold numbers as text, which {part}= does not "
                              "convert; build it with that type", RuntimeWarning, 3)

    def _holds_text(self, part: str) -> bool:
        with self._again() as db:
            return not db.at(0)[part == "value_type"].strip(b"+-.,0123456789e ")

    @property
    def path(self) -> str:
        """The absolute path or the URL that was opened, or "" for a buffer."""
        return self._path

    @property
    def info(self) -> Info:
        """The counts, the sizes, and a checksum that identifies the whole content."""
        version, compressed, fixed, is_set, *counts = array.array("Q", self._facts())
        return Info(version, bool(compressed), bool(fixed), bool(is_set), *counts)

    @property
    def metadata(self) -> dict[str, str]:
        """A copy of the metadata. Bytes that are not UTF-8 are kept as surrogates."""
        return {name.decode(errors="surrogateescape"): value.decode(errors="surrogateescape")
                for name, value in self._metadata() if name != b"fksdb.value_dtype"}

    def __iter__(self) -> Iterator[Item]:
        if _frames.caller() == _frames.POLARS:
            return iter(_frames.polars_columns(self))
        return self._scan(KEYS, None, None, None)

    def keys(self) -> KeysView[Item]:
        """Each key once."""
        if _frames.caller() == _frames.POLARS:
            return _frames.polars_columns(self).keys()
        if _frames.caller().startswith("pandas.") and self._types()[0][0] in ("text", "hex", "ip"):
            warnings.warn("pandas matches only keys that are spelled as this file gives them, so "
                          "it misses str for bytes, and addresses; use db.lookup(series), or "
                          "open the file with key_type='utf8'", RuntimeWarning, 2)
        return Keys(self)

    def values(self) -> ValuesView[Item]:
        """The first value of each key."""
        if _frames.caller() == _frames.POLARS:
            return _frames.polars_columns(self).values()
        return Values(self)

    def items(self, *, prefix: Item = None, start: Item = None, stop: Item = None) -> Any:
        """Each key and its first value, in key order, or by position in the fixed layout.

        With any argument, returns an iterator over only those keys that start with `prefix`, are at
        least `start`, and are less than `stop`.
        """
        if _frames.caller() == _frames.POLARS:
            return _frames.take_polars_columns(self).items()
        if prefix is None and start is None and stop is None:
            return Items(self)
        return self._scan(ITEMS, *_ranges.bounds(self, prefix, start, stop))

    def records(self, *, prefix: Item = None, start: Item = None,
                stop: Item = None) -> Iterator[tuple[Item, Item]]:
        """Like items(), but yields a pair for every value of a key."""
        return self._scan(RECORDS, *_ranges.bounds(self, prefix, start, stop))

    def _line_up(self, keys: Any, takes_none: bool) -> tuple[Source, Any, tuple[int, ...] | None]:
        key = Type(*self._types()[0])
        keys, shape = _columns.flatten(keys, key)
        return _columns.key_source(keys, key, takes_none), keys, shape

    def _one_column(self, keys: Any, takes_none: bool) -> Source:
        if type(keys) is list:
            return "objects", iter(keys), takes_none, ""
        source, keys, shape = self._line_up(keys, takes_none)
        if shape is not None and shape[:1] != (len(keys),):
            raise ValueError(f"the keys must be one column, not an array of the shape {shape}")
        return source

    def get_many(self, keys: Iterable[Item], /) -> list[Item]:
        """A list of the first values of the keys, with None for an absent one."""
        return self._get_many(self._one_column(keys, False))

    def lookup(self, keys: Any, /) -> Column:
        """The first values of a column of keys, as an Arrow array.

        A row is null where its key is absent or null. Here and in the calls below, the keys may be
        an Arrow array or stream, a Series of pandas or Polars, an array, a tensor or an iterable.
        """
        return Column(self._lookup(self._one_column(keys, True)))

    def gather(self, keys: Any, dtype: Any = None, *, default: Any = REQUIRED, out: Any = None,
               return_found: bool = False) -> Any:
        """The values of the keys as one NumPy array, with the keys' shape and an axis for the row.

        Numbers and vectors have the file's own dtype, or are converted exactly to `dtype`. Other
        values must all have one size, and their bytes are read as `dtype`, by default uint8.

        default: a number or a row for an absent key, which otherwise raises KeyError.
        out: an array to fill and return.
        return_found: also return an array that tells which keys were found. With no default, the
            rows of the others are zeroes.
        """
        return _arrays.gather(self, keys, dtype, default, out, return_found)

    def contains_many(self, keys: Any, /) -> Any:
        """An array of bool in the shape of the keys, or without NumPy a memoryview."""
        source, _, shape = self._line_up(keys, True)
        return _arrays.numbers_of(self._contains_many(source), "?", shape)

    def index_many(self, keys: Any, /, *, default: int = REQUIRED) -> Any:
        """The positions of the keys, as int64, likewise.

        An absent key raises KeyError, unless `default` gives a number for it.
        """
        source, keys, shape = self._line_up(keys, True)
        positions = self._index_many(source, -1 if default is REQUIRED else default)
        # No position has a last byte of all ones.
        signs = bytes(positions[7 if sys.byteorder == "little" else 0::8])
        if default is REQUIRED and 255 in signs:
            _arrays.raise_absent(keys, signs.index(255))
        return _arrays.numbers_of(positions, "q", shape)

    def take(self, positions: Any, /, *, values: bool = True) -> Rows:
        """The keys at a column of positions, with their first values, as an Arrow table.

        A negative position counts from the end. With values=False, none is read, and all are null.
        """
        return Rows(*self._take(_columns.source(positions), values))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Every record, as the columns key and value."""
        return self._stream()

    def refreshed(self: Opened) -> Opened:
        """Returns this database if its file is unchanged, or else opens and verifies the new file.

        Use it as `db = db.refreshed()`. The old database keeps working for code that still has it.
        """
        if not self._path:
            return self
        with self._again() as now:
            if not hasattr(self, "_missing") and now._identity() == self._identity() and not (
                    now._fetcher and (self._fetcher.differs_from(now._fetcher)
                                      or self._has_changed())):
                return self
        fresh = type(self).__new__(type(self))
        Database.__init__(fresh, self._path, **dict(self._options, verify=True))
        vars(fresh).update(self._state(), _options=self._options)
        return fresh

    def _state(self) -> dict[str, Any]:
        """What the caller or a subclass has added."""
        return {name: value for name, value in vars(self).items()
                if name not in ("_path", "_real_path", "_options", "_fetcher", "_missing")}

    def __enter__(self: Opened) -> Opened:
        self._handle()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        checksum = vars(self).get("_missing") or self._identity()
        return reopen, (type(self), self._path or self._buffer(), self._options, checksum,
                        self._real_path), self._state()

    def __repr__(self) -> str:
        if self.closed or hasattr(self, "_missing"):
            state = "closed" if self.closed else "gone"
        else:
            state = "remote" if self._fetcher else f"{len(self)} keys"
        return f"<fksdb.Database {shown(self._path)!r}, {state}>"


class Keys(KeysView[Item]):
    _mapping: Database

    def __iter__(self) -> Iterator[Item]:
        return self._mapping._scan(KEYS, None, None, None)


class Values(ValuesView[Item]):
    _mapping: Database

    def __iter__(self) -> Iterator[Item]:
        return self._mapping._scan(VALUES, None, None, None)


class Items(ItemsView[Item, Item]):
    _mapping: Database

    def __iter__(self) -> Iterator[tuple[Item, Item]]:
        return self._mapping._scan(ITEMS, None, None, None)


def share_open(db: Database, path: str, options: dict[str, Any], checksum: int) -> bool:
    for reference in OPEN.valuerefs():
        other = reference()
        with contextlib.suppress(ValueError, Error, OSError):  # it is closed, or gone itself
            if other is not None and (other._path, other._options, other._identity()) == (
                    path, options, checksum):
                db._share(other._handle())
                db._path, db._real_path, db._options = path, other._real_path, options
                db._fetcher = other._fetcher
                OPEN[id(db)] = db
                return True
    return False


def reopen(kind: type[Database], path: str, options: dict[str, Any], checksum: int,
           real_path: str = "") -> Database:
    """Pickles name this function, so it keeps its place and its parameters.

    It never raises: a Pool waits for ever for a task that cannot be unpickled.
    """
    db = kind.__new__(kind)
    failures: list[Exception] = []
    if share_open(db, path, options, checksum):
        return db
    for place in dict.fromkeys([path, real_path or path]):
        try:
            Database.__init__(db, place, **options)
            if db._identity() == checksum:
                db._path = path if db._path else ""
                return db
            raise ChangedError(f"{shown(path)!r} has changed since this database was opened and "
                               "pickled")
        except Exception as failure:
            failures.append(failure.with_traceback(None))
    db._fail(type(failures[0]), failures[0].args)
    vars(db).update(_path=path, _real_path=real_path, _options=options, _missing=checksum)
    return db


def check(path: Path, *, quick: bool = False, progress: Progress | None = None,
          threads: int | None = None) -> None:
    """Verifies a file or a set, and raises CorruptError at the first problem.

    If `quick` is true, only the checksums are verified. `progress` and `threads` work as they do
    for Writer.
    """
    _native.check(os.fsencode(local(path)), quick, progress, number("threads", threads, 1, 1024))
