"""What a header such as "B (kPa)", "Pressão J12" or "Q P3" says: an element or logger, a quantity and a unit."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple
from unicodedata import normalize

from ..tables.times import is_time_header
from ..tables.unit_names import is_unit
from ..tables.words import plain_text

#: Longer phrases come first: a "nivel piezometrico" is a head.
_QUANTITY_WORDS = {
    "head": r"(?:cota|carga|altura|nivel) (?:piezometric[ao]|hidraulica|total)|"
    r"(?:hydraulic |total )?heads?|carga|hgl|h",
    "pressure": r"pressures?|pressao|pressoes|presion(?:es)?|press?|p",
    "flow": r"flow ?rate|flows?|discharge|vazao|vazoes|caudal(?:es)?|gasto|q",
    "level": r"(?:water )?levels?|lvl|nivel(?:es)?(?: d[e'] ?agua)?|niveis",
}
_FILLERS = (
    r"at|in|of|de|do|da|del|em|en|el|na|no|logger|datalogger|sensor|gauge|point|ponto|punto|measured|observed|"
    r"pt|avg|mean|average|med|medi[ao]|medid[ao]|observad[ao]|value|valor"
)
_NODES = r"node|junction|nudo|nodo|juncao|tank|tanque|deposito|reservatorio|reservoir"
_LINKS = r"link|pipe|pump|valve|trecho|tubo|tubulacao|tuberia|tramo|bomba|valvula"
_BREAK = r"[\s_()\[\],:;./|@–-]"


class Label(NamedTuple):
    """Any part may be empty. `kind` is "node" or "link" where the header says so."""

    name: str = ""
    quantity: str = ""
    unit: str = ""
    kind: str = ""


def describe(text: str) -> Label | None:
    """None unless the text is only a quantity, a unit, or words that add nothing."""
    rest = re.sub(r"(?<![a-z])(l|m3|ft3|gal)[_ ](s|h|min|d)\b", r"\1/\2", plain_text(text))
    rest = re.sub(r"[(\[]\s*in\s*[)\]]", " inch ", rest).replace("_", " ")
    rest = re.sub(r"pressure head|(?:carga|altura) de pres(?:sao|ion)", "pressure", rest)
    found = {}
    for meaning, pattern in {**_QUANTITY_WORDS, "node": _NODES, "link": _LINKS, "": _FILLERS}.items():
        # A letter beside a slash belongs to a unit, as in m3/h.
        rest, found[meaning] = re.subn(rf"(?<![a-z0-9])(?<![a-z0-9]/)(?:{pattern})(?![a-z0-9])", " ", rest)
    quantities = [name for name in _QUANTITY_WORDS if found[name]]
    unit = re.sub(rf"^{_BREAK}+|{_BREAK}+$", "", rest)
    if len(quantities) > 1 or (unit and not is_unit(unit)):
        return None
    return Label("", "".join(quantities), unit, "link" if found["link"] else "node" if found["node"] else "")


def hints(text: str) -> Label:
    """The one quantity and the unit that are named among other words, as in a title."""
    plain = plain_text(text[:200]).replace("_", " ")
    long_words = re.sub(r"\b\w\b", "", plain)
    quantities = [name for name, pattern in _QUANTITY_WORDS.items() if re.search(rf"\b(?:{pattern})\b", long_words)]
    written = re.findall(r"[(\[]([^()\[\]]+)[)\]]|(?:\b(?:in|em|en)|[:,]) +(\S+)", plain)
    units = [unit for unit in map("".join, written) if is_unit(unit)]
    return Label("", quantities[0] if len(quantities) == 1 else "", units[0] if len(units) == 1 else "")


class HeaderReader:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact = {normalize("NFC", name): [name] for name in names}
        self._alike: dict[str, list[str]] = {}
        for (name,) in self._exact.values():
            self._alike.setdefault(plain_text(name), []).append(name)

    def labels(self, header: str) -> list[Label]:
        """Each way to read it. Case and accents are ignored only if no name is there as it is spelt."""
        header = normalize("NFC", header[:100])
        if header in self._exact:
            return [Label(self._exact[header][0])]
        if is_time_header(header):
            return []
        breaks = [found.start() for found in re.finditer(_BREAK, header)]
        spans = [(a, b) for a in (0, *(cut + 1 for cut in breaks)) for b in (*breaks, len(header)) if a < b]
        for known, spelling in ((self._exact, str), (self._alike, plain_text)):
            labels = [
                label._replace(name=name)
                for start, end in spans
                for name in known.get(spelling(header[start:end]), ())
                if (label := describe(f"{header[:start]} {header[end:]}")) is not None
            ]
            if labels:
                return list(dict.fromkeys(labels))
        return []
