"""What reading and writing take alike."""
import dataclasses
import operator
import os
from collections.abc import Callable
from typing import Any

from ._urls import is_spoilt_url, is_url, shown

__all__ = ["Item", "Path", "Progress", "Source", "Type", "absolute", "choice", "local", "number"]

Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Progress = Callable[[str, int, int], object]

# What a key or a value is depends on the types of the file, which a type checker cannot see.
Item = Any

# Where the extension finds a column's rows. native/source.c lists the forms.
Source = tuple[object, ...]


@dataclasses.dataclass(frozen=True)
class Type:
    """The fields of the library's fksdb_type."""
    name: str
    kind: int
    width: int
    length: int

    @property
    def size(self) -> int:
        """Of a number or a vector, and otherwise 0."""
        return self.width * max(self.length, 1)


def local(path: Path) -> str:
    text = os.fsdecode(path)
    if is_url(text):
        raise ValueError(f"{shown(text)} is a URL, which only fksdb.open() reads")
    if is_spoilt_url(text):
        raise ValueError("the path looks like a URL; give that as a str, and to fksdb.open() alone")
    return text


def absolute(path: Path) -> str:
    """os.path.abspath would misread `link/..`."""
    text = local(path)
    return text if os.path.isabs(text) or not text else os.path.join(os.getcwd(), text)


def number(name: str, value: int | None, least: int, most: int) -> int:
    """None stands for the default, which the library knows as 0."""
    if value is not None and not least <= operator.index(value) <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return 0 if value is None else operator.index(value)


def choice(name: str, value: object, choices: dict[Any, int]) -> int:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return choices[value]
