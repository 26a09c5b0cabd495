"""The keywords of the OPTIONS, TIMES, ENERGY and REACTIONS sections, and the values that they take."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from ..text import clipped, tr
from .units import FLOW_UNITS, HEADLOSS_FORMULAS, PRESSURE_UNITS

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SECONDS_IN = {"SEC": 1, "MIN": 60, "HOU": 3600, "DAY": 86400}
#: EPANET counts seconds in a C long, which has 32 bits on Windows.
_MOST_SECONDS = 2**31 - 1

# The capitals are what EPANET compares; "*" stands for any word. Longer keywords come first.
_KEYWORDS = {
    "OPTIONS": (
        "UNITs,PRESSURE EXPonent,PRESSURE,HEADLoss,HYDRaulics,QUALity,MAP,VERIfy,UNBAlanced,PATTern,"
        "DEMAND MODEL,DEMAND *multiplier,BACKflow ALLOWed,SEGMents,SPECific *gravity,EMITter *exponent,"
        "MINImum *pressure,REQuired *pressure,TOLERance,DIFFusivity,DAMPLIMIT,FLOWCHANGE,HEADERROR,"
        "VISCosity,TRIALs,ACCUracy,HTOL,QTOL,RQTOL,CHECKFREQ,MAXCHECK"
    ),
    "TIMES": (
        "STATistic,DURAtion,HYDRaulic *timestep,QUALity *timestep,RULE *timestep,MINImum *traveltime,"
        "PATTern TIMEstep,PATTern STARt,REPOrt TIMEstep,REPOrt STARt,STARt *clocktime"
    ),
    "ENERGY": "DEMANd *charge,GLOBal PRICE,GLOBal PATTern,GLOBal EFFIciency",
    "REACTIONS": (
        "ORDER BULK,ORDER WALL,ORDER TANK,GLOBal BULK,GLOBal WALL,LIMITing *potential,ROUGhness *correlation"
    ),
}
SETTING_SECTIONS = tuple(_KEYWORDS)
_CHOICES = {
    "UNITS": (*FLOW_UNITS, "SI"),
    "HEADLOSS": HEADLOSS_FORMULAS,
    "PRESSURE": PRESSURE_UNITS,
    "DEMAND MODEL": ("DDA", "PDA"),
    "BACKFLOW ALLOWED": ("YES", "NO"),
    "STATISTIC": ("NONE", "NO", "AVERAGE", "MINIMUM", "MAXIMUM", "RANGE"),
}
#: Options that make EPANET open other files.
FILE_OPTIONS = ("HYDRAULICS", "MAP", "VERIFY")
_FREE_TEXT = (*FILE_OPTIONS, "QUALITY", "UNBALANCED", "PATTERN", "GLOBAL PATTERN", "SEGMENTS")
_POSITIVE = ("SPECIFIC GRAVITY", "VISCOSITY", "TRIALS", "ACCURACY", "DEMAND MULTIPLIER", "EMITTER EXPONENT")


def parse_number(word: str) -> float:
    """A finite number as EPANET writes them. Raises ValueError with the cause."""
    if _NUMBER.fullmatch(word) and math.isfinite(value := float(word)):
        return value
    if _NUMBER.fullmatch(word.replace(",", ".")) and "," in word:
        raise ValueError(tr("'{word}' has a comma; EPANET takes only decimal points", word=clipped(word)))
    raise ValueError(tr("'{word}' is not a number", word=clipped(word)))


def choose(word: str, choices: Sequence[str]) -> str:
    """The keyword that `word` starts with, in any case, as EPANET matches them."""
    for choice in choices:
        if word.upper().startswith(choice):
            return choice
    raise ValueError(tr("'{word}' is not one of {choices}", word=clipped(word), choices=", ".join(choices)))


def seconds(value: str) -> int:
    """A time in any of EPANET's forms: 1.5, 1:30, 90 MIN, 1:30 PM."""
    words = value.upper().split()
    problem = ValueError(tr("'{word}' is not a time such as 6, 6:30 or 6:30 PM", word=clipped(value)))
    if len(words) not in (1, 2) or words[0].count(":") > 2:
        raise problem
    parts = [part for part in words[0].split(":") if part]
    if not parts or not all(_NUMBER.fullmatch(part) for part in parts):
        raise problem
    total = sum(float(part) * 3600 / 60**place for place, part in enumerate(parts))
    unit = words[1][:3] if len(words) == 2 else ""
    if unit in ("AM", "PM") and total < 13 * 3600:
        total = total % (12 * 3600) + (12 * 3600 if unit == "PM" else 0)
    elif unit in _SECONDS_IN and len(parts) == 1:
        total *= _SECONDS_IN[unit] / 3600
    elif unit:
        raise problem
    if not 0 <= total <= _MOST_SECONDS:
        raise problem
    return int(total + 0.5)


def parse_setting(section: str, words: Sequence[str]) -> tuple[str, str]:
    """The full keyword of a line and its checked value, which is empty if the line gives none."""
    for keyword in _KEYWORDS[section].split(","):
        parts = keyword.split()
        stems = ["".join(filter(str.isupper, part)) for part in parts]
        if all(word.upper().startswith(stem) for word, stem in zip([*words, "", ""], stems)):
            name = keyword.replace("*", "").upper()
            given = list(words[len(parts) :])
            # In these sections EPANET reads from the line's end, so the second word may be left out.
            if section != "OPTIONS" and "*" in keyword and len(words) > 1 and words[1][:1].isdigit():
                given = list(words[1:])
            return name, _checked(section, name, given) if given else ""
    raise ValueError(tr("'{word}' is not a keyword of this section", word=clipped(" ".join(words[:2]))))


def _checked(section: str, keyword: str, words: list[str]) -> str:
    if keyword in _CHOICES:
        choice = choose(words[0], _CHOICES[keyword])
        return "LPS" if choice == "SI" else choice
    if keyword in _FREE_TEXT:
        return " ".join(words)
    if section == "TIMES":
        value = words[-1] if words[-1][-1:].isdigit() else " ".join(words[-2:])
        seconds(value)
        return value
    word = words[0] if section == "OPTIONS" else words[-1]
    if parse_number(word) <= 0 and keyword in _POSITIVE:
        raise ValueError(tr("{keyword} must be above zero", keyword=keyword))
    return word
