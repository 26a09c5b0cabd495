"""Names for the elements that an analysis adds to a model."""

from __future__ import annotations

from collections.abc import Collection
from itertools import count

from .check_values import MOST_NAME_BYTES


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """`wanted`, cut to the length that EPANET takes and numbered if it is in use."""
    suffixes = (f"_{number}" if number > 1 else "" for number in count(1))
    names = (wanted.encode()[: MOST_NAME_BYTES - len(suffix)].decode("utf-8", "ignore") + suffix for suffix in suffixes)
    return next(name for name in names if name not in taken)
