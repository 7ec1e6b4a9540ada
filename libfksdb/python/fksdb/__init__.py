"""Constant key/value files with lookups in constant time.

    fksdb.build("born.fksdb", {"ada": "1815", "alan": "1912"})
    with fksdb.open("born.fksdb") as db:
        db["ada"]  # b'1815'
"""
from . import _native
from ._errors import (ChangedError, ConflictError, CorruptError, DuplicateKeyError, Error,
                      NotFksdbError, OtherShardError, TooLargeError, UnorderedError,
                      UnsupportedError, WrongSizeError, WrongTypeError)
from ._reading import Database, Info, check
from ._results import Column, Rows
from ._updating import UpdateResult, diff, update, write_patch
from ._writing import Writer, assemble, build

__version__ = _native.VERSION
__all__ = ["ChangedError", "Column", "ConflictError", "CorruptError", "Database",
           "DuplicateKeyError", "Error", "Info", "NotFksdbError", "OtherShardError", "Rows",
           "TooLargeError", "UnorderedError", "UnsupportedError", "UpdateResult", "Writer",
           "WrongSizeError", "WrongTypeError", "assemble", "build", "check", "diff", "open",
           "update", "write_patch"]

open = Database

# Pickles and tracebacks name these by their public place.
for _name in __all__:
    globals()[_name].__module__ = __name__
del _name
