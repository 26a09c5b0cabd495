"""Finds each pipe's bore: as given, from its wall, from its series or, with a caution, from its nominal size."""

from __future__ import annotations

from dataclasses import replace

from ..network.schema import Field
from ..tables.records import missing_value
from ..text import clipped, short, tr
from . import fields
from .cells import Cells
from .columns import GREATEST_RATIO, LEAST_RATIO, WALL_SHARES, Columns, ratio
from .descriptions import MM_PER_INCH
from .fields import Specification
from .headers import Header
from .series import StandardPipe, is_metric_outer, is_surely_outer, standard_pipe

#: Tolerances and linings part a maker's bore from the standard's by less than this share.
_SAME_BORE = 0.06
_ANCHORS = (fields.BORE, fields.OUTER, fields.DIAMETER, fields.NOMINAL)
_ATTRIBUTES = {fields.BORE: "bore", fields.OUTER: "outer", fields.NOMINAL: "nominal", fields.WALL: "wall"}


def read_dimensions(cells: Cells, columns: Columns, pipes: list[Specification]) -> None:
    """The columns' dimensions take the place of any that the descriptions gave."""
    values = {role: cells.millimetres(columns[role]) for role in (*_ATTRIBUTES, fields.DIAMETER) if role in columns}
    _match_units(cells, columns, values)
    for role, name in _ATTRIBUTES.items():
        for pipe, value in zip(pipes, values.get(role, ())):
            if value is not None:
                setattr(pipe, name, value)
    if fields.DIAMETER in values:
        sizes = values[fields.DIAMETER]
        is_bore = fields.BORE not in columns and _is_bore(cells, columns, sizes, pipes)
        for pipe, value in zip(pipes, sizes):
            if value is not None and is_bore:
                pipe.bore = value
            elif value is not None and (fields.NOMINAL not in columns or not pipe.nominal):
                pipe.nominal = value
        if not is_bore and fields.NOMINAL in columns and not any(pipe.outer or pipe.bore for pipe in pipes):
            for pipe, value in zip(pipes, sizes):
                pipe.outer = value if value and pipe.nominal and value >= pipe.nominal else None
    _name_outer_diameters(pipes)


def _match_units(cells: Cells, columns: Columns, values: dict[Field, list[float | None]]) -> None:
    """A column without a unit is in inches or millimetres, whichever fits the diameter beside it."""
    stated = [role for role in values if columns[role].unit or cells.has_inch_marks(columns[role])]
    anchor = next((role for among in (stated, values) for role in _ANCHORS if role in among), None)
    for role, column in values.items():
        header = columns[role]
        if anchor is None or role in (anchor, *stated) or (header.is_own_name and role is not fields.NOMINAL):
            continue
        least, most = WALL_SHARES if role is fields.WALL else (LEAST_RATIO, 1 / LEAST_RATIO)
        share = ratio(column, values[anchor])
        for scale, unit in ((MM_PER_INCH, "in"), (1 / MM_PER_INCH, "mm")):
            if least < share * scale < most and not least < share < most and cells.units.si == (unit == "in"):
                values[role] = [value and value * scale for value in column]
                cells.note(tr("'{name}' names no unit, and was read in {unit}.", name=clipped(header.text), unit=unit))


def _name_outer_diameters(pipes: list[Specification]) -> None:
    """Where the nominal sizes of a list with walls are those of metric plastic pipe, they are outer diameters."""
    walled = [pipe for pipe in pipes if pipe.nominal and (pipe.wall or pipe.sdr) and not (pipe.outer or pipe.series)]
    sizes = [pipe.nominal or 0.0 for pipe in walled]
    if all(map(is_metric_outer, sizes)) and any(map(is_surely_outer, sizes)):
        for pipe in walled:
            pipe.outer = None if pipe.material in ("Ductile iron", "Steel") else pipe.nominal


def _is_bore(cells: Cells, columns: Columns, sizes: list[float | None], pipes: list[Specification]) -> bool:
    """Whether a column that is called just a diameter holds the bores."""
    header: Header = columns[fields.DIAMETER]
    rows = [(size, pipe) for size, pipe in zip(sizes, pipes) if size]
    if not rows:
        return True
    if all(pipe.outer and abs(pipe.outer - size) < 0.05 for size, pipe in rows):
        return False
    standard = [(size, standard_pipe(replace(pipe, nominal=size, outer=None))) for size, pipe in rows]
    named = all(found for _, found in standard) and not any(_is_classless_iron(pipe) for _, pipe in rows)
    named = named and any(found and abs(found.bore - size) > 0.05 for size, found in standard)
    metric = all(is_metric_outer(size) for size, _ in rows) and sum(is_surely_outer(size) for size, _ in rows) > 1
    walled = all(pipe.wall or pipe.sdr for _, pipe in rows) and not all(
        pipe.outer and (not pipe.wall or abs(pipe.outer - 2 * pipe.wall - size) < 0.01 * size) for size, pipe in rows
    )
    is_round = all(abs(size - round(size)) < 0.01 for size, _ in rows)
    if not header.is_own_name and (named or metric or (walled and (is_round or rows[0][1].outer))):
        cells.note(tr("'{name}' was read as the nominal size.", name=clipped(header.text)))
        return False
    in_inches = cells.units.si and all(round(4 * size / MM_PER_INCH, 6) % 1 == 0 for size, _ in rows)
    in_inches = in_inches and (header.in_inches or cells.has_inch_marks(header))
    like_plastic = len(rows) > 1 and all(is_metric_outer(size) for size, _ in rows)
    like_plastic = like_plastic and any(is_surely_outer(size) for size, _ in rows)
    if named or (not header.is_own_name and (in_inches or like_plastic or "size" in header.parts)):
        problem = tr("'{name}' was taken for the bore, but it looks like the nominal size.", name=clipped(header.text))
        cells.caution("assumed catalogue bore", problem, tr("Say in each header which diameter it is."))
    return True


def settle(cells: Cells, place: int, pipe: Specification) -> StandardPipe | None:
    """Gives a pipe its bore, and all else that its series knows. Returns that series' pipe, if its class is known."""
    if pipe.bore == 0 or (pipe.bore is None and pipe.nominal == 0):
        pipe.bore = 0.0
        return None
    if not (pipe.bore or pipe.nominal or pipe.outer):
        raise cells.fault(place, missing_value(fields.BORE))
    if any(value is not None and value < 0 for value in (pipe.bore, pipe.nominal, pipe.outer, pipe.wall)):
        raise cells.fault(place, tr("its diameter or cost is negative or absurdly large. Correct it."))
    standard = standard_pipe(pipe)
    if standard:
        _take_standard(cells, place, pipe, standard)
    elif not pipe.bore:
        _work_out(cells, place, pipe)
    _check(cells, place, pipe, standard)
    return None if _is_classless_iron(pipe) else standard


def _take_standard(cells: Cells, place: int, pipe: Specification, standard: StandardPipe) -> None:
    lacks_bore, lacks_rating = not pipe.bore, pipe.rating is None and not _is_classless_iron(pipe)
    if lacks_bore:
        if standard.material == "PE" and not (pipe.grade or pipe.sdr or pipe.wall):
            problem = tr("the bores are those of PE 100. PE 80 of the same rating has less.")
            cells.caution("assumed catalogue bore", problem, tr("Give the grade or the SDR."), place)
        pipe.wall, pipe.outer = pipe.wall or standard.wall, pipe.outer or standard.outer
        pipe.bore = standard.bore - 2 * (pipe.wall - standard.wall)
    pipe.nominal = standard.nominal if pipe.nominal in (None, standard.outer) else pipe.nominal
    name = f"{material_name(standard)} {standard.pipe_class}"
    if lacks_rating:
        pipe.rating, name = standard.rating_for(pipe.grade), name.replace("PE ", f"PE {pipe.grade or 80} ")
    notes = {
        (True, True): tr("the bores and ratings are those of the standard series {name}."),
        (True, False): tr("the bores are those of the standard series {name}."),
        (False, True): tr("the ratings are those of the standard series {name}."),
    }
    if note := notes.get((lacks_bore, lacks_rating)):
        cells.note(note.format(name=name), place)


def _is_classless_iron(pipe: Specification) -> bool:
    return pipe.material == "Ductile iron" and not pipe.series


def material_name(standard: StandardPipe) -> str:
    return tr("Ductile iron") if standard.material == "Ductile iron" else standard.material


def _work_out(cells: Cells, place: int, pipe: Specification) -> None:
    """For a pipe of no known series."""
    size, remedy = (
        pipe.outer or pipe.nominal or 0.0,
        tr("Add a column of internal diameters, or the material and class."),
    )
    # Pipe that is named in inches is wider than its name.
    is_metric = size % 5 == 0 or is_metric_outer(size)
    is_outer = pipe.outer or is_surely_outer(size) or (is_metric and (pipe.material == "PE" or pipe.sdr))
    wall = pipe.wall or (size / pipe.sdr if pipe.sdr and is_outer else None)
    if wall:
        pipe.bore = size - 2 * wall
        if pipe.bore <= 0:
            raise cells.fault(place, tr("its wall leaves no bore. Correct it, or name its unit in the header."))
        cells.note(tr("the bore is the outer diameter less two walls."), place)
        if not is_outer:
            cells.caution(
                "assumed catalogue bore", tr("the nominal size was taken for the outer diameter."), remedy, place
            )
    else:
        pipe.bore = pipe.nominal or size
        problem = tr("no bore is given, so the nominal or outer diameter was taken for it. The real bore may be less.")
        cells.caution("assumed catalogue bore", problem, remedy, place)


def _check(cells: Cells, place: int, pipe: Specification, standard: StandardPipe | None) -> None:
    bore, size = pipe.bore or 0.0, pipe.outer or pipe.nominal
    if pipe.outer and bore > pipe.outer + 0.01:
        problem = tr("its bore, {bore} mm, is above its outer diameter, {outer} mm. Correct them, or their headers.")
        raise cells.fault(place, problem.format(bore=short(bore), outer=short(pipe.outer)))
    expected = standard.bore if standard else pipe.outer - 2 * pipe.wall if pipe.outer and pipe.wall else None
    # Iron has a lining besides its wall.
    unlike = expected and not -_SAME_BORE - 6 / max(bore, 20) < bore / expected - 1 < _SAME_BORE
    if unlike or (size and not LEAST_RATIO < bore / size < GREATEST_RATIO):
        problem = tr("the bore does not fit the pipe's other dimensions or its series.")
        cells.caution("odd catalogue bore", problem, tr("Correct the one that is wrong."), place)
