"""Writes a `Network` as INP text, with no number rounded."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..files import write_text
from ..text import exact
from .controls import statement_words
from .elements import Junction, Node, Pipe, Reservoir, Tank, Valve
from .inp_lines import CONTINUED
from .model import Network
from .portable import commented, with_usable_steps
from .schema import inp_columns
from .settings import FILE_OPTIONS

#: EPANET reads what follows byte 1,023 of a line as a new line.
_LINE_BYTES = 1000
#: EPANET 2.0 does so after byte 254, the line's end included.
_OLD_LINE_BYTES = 250
_MULTIPLIERS_A_LINE = 6
#: Seven of the longest names fit a line of EPANET 2.0.
_NAMES_A_LINE = 7
#: Starts a comment in [VERTICES] that holds a pipe's name and a high point's share, level, x and y.
HIGH_POINT = "HIGH_POINT"
#: Starts a comment there that holds a pipe's name and its street, percent-encoded so that any code page takes it.
STREET = "STREET"
_STREET_LETTERS = 200
#: Sections that change no result.
_DESCRIPTIVE = ("TITLE", "TAGS", "REPORT", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "ROUGHNESS")


def write_inp(network: Network, path: Path | str) -> None:
    write_text(Path(path), format_inp(network))


def format_inp(network: Network, for_solver: bool = False) -> str:
    """The model's text. `for_solver` leaves out the map, and all that would make EPANET open a file."""
    parts = []
    for section, lines in _sections(with_usable_steps(network), for_solver).items():
        if not (for_solver and section in _DESCRIPTIVE) and (body := "\n".join(map(_folded, lines))):
            parts.append(f"[{section}]\n{body}\n\n")
    return "".join(parts) + "[END]\n"


def _sections(network: Network, for_solver: bool) -> dict[str, Iterable[str]]:
    nodes = network.nodes
    return {
        "TITLE": _text(network, "TITLE"),
        "JUNCTIONS": _elements(network.junctions, Junction),
        "RESERVOIRS": _elements(network.reservoirs, Reservoir),
        "TANKS": _elements(network.tanks, Tank),
        "PIPES": _elements(network.pipes, Pipe),
        "PUMPS": _pumps(network),
        "VALVES": _elements(network.valves, Valve),
        "TAGS": _tags(network),
        "DEMANDS": _demands(network),
        "STATUS": _statuses(network),
        "PATTERNS": _patterns(network),
        "CURVES": _curves(network),
        "CONTROLS": _text(network, "CONTROLS"),
        "RULES": _text(network, "RULES"),
        "ENERGY": _energy(network),
        "EMITTERS": _attributes(network.junctions, Junction, "EMITTERS"),
        "LEAKAGE": (
            _line([pipe.name, pipe.leak_area or 0, pipe.leak_expansion or 0])
            for pipe in network.pipes
            if pipe.leak_area is not None or pipe.leak_expansion is not None
        ),
        "QUALITY": _attributes(nodes, Node, "QUALITY"),
        "SOURCES": (
            _line([node.name, node.source_type or "CONCEN", node.source_strength, node.source_pattern])
            for node in nodes
            if node.source_strength is not None
        ),
        "REACTIONS": _reactions(network),
        "MIXING": _attributes(network.tanks, Tank, "MIXING"),
        "TIMES": _settings(network, "TIMES"),
        "REPORT": _report(network),
        "OPTIONS": _settings(network, "OPTIONS", FILE_OPTIONS if for_solver else ()),
        "COORDINATES": _coordinates(network),
        "VERTICES": _vertices(network),
        "LABELS": _text(network, "LABELS"),
        "BACKDROP": _text(network, "BACKDROP"),
        # The desktop, unlike the engine, would put these values in place of the pipes' own.
        "ROUGHNESS": map(commented, _text(network, "ROUGHNESS")),
    }


def _line(values: Sequence[Any], comment: str = "") -> str:
    """Values in columns. Empty ones at the end are left out, and others become EPANET's "*"."""
    words = [value if isinstance(value, str) else "" if value is None else exact(value) for value in values]
    while words and not words[-1]:
        words.pop()
    line = " ".join([(word or "*").ljust(12) for word in words]).rstrip()
    return _one_line(f"{line} ;{comment}".lstrip()) if comment else line


def _one_line(text: str) -> str:
    flat = " ".join(text.replace("\0", " ").replace("\x1a", " ").splitlines())
    return flat.encode("utf-8", "replace")[:_LINE_BYTES].decode("utf-8", "ignore").rstrip()


def _folded(line: str) -> str:
    """A line that is too long goes on in comments."""
    if len(line) <= _OLD_LINE_BYTES // 4 or len(line.encode("utf-8", "replace")) <= _OLD_LINE_BYTES:
        return line
    data, mark, comment = line.partition(";")
    rest = " ".join(data.split()) + (" " if data and mark else "") + mark + comment
    lines: list[str] = []
    while rest:
        start = CONTINUED if lines else ""
        fitting = rest.encode("utf-8", "replace")[: _OLD_LINE_BYTES - len(start)].decode("utf-8", "ignore")
        fitting = fitting.rstrip() or fitting
        lines.append(start + fitting)
        rest = rest[len(fitting) :]
    return "\n".join(lines)


def _report(network: Network) -> Iterator[str]:
    """Long lists of nodes or links take several lines, since EPANET reads only 40 words of one."""
    for line in network.texts.get("REPORT", []):
        keyword, *names = statement_words(line) or [""]
        if keyword.upper().startswith(("NODE", "LINK")) and len(names) > _NAMES_A_LINE:
            for start in range(0, len(names), _NAMES_A_LINE):
                yield " ".join([keyword, *names[start : start + _NAMES_A_LINE]])
            if comment := line.partition(";")[2]:
                yield _line([], comment)
        else:
            yield _text_line(line)


def _text(network: Network, section: str) -> Iterator[str]:
    return map(_text_line, network.texts.get(section, []))


def _text_line(text: str) -> str:
    line = _one_line(text)
    # A bracket would start a section.
    return f";{line}" if line.lstrip(' \t"').startswith("[") else line


def _settings(network: Network, section: str, without: Sequence[str] = ()) -> Iterator[str]:
    for keyword, value in network.settings.get(section, {}).items():
        if keyword not in without:
            yield _one_line(f"{keyword:<22} {value}")


def _elements(elements: Sequence[Any], kind: type[Any]) -> Iterator[str]:
    names = ["name", *(column.name for column in inp_columns(kind, kind.layer.upper()))]
    if elements:
        yield _line([";ID", *names[1:]])
    for element in elements:
        values = [getattr(element, name) for name in names]
        if kind is Tank and element.overflow == "NO":
            values.pop()
        if kind is Valve:
            values[5] = element.curve if element.type == "GPV" else element.setting or 0
            values[7] = element.curve if element.type == "PCV" else ""
        yield _line(values, element.comment)


def _attributes(elements: Sequence[Any], kind: type, section: str) -> Iterator[str]:
    names = [column.name for column in inp_columns(kind, section)]
    for element in elements:
        if getattr(element, names[0]) not in (None, ""):
            yield _line([element.name, *(getattr(element, name) for name in names)])


def _pumps(network: Network) -> Iterator[str]:
    for pump in network.pumps:
        speed = None if pump.speed == 1 else pump.speed
        given = {"HEAD": pump.head_curve, "POWER": pump.power, "SPEED": speed, "PATTERN": pump.pattern}
        pairs = [item for pair in given.items() if pair[1] not in (None, "") for item in pair]
        yield _line([pump.name, pump.start_node, pump.end_node, *pairs], pump.comment)


def _tags(network: Network) -> Iterator[str]:
    for keyword, elements in (("NODE", network.nodes), ("LINK", network.links)):
        for element in elements:
            if element.tag:
                yield _one_line(_line([keyword, element.name, element.tag]))


def _demands(network: Network) -> Iterator[str]:
    further: dict[str, list[str]] = {}
    for demand in network.demands:
        line = _line([demand.junction, demand.demand, demand.pattern], demand.category)
        further.setdefault(demand.junction, []).append(line)
    for junction in network.junctions:
        if junction.category or junction.name in further:
            yield _line([junction.name, junction.demand, junction.pattern], junction.category)
            yield from further.get(junction.name, [])


def _statuses(network: Network) -> Iterator[str]:
    yield from (_line([pump.name, pump.status]) for pump in network.pumps if pump.status != "OPEN")
    yield from (_line([valve.name, valve.status]) for valve in network.valves if valve.status != "ACTIVE")


def _patterns(network: Network) -> Iterator[str]:
    for name, pattern in network.patterns.items():
        if pattern.comment:
            yield _line([], pattern.comment)
        for start in range(0, len(pattern.multipliers), _MULTIPLIERS_A_LINE):
            yield _line([name, *pattern.multipliers[start : start + _MULTIPLIERS_A_LINE]])


def _curves(network: Network) -> Iterator[str]:
    for name, curve in network.curves.items():
        if curve.comment:
            yield _line([], curve.comment)
        for index, point in enumerate(curve.points):
            yield _line([name, *point, "" if index else curve.type])


def _energy(network: Network) -> Iterator[str]:
    yield from _settings(network, "ENERGY")
    for pump in network.pumps:
        given = {"EFFIC": pump.efficiency_curve, "PRICE": pump.energy_price, "PATTERN": pump.price_pattern}
        for keyword, value in given.items():
            if value not in (None, ""):
                yield _line(["PUMP", pump.name, keyword, value])


def _reactions(network: Network) -> Iterator[str]:
    yield from _settings(network, "REACTIONS")
    coefficients = [
        *(("BULK", pipe.name, pipe.bulk_coefficient) for pipe in network.pipes),
        *(("WALL", pipe.name, pipe.wall_coefficient) for pipe in network.pipes),
        *(("TANK", tank.name, tank.bulk_coefficient) for tank in network.tanks),
    ]
    yield from (_line(values) for values in coefficients if values[2] is not None)


def _vertices(network: Network) -> Iterator[str]:
    yield from (_line([link.name, *point]) for link in network.links for point in link.vertices)
    for pipe in network.pipes:
        for point in pipe.high_points:
            yield _line([f";{HIGH_POINT}", pipe.name, point.share, point.level, *point.position])
        street = quote(pipe.street, " ,.'()/", errors="replace")
        for start in range(0, len(street), _STREET_LETTERS):
            yield f";{STREET} {pipe.name} <{street[start : start + _STREET_LETTERS]}>"


def _coordinates(network: Network) -> Iterator[str]:
    if network.crs:
        yield _line([], f"CRS {network.crs}")
    yield from (_line([node.name, *node.position]) for node in network.nodes if node.position)
