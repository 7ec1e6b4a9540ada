"""What lookup() and take() give: columns in Arrow's layout."""
import importlib
import operator
from collections.abc import Iterator
from typing import Any

from . import _native
from ._arguments import Item

__all__ = ["Column", "Rows"]


class Column:  # Polars would read a Sequence item by item
    """An Arrow array, as for pyarrow.array() or polars.Series(). It also acts like a list."""

    def __init__(self, items: _native.Array) -> None:
        self._items = items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, row: Any) -> Item:
        if isinstance(row, slice):
            return [self._items[each] for each in range(len(self))[row]]
        return self._items[operator.index(row)]

    def __iter__(self) -> Iterator[Item]:
        return map(self._items.__getitem__, range(len(self)))

    @property
    def null_count(self) -> int:
        """How many of its rows are null."""
        return self._items.count_nulls()

    def to_pylist(self) -> list[Item]:
        """The rows, with None for a null."""
        return list(self)

    def to_pandas(self) -> Any:
        """An array of pandas, which has nulls but no index to be aligned by. It needs pyarrow."""
        pandas, pyarrow = map(importlib.import_module, ("pandas", "pyarrow"))
        return pandas.arrays.ArrowExtensionArray(pyarrow.array(self))

    def __array__(self, dtype: Any = None, copy: object = None) -> Any:
        """Of objects, so that a null turns no integer into a float."""
        rows = importlib.import_module("numpy").fromiter(self, object, len(self))
        return rows if dtype is None else rows.astype(dtype)

    def __arrow_c_array__(self, requested_schema: object = None) -> tuple[object, object]:
        return self._items.export()

    def __repr__(self) -> str:
        shown = ", ".join(map(repr, self[:5])) + ", ..." * (len(self) > 5)
        return f"<fksdb.Column of {len(self)}: {shown}>"


class Rows:
    """An Arrow table of the columns key and value. Iterating over it gives pairs."""

    def __init__(self, keys: _native.Array, values: _native.Array) -> None:
        self.key, self.value = Column(keys), Column(values)

    def __len__(self) -> int:
        return len(self.key)

    def __iter__(self) -> Iterator[tuple[Item, Item]]:
        return zip(self.key, self.value)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return _native.stream(self.key._items, self.value._items)
