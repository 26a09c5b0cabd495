"""A standard's limits, and the file that holds them: a line `name = value unit` for each."""

from __future__ import annotations

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..audit.verdict import Audit
from ..errors import InputError
from ..network.schema import Field, fields_of, number, text
from ..network.units import Quantity, Units
from ..tables.unit_names import converted, plain_unit, unit_factor
from ..text import clipped, fixed, listing, short, tr

_OWN_FOLDER = Path(__file__).with_name("data")
_MOST_BYTES = 100_000
_AMOUNT = re.compile(r"([0-9]+(?:[.,][0-9]+)?)\s*([^0-9.,\s].*)?")
_COMMENT = re.compile(r"\s[#;](?![0-9])")
#: As 1.000 kPa, which is one or a thousand.
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
#: Each in metres a kilometre.
_SLOPES = {"m/km": 1.0, "ft/kft": 1.0, "ft/1000ft": 1.0, "m/m": 1000.0, "%": 10.0}


@dataclass(frozen=True)
class Standard:
    """In the model's units. What a standard leaves open is None."""

    title: str = text("Standard")
    min_pressure: float | None = number("Minimum pressure", Quantity.PRESSURE)
    max_pressure: float | None = number("Maximum pressure", Quantity.PRESSURE)
    max_static_pressure: float | None = number("Maximum static pressure", Quantity.PRESSURE)
    min_velocity: float | None = number("Minimum velocity", Quantity.VELOCITY)
    max_velocity: float | None = number("Maximum velocity", Quantity.VELOCITY)
    max_unit_headloss: float | None = number("Maximum headloss", Quantity.UNIT_HEADLOSS)
    min_diameter: float | None = number("Minimum nominal diameter", Quantity.DIAMETER)
    #: Slower pipes are listed, but allowed.
    advised_velocity: float | None = number("Advised velocity", Quantity.VELOCITY)
    peak_day_factor: float | None = number("Peak day factor, K1")
    peak_hour_factor: float | None = number("Peak hour factor, K2")

    @property
    def disclaimer(self) -> str:
        return tr(
            "The limits of {standard} were read from a data file, not from the standard itself. The engineer must "
            "confirm them against its text.",
            standard=self.title,
        )

    def departures(self, used: Mapping[str, float | None], units: Units) -> list[str]:
        """A sentence on the limits that were set laxer than its own, if any were. `used` has them by name."""
        laxer = []
        for field in fields_of(Standard):
            value, own = used.get(field.name), getattr(self, field.name)
            if value is not None and own is not None and (value > own if "max" in field.name else value < own):
                figures = f"{short(round(value, 2))} {units.label(field.quantity)}"
                laxer.append(f"{tr(field.title)}, {figures} ({tr('Standard')}: {short(round(own, 2))})")
        text = tr("These limits were set laxer than those of {standard}, so meeting them is not meeting it: {limits}.")
        return [text.format(standard=self.title, limits="; ".join(laxer))] if laxer else []

    def remarks(self, audit: Audit) -> list[str]:
        """What it allows, but asks to have listed."""
        if not (slow := audit.replays[0].slower_than(self.advised_velocity or 0.0)):
            return []
        text = tr("{count} pipes never reach {velocity}, which the standard allows: {names}.")
        velocity = f"{short(self.advised_velocity or 0.0)} {audit.network.units.label(Quantity.VELOCITY)}"
        names = listing(audit.network.pipes[pipe].name for pipe in slow)
        return [text.format(count=fixed(len(slow), 0), velocity=velocity, names=names)]


def find_standards(*folders: Path) -> dict[str, Path]:
    """The files by name. One in `folders` replaces the plugin's own of that name."""
    found: dict[str, Path] = {}
    for folder in (_OWN_FOLDER, *folders):
        for path in sorted(folder.glob("*.[iI][nN][iI]"), key=lambda path: path.stem):
            found[path.stem.lower()] = path
    return {path.stem: path for path in found.values()}


def read_standard(path: Path, units: Units) -> Standard:
    fields, values = {field.name: field for field in fields_of(Standard)}, {}
    for place, line in enumerate(_text(path).splitlines(), 1):
        name, _, value = (part.strip() for part in line.partition("="))
        if not line.strip() or name.startswith(("#", ";")):
            continue
        value = " ".join(_COMMENT.split(value)[0].split()).strip("\"'")
        try:
            if (field := fields.get(name.lower())) is None:
                raise ValueError(tr("'{word}' is not one of {choices}", word=clipped(name), choices=", ".join(fields)))
            if field.name in values:
                raise ValueError(tr("{name} is given twice. Keep one", name=name))
            values[field.name] = value if field.type is str else _amount(value, field, units)
        except ValueError as error:
            raise InputError(tr("{file}, line {line}: {problem}.", file=path, line=place, problem=error)) from None
    if not set(values) - {"title"}:
        raise InputError(tr("{file} has no limits. Add lines such as 'min_pressure = 100 kPa'.", file=path))
    return Standard(**{**values, "title": values.get("title") or path.stem})  # type: ignore[arg-type]


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES)
    except OSError:
        raise InputError(tr("'{value}' can't be opened. Check its path and its format.", value=path)) from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _amount(value: str, field: Field, units: Units) -> float:
    """A standard serves models in any units, so a value must name its own."""
    found = _AMOUNT.fullmatch(value)
    factor, unit = None, (found[2] or "") if found else ""
    if field.quantity is Quantity.NONE:
        factor = None if unit else 1.0
    elif field.quantity is Quantity.UNIT_HEADLOSS:
        factor = _SLOPES.get(plain_unit(unit))
    elif unit:
        factor = unit_factor(unit, field.quantity, units)
    if not found or factor is None or _AMBIGUOUS.fullmatch(found[1]):
        example = f"1.5 {units.label(field.quantity)}".strip()
        text = tr("'{value}' can't be read as {name}. Write it like '{example}', without thousands marks")
        raise ValueError(text.format(value=clipped(value), name=field.name, example=example))
    if not (amount := float(found[1].replace(",", "."))) and field.name.startswith("max"):
        raise ValueError(tr("{name} must be above zero, or left out", name=field.name))
    # 400 kPa is printed as 40.81 m, and so is held to that.
    return float(f"{amount * factor:.4g}") if field.quantity is Quantity.PRESSURE else converted(amount, factor)
