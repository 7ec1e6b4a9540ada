"""The bounds of a scan, for keys of each type."""
import re
from typing import Any

from ._arguments import Item, Type

__all__ = ["bounds"]

Bounds = tuple[Item, Item, Item]


def hex_bounds(db: Any, prefix: Item, start: Item, stop: Item) -> Bounds:
    """A str stands for its own bytes if the file has those, and else is read as hex."""
    def is_hex(text: Item, digits: str) -> bool:
        return isinstance(text, str) and re.fullmatch(f"({digits})+", text, re.I) is not None

    start, stop = (bytes.fromhex(bound) if is_hex(bound, "[0-9a-f]{2}") and bound.encode() not in db
                   else bound for bound in (start, stop))
    start, stop = (bound.encode() if isinstance(bound, str) else bound for bound in (start, stop))
    if not is_hex(prefix, "[0-9a-f]") or any(db._scan(0, prefix.encode(), None, None)):
        return prefix.encode() if isinstance(prefix, str) else prefix, start, stop
    if len(prefix) % 2 == 0:
        return bytes.fromhex(prefix), start, stop
    least = bytes.fromhex(prefix + "0")
    if least[-1] < 0xf0:
        end = least[:-1] + bytes([least[-1] + 16])
        stop = end if stop is None else min(bytes(stop), end)
    return least[:-1], least if start is None else max(bytes(start), least), stop


def bounds(db: Any, prefix: Item, start: Item, stop: Item) -> Bounds:
    key = Type(*db._types()[0])
    if prefix is not None and (key.width or key.name == "ip"):
        raise TypeError("keys that are numbers or networks have no prefix; use start and stop")
    is_signed = key.name[0] == "i"
    if key.width and stop == 1 << 8 * key.width - is_signed:  # just past the greatest key
        return None, -stop * is_signed if start is None else start, None
    return hex_bounds(db, prefix, start, stop) if key.name == "hex" else (prefix, start, stop)
