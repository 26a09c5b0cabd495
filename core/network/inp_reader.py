"""Reads an INP file into a `Network`, with EPANET 2.3's meanings and defaults."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable
from urllib.parse import unquote

from ..errors import InputError
from ..files import read_text
from ..text import bullets, clipped, listing, tr
from .elements import ELEMENT_KINDS, HighPoint, Junction, Link, Node, Pipe, Point, Pump, Reservoir, Tank, Valve
from .inp_lines import Line, split_sections, split_words
from .inp_writer import HIGH_POINT, STREET, format_inp
from .model import CURVE_TYPES, MOST_ELEMENTS, TEXT_SECTIONS, Curve, Demand, Network, Pattern
from .naming import unused_name
from .portable import BY_DEFAULT, DEFAULTS, IDLE_OPTION, idle_options
from .schema import Field, inp_columns
from .settings import choose, parse_number, parse_setting

MOST_BYTES = 500_000_000
_MOST_PROBLEMS = 1000
_OWN_COLUMNS = {kind: inp_columns(kind, kind.layer.upper()) for kind in ELEMENT_KINDS}


def read_inp(path: Path | str, encoding: str = "") -> Network:
    """Read a file. Raises `InputError` with every line that can't be understood."""
    notes: list[str] = []
    network = parse_inp(read_text(Path(path), MOST_BYTES, notes, encoding), Path(path).name)
    network.notes[:0] = notes
    return network


def parse_inp(text: str, source: str = "INP") -> Network:
    return _Reader(text, source).read()


def reread(network: Network) -> Network:
    """The model as anyone who opens its INP file gets it."""
    written = parse_inp(format_inp(network), network.source)
    for pipe, original in zip(written.pipes, network.pipes):
        pipe.attributes = original.attributes  # They are no part of the model, and no file holds them.
    return written


class _Reader:
    """One method for each kind of line. A method raises ValueError with what is wrong with its line."""

    def __init__(self, text: str, source: str) -> None:
        self.sections = split_sections(text, source)
        self.network = Network(source=source)
        self.nodes: dict[str, Any] = {}
        self.links: dict[str, Any] = {}
        self.problems: list[tuple[int, str]] = []
        self.setting_lines: dict[str, int] = {}
        self.with_listed_demand: set[str] = set()
        self.short_pipes: list[str] = []
        self.stray_lines: list[int] = []
        self.vertices: dict[str, list[Point]] = {}
        self.comment_above = ""

    def read(self) -> Network:
        self._check_size()
        for section, read_line in self._line_readers().items():
            self._read_section(section, read_line)
        if self.problems:
            heading = tr("{file} can't be read. Correct these lines:", file=self.network.source)
            raise InputError(bullets(heading, (message for _, message in sorted(self.problems))))
        for section in TEXT_SECTIONS:
            is_prose = section in ("TITLE", "LABELS")
            if lines := [line for block in self.sections[section] for line in block.texts(is_prose)]:
                self.network.texts[section] = lines
        for block in self.sections["COORDINATES"]:
            if crs := re.search(r"^;CRS (\w+:\w+)$", block.text[:200], re.MULTILINE):
                self.network.crs = crs[1]
        for name, points in self.vertices.items():
            self.links[name].vertices = tuple(points)
        self._high_points()
        self._streets()
        self._idle_options()
        order = {name: index for index, name in enumerate(self.nodes)}
        self.network.demands.sort(key=lambda demand: order[demand.junction])
        if self.short_pipes:
            self.network.notes.append(
                tr(
                    "These pipes lack a length, diameter or roughness and took EPANET's defaults: {names}.",
                    names=listing(self.short_pipes),
                )
            )
        if self.stray_lines:
            self.network.notes.append(
                tr(
                    "The water quality data on these lines name no node, and were left out: {lines}.",
                    lines=listing(map(str, sorted(self.stray_lines))),
                )
            )
        return self.network

    def _line_readers(self) -> dict[str, Callable[[Line], None]]:
        return {
            "OPTIONS": lambda line: self._setting("OPTIONS", line),
            "TIMES": lambda line: self._setting("TIMES", line),
            "JUNCTIONS": self._junction,
            "RESERVOIRS": self._storage,
            "TANKS": self._storage,
            "PIPES": self._pipe,
            "CURVES": self._curve,
            "PUMPS": self._pump,
            "VALVES": self._valve,
            "PATTERNS": self._pattern,
            "DEMANDS": self._demand,
            "EMITTERS": lambda line: self._attributes(line, self._node(line), Junction, "EMITTERS", 2),
            "LEAKAGE": lambda line: self._attributes(line, self._link(line), Pipe, "LEAKAGE", 3),
            "MIXING": lambda line: self._attributes(line, self._node_if_any(line), Tank, "MIXING", 1),
            "SOURCES": self._source,
            "QUALITY": self._quality,
            "STATUS": self._status,
            "ENERGY": self._energy,
            "REACTIONS": self._reaction,
            "TAGS": self._tag,
            "COORDINATES": self._coordinates,
            "VERTICES": self._vertex,
        }

    def _check_size(self) -> None:
        for section in ("JUNCTIONS", "PIPES"):
            if sum(block.text.count("\n") for block in self.sections[section]) > MOST_ELEMENTS:
                raise InputError(
                    tr(
                        "{file} has more than {limit} lines in [{section}]. Split or simplify the model.",
                        file=self.network.source,
                        limit=f"{MOST_ELEMENTS:,}",
                        section=section,
                    )
                )

    def _read_section(self, section: str, read_line: Callable[[Line], None]) -> None:
        for block in self.sections[section]:
            self.comment_above = ""
            for line in block.lines():
                if not line.words:
                    self.comment_above = line.comment
                    continue
                try:
                    read_line(line)
                except ValueError as error:
                    where = tr("line {line}, [{section}]", line=line.number, section=section)
                    self.problems.append((line.number, f"{where} {clipped(line.words[0])}: {error}"))
                    if len(self.problems) > _MOST_PROBLEMS:
                        return
                self.comment_above = ""

    def _add(self, kind: type[Any], line: Line) -> Any:
        """Registers the element before its values are read, so that one bad value is reported once."""
        known = self.nodes if issubclass(kind, Node) else self.links
        element = kind(line.words[0], comment=line.comment, origin=tr("line {line}", line=line.number))
        known.setdefault(element.name, element)
        self.network.elements(kind).append(element)
        return element

    def _node(self, line: Line, place: int = 0) -> Any:
        return _find(self.nodes, line.words[place], tr("there is no node '{name}'"))

    def _node_if_any(self, line: Line) -> Any:
        """For the lines that older EPANETs pass over when their node is gone."""
        if line.words[0] not in self.nodes:
            self.stray_lines.append(line.number)
        return self.nodes.get(line.words[0])

    def _link(self, line: Line, place: int = 0) -> Any:
        return _find(self.links, line.words[place], tr("there is no link '{name}'"))

    def _junction(self, line: Line) -> None:
        junction = self._add(Junction, line)
        junction.elevation = 0.0
        _fill(junction, _OWN_COLUMNS[Junction], line.words[1:])

    def _storage(self, line: Line) -> None:
        # EPANET tells reservoirs from tanks by the number of values, whichever section they are in.
        kind = Reservoir if len(line.words) <= 3 else Tank
        node = self._add(kind, line)
        _need(line, 2 if kind is Reservoir else 6)
        _fill(node, _OWN_COLUMNS[kind], line.words[1:])

    def _pipe(self, line: Line) -> None:
        pipe = self._add(Pipe, line)
        _need(line, 3)
        words = line.words[1:]
        if len(words) < 5:
            words += self._default_pipe(line)[len(words) - 2 :]
            self.short_pipes.append(pipe.name)
        if len(words) == 6 and words[5][:1].isalpha():
            words.insert(5, "0")
        _fill(pipe, _OWN_COLUMNS[Pipe], words)

    def _default_pipe(self, line: Line) -> list[str]:
        """EPANET's length, diameter and roughness, which follow only the options above the line."""
        units = self.network.units
        si = units.si and self.setting_lines["UNITS"] < line.number
        formula = units.headloss if self.setting_lines.get("HEADLOSS", 0) < line.number else "H-W"
        roughness = {"H-W": "130", "D-W": "0.0005", "C-M": "0.01"}[formula]
        return ["100", "254", roughness] if si else ["330", "10", roughness]

    def _pump(self, line: Line) -> None:
        pump = self._add(Pump, line)
        _need(line, 3)
        pump.start_node, pump.end_node = line.words[1:3]
        if len(line.words) > 3 and not line.words[3][:1].isalpha():
            self._old_pump(pump, [parse_number(word) for word in line.words[3:]])
            return
        for keyword, word in zip(line.words[3::2], line.words[4::2]):
            choice = choose(keyword, ("HEAD", "POWER", "SPEED", "PATTERN", "SPEE", "PATT"))[:4]
            name = {"HEAD": "head_curve", "POWE": "power", "SPEE": "speed", "PATT": "pattern"}[choice]
            setattr(pump, name, parse_number(word) if name in ("power", "speed") else word)

    def _old_pump(self, pump: Pump, numbers: list[float]) -> None:
        """EPANET 1's forms, which 2.0 and 2.2 read: a power; a head and its flow; or the shut-off head and two such."""
        if len(numbers) == 1:
            pump.power = numbers[0]
            return
        if len(numbers) in (3, 4):
            raise ValueError(
                tr("a pump of EPANET 1 takes 1, 2 or 5 numbers. Write POWER and a value, or HEAD and a curve's name")
            )
        values = numbers if len(numbers) == 2 else [numbers[0], 0.0, *numbers[1:5]]
        pump.head_curve = unused_name(pump.name, set(self.network.curves))
        self.network.curves[pump.head_curve] = Curve(list(zip(values[1::2], values[::2])))

    def _valve(self, line: Line) -> None:
        valve = self._add(Valve, line)
        _need(line, 5)
        words, kind = line.words[1:], line.words[4].upper()[:3]
        if kind == "GPV" and len(words) > 4:
            valve.curve, words[4] = words[4], "0"
        _fill(valve, _OWN_COLUMNS[Valve], words if kind == "PCV" else words[:6])
        valve.setting = None if kind == "GPV" else valve.setting or 0.0

    def _pattern(self, line: Line) -> None:
        _need(line, 2)
        pattern = self.network.patterns.setdefault(line.words[0], Pattern(comment=self._description()))
        pattern.multipliers.extend(map(parse_number, line.words[1:]))

    def _curve(self, line: Line) -> None:
        _need(line, 3)
        curve = self.network.curves.setdefault(line.words[0], Curve(comment=self._description()))
        curve.points.append((parse_number(line.words[1]), parse_number(line.words[2])))
        for word in line.words[3:4]:
            curve.type = next((kind for kind in CURVE_TYPES if word.upper().startswith(kind)), curve.type)

    def _description(self) -> str:
        """The comment above a pattern or curve, unless it is the section's column headings."""
        return "" if re.match(r"ID\s", self.comment_above) else self.comment_above

    def _demand(self, line: Line) -> None:
        _need(line, 2)
        if line.words[0].upper() == "MULTIPLY" and line.words[0] not in self.nodes:
            # EPANET 1's form of the option. The later of the two holds.
            if line.number > self.setting_lines.get("DEMAND MULTIPLIER", 0):
                self._setting("OPTIONS", line._replace(words=["DEMAND", "MULTIPLIER", line.words[1]]))
            return
        node, value, pattern = self._node(line), parse_number(line.words[1]), "".join(line.words[2:3])
        if not isinstance(node, Junction):
            return
        if node.name in self.with_listed_demand:
            self.network.demands.append(Demand(node.name, value, pattern, line.comment))
        else:  # The first one replaces the demand in [JUNCTIONS].
            self.with_listed_demand.add(node.name)
            node.demand, node.pattern, node.category = value, pattern, line.comment

    def _attributes(self, line: Line, element: Any, kind: type, section: str, least: int) -> None:
        _need(line, least)
        if isinstance(element, kind):  # EPANET passes over other kinds.
            _fill(element, inp_columns(kind, section), line.words[1:])

    def _source(self, line: Line) -> None:
        _need(line, 2)
        if not line.words[1][:1].isalpha():
            line.words.insert(1, "CONCEN")
        self._attributes(line, self._node(line), Node, "SOURCES", 3)

    def _quality(self, line: Line) -> None:
        if len(line.words) > 1:
            nodes = [self._node_if_any(line)] if len(line.words) == 2 else _between(self.nodes, *line.words[:2])
            for node in filter(None, nodes):
                node.initial_quality = parse_number(line.words[:3][-1])

    def _status(self, line: Line) -> None:
        _need(line, 2)
        word = line.words[-1]
        status = choose(word, ("OPEN", "CLOSED", "ACTIVE")) if word[:1].isalpha() else ""
        single = len(line.words) == 2
        for link in [self._link(line)] if single else _between(self.links, *line.words[:2]):
            if link.status != "CV":
                _set_status(link, status, None if status else parse_number(word))
            elif single:
                raise ValueError(tr("a pipe with a check valve can't be given a status"))

    def _energy(self, line: Line) -> None:
        if not line.words[0].upper().startswith("PUMP"):
            self._setting("ENERGY", line)
            return
        _need(line, 4)
        pump, word = self._link(line, 1), line.words[-1]
        if not isinstance(pump, Pump):
            raise ValueError(tr("'{name}' is not a pump", name=pump.name))
        choice = choose(line.words[-2], ("PRICE", "PATT", "EFFI"))
        if choice == "PRICE":
            pump.energy_price = parse_number(word)
        else:
            setattr(pump, "price_pattern" if choice == "PATT" else "efficiency_curve", word)

    def _reaction(self, line: Line) -> None:
        keyword = line.words[0].upper()[:4]
        if len(line.words) < 3:
            return
        if keyword not in ("BULK", "WALL", "TANK"):
            self._setting("REACTIONS", line)
            return
        known = self.nodes if keyword == "TANK" else self.links
        chosen = [known.get(line.words[1])] if len(line.words) == 3 else _between(known, *line.words[1:3])
        for element in chosen:
            if isinstance(element, (Pipe, Tank)):
                name = "wall_coefficient" if keyword == "WALL" else "bulk_coefficient"
                setattr(element, name, parse_number(line.words[-1]))

    def _setting(self, section: str, line: Line) -> None:
        keyword, value = parse_setting(section, line.words)
        if line.comment == BY_DEFAULT and value == DEFAULTS.get(keyword):
            self.network.settings.get(section, {}).pop(keyword, None)
        elif value:
            self.network.settings.setdefault(section, {})[keyword] = value
            self.setting_lines[keyword] = line.number

    def _tag(self, line: Line) -> None:
        _need(line, 3)
        find = self._node if choose(line.words[0], ("NODE", "LINK")) == "NODE" else self._link
        find(line, 1).tag = " ".join(line.words[2:])

    def _coordinates(self, line: Line) -> None:
        if line.words[0] in self.nodes and (point := _point(line)):
            self.nodes[line.words[0]].position = point

    def _vertex(self, line: Line) -> None:
        if line.words[0] in self.links and (point := _point(line)):
            self.vertices.setdefault(line.words[0], []).append(point)

    def _idle_options(self) -> None:
        """Takes back the options that were written as comments, as long as they still change nothing."""
        for line in (line for block in self.sections["OPTIONS"] for line in block.lines() if not line.words):
            marker, *words = split_words(line.comment) or [""]
            if marker != IDLE_OPTION:
                continue
            with suppress(ValueError):
                keyword, value = parse_setting("OPTIONS", words)
                if value and keyword in idle_options(self.network.with_settings("OPTIONS", {keyword: value})):
                    self.network.settings.setdefault("OPTIONS", {}).setdefault(keyword, value)

    def _streets(self) -> None:
        streets: dict[str, str] = {}
        for block in self.sections["VERTICES"]:
            for name, part in re.findall(rf"^;{STREET} (\S+) <(.*)>", block.text, re.MULTILINE):
                streets[name] = streets.get(name, "") + part
        for pipe in self.network.pipes if streets else ():
            pipe.street = unquote(streets.get(pipe.name, ""))

    def _high_points(self) -> None:
        """They are comments, so one that can't be used must not stop a file that EPANET reads."""
        unused = []
        for line in (line for block in self.sections["VERTICES"] if HIGH_POINT in block.text for line in block.lines()):
            words = [] if line.words else split_words(line.comment)
            if words[:1] != [HIGH_POINT]:
                continue
            pipe, point = self.links.get("".join(words[1:2])), _high_point(words[2:])
            if isinstance(pipe, Pipe) and point:
                pipe.high_points += (point,)
            else:
                unused.append(str(line.number))
        if unused:
            self.network.notes.append(
                tr(
                    "The high points on these lines name no pipe or can't be read, and were left out: {lines}.",
                    lines=listing(unused),
                )
            )


def _need(line: Line, count: int) -> None:
    if len(line.words) < count:
        raise ValueError(tr("the line has {has} of the {count} values it needs", has=len(line.words), count=count))


def _find(known: dict[str, Any], name: str, complaint: str) -> Any:
    if name not in known:
        raise ValueError(complaint.format(name=clipped(name)))
    return known[name]


def _fill(element: Any, columns: Sequence[Field], words: Sequence[str]) -> None:
    for column, word in zip(columns, words):
        if column.type is float:
            setattr(element, column.name, parse_number(word))
        elif column.choices:
            setattr(element, column.name, choose(word, column.choices))
        elif word != "*" or not column.refers_to:
            setattr(element, column.name, word)


def _point(line: Line) -> Point | None:
    """Like EPANET, passes over a map line that can't be read: it changes no result."""
    try:
        return parse_number(line.words[1]), parse_number(line.words[2])
    except (ValueError, IndexError):
        return None


def _high_point(words: Sequence[str]) -> HighPoint | None:
    try:
        share, level, x, y = map(parse_number, words)
    except ValueError:
        return None
    return HighPoint(share, level, (x, y)) if 0 <= share <= 1 else None


def _between(known: dict[str, Any], first: str, last: str) -> list[Any]:
    """The elements in a range of names: by leading number if both ends have one, else as text."""

    def leading(name: str) -> int:
        digits = re.match(r"[0-9]{1,18}", name)
        return int(digits[0]) if digits else 0

    low, high = leading(first), leading(last)
    if low and high:
        return [element for name, element in known.items() if low <= leading(name) <= high]
    return [element for name, element in known.items() if first <= name <= last]


def _set_status(link: Link, status: str, value: float | None) -> None:
    if isinstance(link, Valve):
        if value is not None and link.type == "GPV":
            raise ValueError(tr("a GPV takes a curve, not a setting"))
        link.status = status or "ACTIVE"
        link.setting = link.setting if value is None else value
    elif isinstance(link, Pump):
        link.status = "CLOSED" if status == "CLOSED" or value == 0 else "OPEN"
        if link.status == "OPEN":
            link.speed = 1.0 if value is None else value
    elif isinstance(link, Pipe) and status in ("OPEN", "CLOSED"):
        link.status = status
