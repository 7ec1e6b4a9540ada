"""What the extension asks of arrays."""
import sys
from typing import Any


def require_unmasked(given: Any) -> None:
    """The extension asks this of a masked array."""
    if sys.modules["numpy"].ma.is_masked(given):
        raise ValueError("it has masked items; use filled() to say what they stand for")
