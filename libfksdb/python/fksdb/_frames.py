"""Libraries of data frames that take a database for a dict before they look for Arrow's stream.

polars.DataFrame() reads any Mapping as one of names to columns, and would make a column of each
key. So to that constructor alone, a database is the mapping of its two columns.
"""
import sys
import threading
import types
from typing import Any

__all__ = ["POLARS", "caller", "polars_columns", "take_polars_columns"]

POLARS = "polars._utils.construction.dataframe"
LAST = threading.local()  # Polars asks several times, and last for the items


def caller() -> str:
    """The name of the module that called this function's caller."""
    frame = sys._getframe(1).f_back
    return str(frame.f_globals.get("__name__")) if frame else ""


def polars_columns(db: Any) -> dict[str, Any]:
    if getattr(LAST, "db", None) is not db:
        table = types.SimpleNamespace(__arrow_c_stream__=db.__arrow_c_stream__)
        LAST.columns, LAST.db = sys.modules["polars"].DataFrame(table).to_dict(), db
    return dict(LAST.columns)


def take_polars_columns(db: Any) -> dict[str, Any]:
    try:
        return polars_columns(db)
    finally:
        vars(LAST).clear()
