"""Splits the text of an INP file into sections, lines and words, as EPANET does."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..errors import InputError
from ..text import clipped, tr
from .model import TEXT_SECTIONS
from .settings import SETTING_SECTIONS

_DATA_SECTIONS = (
    "JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES DEMANDS SOURCES EMITTERS LEAKAGE PATTERNS CURVES QUALITY "
    "STATUS MIXING COORDINATES VERTICES TAGS"
)
_SECTIONS = (*_DATA_SECTIONS.split(), *SETTING_SECTIONS, *TEXT_SECTIONS)
#: EPANET 2.0 knows a section by its first four letters.
_BY_STEM = {name[:4]: name for name in _SECTIONS}
#: Starts a comment that holds the rest of a line that was too long for EPANET 2.0.
CONTINUED = ";(cont.)"
_WORD = re.compile(r'"([^"]*)"?|([^ \t]+)')
_HEADING = re.compile(r"^[ \t]*\[([^\]\n]*)\]?.*$", re.MULTILINE)


class Line(NamedTuple):
    number: int
    words: list[str]
    comment: str


class Block(NamedTuple):
    """The text under one heading, whose own line has the number `start`."""

    start: int
    text: str

    def lines(self) -> list[Line]:
        found: list[Line] = []
        for number, line in enumerate(self.text.split("\n"), self.start):
            data, _, comment = line.partition(";")
            words = split_words(data)
            if found and line.startswith(CONTINUED):
                found[-1] = found[-1]._replace(comment=found[-1].comment + line[len(CONTINUED) :].rstrip())
            elif words or comment:
                found.append(Line(number, words, comment.strip()))
        return found

    def texts(self, is_prose: bool) -> list[str]:
        """The lines that are not blank. Outside prose only a comment is continued, since EPANET reads the rest."""
        found: list[str] = []
        for line in filter(None, map(str.strip, self.text.split("\n"))):
            if found and line.startswith(CONTINUED) and (is_prose or ";" in found[-1]):
                found[-1] += line[len(CONTINUED) :]
            else:
                found.append(line)
        return found


def split_words(data: str) -> list[str]:
    if data.isascii() and '"' not in data:
        return data.split()
    return [quoted or bare for quoted, bare in _WORD.findall(data)]


def split_sections(text: str, source: str) -> dict[str, list[Block]]:
    """The blocks of each section, up to [END]. A section may come more than once."""
    sections: dict[str, list[Block]] = {name: [] for name in _SECTIONS}
    headings = list(_HEADING.finditer(text))
    if not any(heading[1].upper()[:4] in ("JUNC", "RESE", "TANK", "PIPE") for heading in headings):
        raise InputError(
            tr(
                "{file} is not an EPANET INP file: it has no [JUNCTIONS] or [PIPES] section. "
                "In EPANET, use File > Export > Network to make one.",
                file=source,
            )
        )
    number, counted = 1, 0
    for heading, end in zip(headings, [following.start() for following in headings[1:]] + [len(text)]):
        number += text.count("\n", counted, heading.start())
        counted = heading.start()
        name = _BY_STEM.get(heading[1].upper()[:4], heading[1].upper())
        if name == "END":
            break
        if name not in sections:
            raise InputError(
                tr(
                    "{file}, line {line}: EPANET has no section [{name}]. Correct its name or remove it.",
                    file=source,
                    line=number,
                    name=clipped(heading[1]),
                )
            )
        sections[name].append(Block(number, text[heading.end() : end]))
    return sections
