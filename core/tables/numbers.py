"""Numbers as people type them: either decimal mark, thousands separators, currency signs and units."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

CURRENCY = r"(?:[A-Z]{0,3}\$|[€£¥₹]|BRL|USD|EUR|GBP|MXN|ARS|COP|CLP|S/\.?)"
_CELL = re.compile(
    rf"(?P<before>[+-]?) ?(?:(?P<money>{CURRENCY})|DN|Ø)? ?(?P<sign>[+-]?)(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    rf"(?P<exponent>[eE][+-]?[0-9]{{1,3}})? ?(?P<money_after>{CURRENCY})? ?(?P<unit>[^0-9.,+\-].{{0,15}})?"
)
_CODES = {"R$": "BRL", "US$": "USD", "U$": "USD", "€": "EUR", "£": "GBP", "MX$": "MXN", "S/.": "S/"}
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


class Written(NamedTuple):
    """A number whose decimal mark may still be in doubt."""

    sign: str
    digits: str
    exponent: str
    unit: str
    currency: str

    @property
    def ambiguous(self) -> bool:
        """Whether it is like 1.234, which is about one to some and a thousand to others."""
        return not self.exponent and bool(_EITHER.fullmatch(self.digits))

    @property
    def mark(self) -> str:
        """The decimal mark that its form shows its writer to use, or "" if it shows none."""
        marks = [char for char in self.digits if char in ".,"]
        if not marks or self.ambiguous:
            return ""
        if marks.count(marks[-1]) > 1:
            return "," if marks[-1] == "." else "."
        return marks[-1]

    def value(self, mark: str) -> float:
        """Raises ValueError unless the separators stand where they would with that decimal mark."""
        whole, _, fraction = self.digits.partition(mark)
        groups = re.split(r"[.,' ]", whole)
        grouped = len(groups) == 1 or (1 <= len(groups[0]) <= 3 and all(len(group) == 3 for group in groups[1:]))
        if not grouped or (fraction and not fraction.isdigit()) or not (whole or fraction):
            raise ValueError(self.digits)
        number = float(f"{self.sign}{''.join(groups) or 0}.{fraction or 0}{self.exponent}")
        if not math.isfinite(number):
            raise ValueError(self.digits)
        return number


def split_number(text: str) -> Written | None:
    """None if the text is no number."""
    plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    found = _CELL.fullmatch(" ".join(plain.split())) if len(plain) < 80 else None
    if not found or (found["before"] and found["sign"]):
        return None
    sign, money = found["before"] or found["sign"], found["money"] or found["money_after"] or ""
    return Written(sign, found["digits"], found["exponent"] or "", found["unit"] or "", _CODES.get(money, money))


def shown_mark(numbers: Iterable[Written | None]) -> str:
    """The one decimal mark that these numbers show: "" if none does, "?" if they disagree."""
    marks = {number.mark for number in numbers if number} - {""}
    return "?" if len(marks) > 1 else "".join(marks)
