"""Finding the rows in lists, arrays, tensors, data frames and whatever speaks Arrow."""
import contextlib
import importlib
import itertools
import numbers
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ._arguments import Source, Type

__all__ = ["as_array", "flatten", "is_arrow", "is_table", "key_source", "source", "tables"]

Shape = tuple[int, ...]


def is_arrow(given: Any) -> bool:
    return hasattr(given, "__arrow_c_stream__") or hasattr(given, "__arrow_c_array__")


def is_table(given: Any) -> bool:
    kind = type(given)
    if is_arrow(given) or hasattr(kind, "iloc"):
        return hasattr(kind, "columns") or hasattr(kind, "schema") or not hasattr(kind, "__len__")
    return False


def is_pandas(given: Any) -> bool:
    """A Series, an Index or an array of its own. NumPy would make floats of integers with nulls."""
    return type(given).__module__.partition(".")[0] == "pandas" and getattr(given, "ndim", 0) == 1


def require_unmasked(given: Any) -> None:
    """The extension asks this of a masked array."""
    if sys.modules["numpy"].ma.is_masked(given):
        raise ValueError("it has masked items; use filled() to say what they stand for")


def as_array(given: Any) -> Any:
    """A NumPy array over the memory of an array or a tensor, or None for anything else."""
    if isinstance(given, (list, tuple)) or is_arrow(given) or is_pandas(given):
        return None
    if not hasattr(given, "__array__") and not hasattr(given, "__dlpack__"):
        return None
    numpy = importlib.import_module("numpy")
    if isinstance(given, numpy.ndarray):
        return numpy.asarray(given) if isinstance(given, numpy.matrix) else given
    given = given.detach() if hasattr(given, "detach") else given
    return numpy.asarray(given) if hasattr(given, "__array__") else numpy.from_dlpack(given)


def type_of(item: Any) -> str:
    """That suits a column of objects which starts with this one."""
    if isinstance(item, str):
        return "utf8"
    if isinstance(item, bool):
        raise TypeError("this is a column of booleans; cast it to integers if that is meant")
    if isinstance(item, numbers.Real):
        return "i64" if isinstance(item, numbers.Integral) else "f64"
    if getattr(item, "ndim", 0) == 1 and getattr(item.dtype, "kind", "") in ("u", "i", "f"):
        width = 4 if item.dtype.kind != "f" and item.itemsize == 2 else item.itemsize
        return f"{item.dtype.kind}{8 * width}[{len(item)}]"
    if isinstance(item, (list, tuple)) and item:
        is_whole = all(isinstance(each, numbers.Integral) for each in item)
        return f"{'i64' if is_whole else 'f64'}[{len(item)}]"
    return "text"


def from_objects(given: Iterable[Any]) -> Source:
    rest, nulls, item = iter(given), 0, None
    for item in rest:
        if item is not None:
            rest = itertools.chain([item], rest)
            break
        nulls += 1
    return "objects", itertools.chain(itertools.repeat(None, nulls), rest), True, type_of(item)


def from_array(array: Any) -> Source:
    numpy = sys.modules["numpy"]
    if array.dtype.kind in "bcmM":
        raise TypeError(f"the column has the dtype {array.dtype}; cast it to numbers or text")
    if array.ndim > 2:
        array = array.reshape(len(array), -1)
    if array.dtype.kind not in "uifSUV" or array.dtype.hasobject or array.dtype.char == "g":
        return from_objects(array)
    validity = None
    if hasattr(array, "recordmask"):
        mask = numpy.ma.getmaskarray(array)
        validity = numpy.packbits(~(mask.any(1) if mask.ndim > 1 else mask), bitorder="little")
        array = array.data
    if array.ndim == 2 and array.shape[1] == 1 and array.dtype.kind in "SUV":
        array = array[:, 0]
    return "buffer", array.view(f"V{array.itemsize}") if array.dtype.names else array, validity


def from_arrow(given: Any, choose: object) -> Source:
    if hasattr(given, "__arrow_c_stream__"):
        return "arrow", choose, given.__arrow_c_stream__()
    return "arrow", choose, *given.__arrow_c_array__()


def only_column(names: list[str] | None) -> tuple[int]:
    if names is not None and len(names) != 1:
        raise TypeError(f"expected one column, not a table of {names}")
    return (-1 if names is None else 0,)


def from_pandas(series: Any) -> Source:
    """Its way to Arrow needs pyarrow, and would take a NaN inside a vector for a null."""
    if series.dtype != object and is_arrow(series):
        with contextlib.suppress(ImportError):
            return from_arrow(series, only_column)
    if isinstance(series.dtype, sys.modules["numpy"].dtype) and not series.hasnans:
        return from_array(series.to_numpy())
    return from_objects(series.astype(object).to_numpy(na_value=None))


def source(given: Any) -> Source:
    """For one column, in which None is a null."""
    if isinstance(given, (str, bytes)):
        raise TypeError("expected an iterable of keys, not one key")
    if isinstance(given, (list, tuple, Mapping)):
        return from_objects(given)
    if is_pandas(given):
        return from_pandas(sys.modules["pandas"].Series(given, copy=False))
    if hasattr(given, "to_list") and str(getattr(given, "dtype", "")) == "Object":
        return from_objects(given)  # Polars would export their addresses as bytes
    if is_arrow(given):
        return from_arrow(given, only_column)
    if (array := as_array(given)) is not None:
        return from_array(array)
    try:
        view = memoryview(given)
    except TypeError:
        return from_objects(given)
    return from_objects(view) if view.format == "?" else ("buffer", view, None)


def has_rows_for_keys(array: Any, key: Type) -> bool:
    return array.dtype.kind in "buif" and not key.width and key.name != "ip"


def flatten(keys: Any, key: Type) -> tuple[Any, Shape | None]:
    """Lines up the keys of an array of any shape, and gives that shape."""
    array = as_array(keys)
    if array is None:
        return keys, None
    if array.ndim > 1 and has_rows_for_keys(array, key):
        return array.reshape(-1, array.shape[-1]), array.shape[:-1]
    return array.reshape(-1), array.shape


def key_source(keys: Any, key: Type, takes_none: bool) -> Source:
    """For keys to look up, which have been flattened. Numbers may be taken as their memory."""
    is_memory = hasattr(keys, "__array_interface__") and as_array(keys) is not None and (
        has_rows_for_keys(keys, key) and (keys.ndim, keys.dtype.char) != (2, "B")
        or keys.dtype.kind in "cmM" and not takes_none)
    if is_memory or isinstance(keys, Mapping) or (isinstance(keys, (list, tuple, Iterator))
                                                  and not is_arrow(keys)):
        return "objects", iter(keys), takes_none, ""
    return source(keys)


def pick(names: list[Any], key: Any, value: Any) -> tuple[int, ...]:
    """The places of the key's column and of any value's."""
    if key is None and names != ["key", "value"]:
        raise TypeError(f"say which of the table's columns {names} to use, with key= and value=")
    wanted = ["key" if key is None else key]
    others = [name for name in names if name not in wanted]
    if value is None and wanted[0] in names and len(others) > 1:
        raise TypeError(f"say which of the table's columns {others} to use, with value=")
    wanted += others[:1] if value is None else [value]
    for name in wanted:
        if names.count(name) != 1:
            raise ValueError(f"{names.count(name)} columns are named {name!r}, among {names}")
    return tuple(map(names.index, wanted))


def tables(given: Any, key: Any, value: Any) -> Iterator[tuple[Source, Source | None]]:
    """The keys and the values of a table, or of each of an iterable of tables."""
    chosen: list[Any] = []

    def choose(names: list[Any] | None) -> tuple[int, ...]:
        if names is None:
            raise TypeError("this is one column, and no table; give it as keys=")
        places = pick(names, key, value)
        own = [names[place] for place in places]
        if own != (chosen or own):
            raise ValueError(f"the first table has the columns {chosen}, but a later one {own}")
        chosen[:] = own
        return places

    is_one = is_arrow(given) or is_table(given) or isinstance(given, Mapping)
    for table in [given] if is_one else given:
        if hasattr(type(table), "iloc"):  # pandas would convert all of its columns
            table = table.reset_index() if key is not None and key not in table.columns else table
            columns = [table.iloc[:, place] for place in choose(list(table.columns))]
        elif hasattr(type(table), "to_series"):  # of Polars
            columns = list(map(table.to_series, choose(table.columns)))
        elif is_arrow(table):
            yield from_arrow(table, choose), None
            continue
        elif isinstance(table, Mapping):
            columns = [list(table.values())[place] for place in choose(list(table))]
        else:
            raise TypeError(f"key= and value= need a table, not {type(table).__name__}")
        yield source(columns[0]), source(columns[1]) if len(columns) > 1 else None
