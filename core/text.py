"""Wording of messages: translation, numbers, lists and times."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import Callable

_translate: Callable[[str], str] = str


def set_translator(translate: Callable[[str], str]) -> None:
    """Let the host program translate what `tr` is given."""
    global _translate
    _translate = translate


def tr(text: str, /, **values: object) -> str:
    """Translate `text`, then fill its `{fields}`."""
    translated = _translate(text)
    return translated.format(**values) if values else translated


def _local(key: str, english: str) -> str:
    """For a convention that has no sentence to be translated by."""
    return english if (translated := _translate(key)) == key else translated


def _with_local_marks(number: str) -> str:
    return number.translate(str.maketrans(",.", _local("thousands and decimal marks", ",.")))


def decimal_mark() -> str:
    return _with_local_marks(".")


def metres_of_water() -> str:
    return _local("unit for metres of water", "m")


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def fixed(value: float, decimals: int = 2) -> str:
    """A number for people, with thousands separators and never a negative zero."""
    return _with_local_marks(f"{round(float(value), decimals) + 0.0:,.{decimals}f}")


def short(value: float) -> str:
    """A number for people, with no more decimals than it has."""
    return _with_local_marks(f"{value:.6g}")


def clock(seconds: float) -> str:
    """Elapsed time as H:MM, with seconds where there are any."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}" + (f":{rest:02d}" if rest else "")


def listing(items: Iterable[str], most: int = 10, separator: str = ", ") -> str:
    """The first `most` items, and how many more there are."""
    every = list(items)
    rest = [tr("and {count} more", count=len(every) - most)] if len(every) > most else []
    return separator.join(every[:most] + rest)


def bullets(heading: str, items: Iterable[str], most: int = 10) -> str:
    """A heading with one item a line under it."""
    return heading + "\n- " + listing(items, most, "\n- ")


def clipped(text: str, most: int = 60) -> str:
    """Users' text, short and printable enough to quote in a message."""
    printable = "".join(char if char.isprintable() else " " for char in text[: most + 1])
    return printable if len(printable) <= most else printable[:most] + "…"


def folded(text: str) -> str:
    """Lower-case letters and digits without accents: the form in which headers are compared."""
    return "".join(char for char in unicodedata.normalize("NFKD", text).casefold() if char.isalnum())
