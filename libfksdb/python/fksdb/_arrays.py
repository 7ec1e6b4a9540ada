"""Answers as NumPy arrays."""
import importlib
import math
import warnings
from collections.abc import Sized
from typing import Any

from . import _columns, _native
from ._arguments import Type

__all__ = ["REQUIRED", "gather", "numbers_of", "raise_absent"]

REQUIRED: Any = object()


def numbers_of(data: memoryview, letter: str, shape: tuple[int, ...] | None) -> Any:
    """Without NumPy, a memoryview."""
    try:
        array = importlib.import_module("numpy").frombuffer(data, letter)
    except ImportError:
        return data.cast(letter)
    return array if shape is None else array.reshape(shape)


def raise_absent(keys: Any, row: int) -> None:
    if _columns.is_arrow(keys) or not hasattr(keys, "__getitem__"):
        raise KeyError(f"the key in row {row} (counted from 0)")
    raise KeyError(keys[row].tolist() if hasattr(keys[row], "dtype") else keys[row])


def exactly(numpy: Any, given: Any, dtype: Any, what: str) -> Any:
    if given.dtype == dtype or dtype.kind == "O" or given.dtype.kind not in "buifO":
        return given.astype(dtype, copy=False)
    with numpy.errstate(all="ignore"):
        cast = given.astype(dtype)
        is_same = cast.real.astype(given.dtype) == given
    if dtype.kind in "buif":
        is_same &= (cast < 0) == (given < 0)
    for floats, whole in (cast, given.dtype), (given, dtype):
        if floats.dtype.kind == "f" and whole.kind in "ui":  # out of range, a cast may give any
            wide, limits = floats.astype("f8"), numpy.iinfo(whole)
            is_same &= (wide >= float(limits.min)) & (wide < float(limits.max + 1))
    is_same |= (cast != cast) & (given != given)
    if not is_same.all():
        raise ValueError(f"{what} {given[~is_same].flat[0]} cannot be converted exactly to {dtype}")
    return cast


def default_of(numpy: Any, default: Any, dtype: Any) -> Any:
    """A float is rounded, as 0.1 has no exact form."""
    if hasattr(default, "recordmask"):
        _columns.require_unmasked(default)
    if dtype.kind not in "buif":
        return default
    given = numpy.asarray(default)
    if default is None and dtype.kind == "f":
        return math.nan
    if given.dtype.kind == dtype.kind == "f":
        with numpy.errstate(all="ignore"):
            rounded = given.astype(dtype)
        given = rounded if (numpy.isinf(rounded) == numpy.isinf(given)).all() else given
    return exactly(numpy, given, dtype, "the default")


def usual_size(db: Any, default_size: int | None, itemsize: int) -> int:
    """Of a row, where no key was found to show it; or -1 if the values differ."""
    info = db.info
    if info.record_count == 0:
        return default_size or itemsize
    size = db.view(db.take([0], values=False).key[0]).nbytes
    return int(size) if size * info.record_count == info.value_bytes else default_size or -1


def warn_of_view(numpy: Any, written: str, dtype: Any) -> None:
    if written and dtype.base.kind in "buifc" and dtype.base not in (numpy.dtype(written), "u1"):
        warnings.warn(f"the values were written as {numpy.dtype(written)}, and their bytes are "
                      f"read as {dtype.base}; gather them as they were written, and use astype()",
                      RuntimeWarning, 4)


def gather(db: _native.Reader, keys: Any, dtype: Any, default: Any, out: Any,
           return_found: bool) -> Any:
    numpy = importlib.import_module("numpy")
    if hasattr(out, "recordmask"):
        raise TypeError("out must not be a masked array; give return_found=True")
    key, value = (Type(*each) for each in db._types())
    own = numpy.dtype(f"<{value.name[0]}{value.width}" if value.width else "u1")
    if dtype is None:
        dtype = own.newbyteorder("=") if out is None else out.dtype
    wanted = numpy.dtype(dtype)
    stored = own if value.width else wanted
    if not value.width:
        warn_of_view(numpy, db._dtype(), stored)

    keys, shape = _columns.flatten(keys, key)
    if shape is None and not _columns.is_arrow(keys) and not isinstance(keys, (str, bytes)):
        keys = keys if hasattr(keys, "itemsize") else list(keys)
    if shape is None and isinstance(keys, Sized):
        shape = (len(keys),)
    size = value.size or -1
    fills_out = (out is not None and shape is not None and out.dtype == stored == wanted
                 and not stored.hasobject and out.flags.c_contiguous and out.size > 0
                 and out.shape[:len(shape)] == shape
                 and size in (-1, out.nbytes // math.prod(shape)))
    if fills_out and shape is not None:
        size = out.nbytes // math.prod(shape)
    data, marks, size = db._gather(_columns.key_source(keys, key, False), size,
                                   out if fills_out else None)

    shape = (len(marks),) if shape is None else shape
    found = numpy.frombuffer(marks, bool).reshape(shape)
    has_all = bool(found.all())
    if not has_all and default is REQUIRED and not return_found:
        raise_absent(keys, int(found.argmin()))
    if size < 0:
        has_row = default is not REQUIRED and numpy.ndim(default) > 0
        size = usual_size(db, numpy.shape(default)[-1] * stored.base.itemsize if has_row else None,
                          stored.itemsize)
        if size < 0 < len(marks):
            raise ValueError("the values differ in size, and none was found; give a row as default")
        size = max(size, 0)
        data = memoryview(bytearray(size * len(marks)))
    if stored.itemsize == 0 or size % stored.itemsize != 0:
        raise ValueError(f"values of {size} bytes cannot be read as {stored}")

    rows = out
    if not fills_out:
        rows = numpy.frombuffer(data, stored).reshape(*shape, size // stored.itemsize,
                                                      *stored.shape)
        rows = exactly(numpy, rows, wanted, "the value") if value.width else rows
    if not has_all and default is not REQUIRED:
        rows[~found] = default_of(numpy, default, rows.dtype)
    if out is not None and not fills_out:
        if out.shape[:len(shape)] != shape or out.size != rows.size:
            raise ValueError(f"out has the shape {out.shape}, but the rows have {rows.shape}")
        out[...] = exactly(numpy, rows, out.dtype, "the value").reshape(out.shape)
        rows = out
    return (rows, found) if return_found else rows
