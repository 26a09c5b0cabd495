"""Reads the layers of a drawing, with values from fields or expressions."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsExpression, QgsExpressionContext, QgsGeometry, QgsWkbTypes

from ...core.errors import InputError
from ...core.network.check_values import name_fault
from ...core.network.elements import Junction, Pipe, Point
from ...core.network.findings import Finding
from ...core.network.schema import Field, fields_of
from ...core.network.units import Units
from ...core.search import Progress
from ...core.tables.headers import match_headers
from ...core.tables.records import NumberColumn, cell_text
from ...core.text import clipped, listing, tr
from ..compat import LINE_GEOMETRY, POINT_GEOMETRY
from ..reading.attributes import choose_columns, keyword_of
from ..reading.carried import take_attributes, take_streets
from ..reading.expressions import evaluate
from ..reading.features import Frame, crs_of, features_of, read_features
from ..reading.unused import unused_fields

_YES_OR_NO = Field("", "", str, choices=("YES", "NO"))


def plane_crs(source: Any) -> QgsCoordinateReferenceSystem:
    """The layer's own CRS or, if that is in degrees, the UTM zone of its centre."""
    crs, centre = crs_of(source), source.sourceExtent().center()
    if not crs.isGeographic():
        return crs
    return QgsCoordinateReferenceSystem(
        f"EPSG:{(32601 if centre.y() >= 0 else 32701) + int((centre.x() + 180) // 6) % 60}"
    )


class Drawing:
    """One layer. What had to be assumed is added to `notes`."""

    def __init__(
        self,
        source: Any,
        frame: Frame,
        units: Units,
        context: QgsExpressionContext,
        notes: list[str],
        progress: Progress,
    ) -> None:
        self._source, self._units, self._context, self._notes = source, units, context, notes
        self._frame, self.features = frame, read_features(source, frame, progress)
        if blank := sum(not parts for parts in self.features.parts):
            notes.append(
                tr(
                    "{count} features of {layer} have no geometry and were left out.",
                    count=blank,
                    layer=self.features.source,
                )
            )
        if blank == len(self.features.parts):
            raise InputError(tr("The layer {layer} has nothing drawn in it.", layer=self.features.source))

    def numbers(self, field: Field, expression: str, complete: bool = True) -> list[float] | None:
        """One for each feature: from the expression, or else from a field of a fitting name. None without either."""
        features, unit = self.features, ""
        if expression:
            cells = self.cells(expression)
        elif found := choose_columns(features, [field], self._notes).get(field.name):
            cells, unit = [row[found.column] for row in features.rows], found.unit
        else:
            return None
        reader, values = NumberColumn(field, cells, self._units, unit), []
        for place, cell in enumerate(cells):
            try:
                value = reader.read(cell)[0]
                if value is None and complete and features.parts[place]:
                    raise ValueError(tr("its {field} is missing. Fill it in, or remove the row.", field=field.name))
            except ValueError as error:
                raise InputError(f"{features.origin(place)}: {error}") from error
            values.append(math.nan if value is None else value)
        self._notes.extend(f"{features.source}: {note}" for note in reader.notes())
        return values

    def needed(self, field: Field, expression: str, parameter: str) -> list[float]:
        if (values := self.numbers(field, expression)) is None:
            raise InputError(
                tr(
                    "The layer {layer} has no field for {field}. Give a field or a value as {parameter}.",
                    layer=self.features.source,
                    field=field.name,
                    parameter=parameter,
                )
            )
        return values

    def keywords(self, field: Field) -> list[str]:
        """One of the field's choices for each feature. Any other word becomes its default, with a note."""
        found = choose_columns(self.features, [field], self._notes).get(field.name)
        words = [keyword_of(cell_text(row[found.column]), field) if found else "" for row in self.features.rows]
        if unknown := sorted({*words} - {"", *field.choices}):
            self._notes.append(
                tr(
                    "{layer}: these values of {field} were taken as {default}: {words}.",
                    layer=self.features.source,
                    field=field.name,
                    default=field.default,
                    words=listing(map(clipped, unknown)),
                )
            )
        return [word if word in field.choices else field.default for word in words]

    def unused_demands(self) -> list[Finding]:
        """The cautions about a layer of customers."""
        features = self.features
        customers = [
            Junction(str(number), origin=features.origin(row), position=parts[0][0] if parts else (0.0, 0.0))
            for row, (number, parts) in enumerate(zip(features.ids, features.parts))
        ]
        return [
            replace(finding, element=None, position=getattr(finding.element, "position", None))
            for finding in unused_fields(features, customers)
        ]

    def has(self, field: Field) -> bool:
        return bool(match_headers(self.features.headers, [field]))

    def truths(self, expression: str, parameter: str) -> list[bool]:
        """For each feature. An empty value is false."""
        found, cells = [], self.cells(expression)
        if empty := [self.features.origin(place) for place, value in enumerate(cells) if value is None]:
            text = tr("{parameter} is empty, and so false, for {features}. A comparison with an empty field is empty.")
            self._notes.append(text.format(parameter=parameter, features=listing(empty, 5, "; ")))
        for place, value in enumerate(cells):
            word = keyword_of(value, _YES_OR_NO) if isinstance(value, str) else "YES" if value else "NO"
            if word not in ("YES", "NO", ""):
                text = tr("{feature}: {parameter} gives '{value}', which is neither true nor false. Use a comparison.")
                raise InputError(
                    text.format(feature=self.features.origin(place), parameter=parameter, value=clipped(word))
                )
            found.append(word == "YES")
        return found

    def areas(self) -> list[QgsGeometry]:
        """The polygons of the features that `located` gives. A layer of points or lines has none."""
        if QgsWkbTypes.geometryType(self._source.wkbType()) in (POINT_GEOMETRY, LINE_GEOMETRY):
            return []
        transform = self._frame.transform_from(crs_of(self._source))
        areas = [feature.geometry() for feature in features_of(self._source) if not feature.geometry().isEmpty()]
        for area in areas if transform else ():
            area.transform(transform)
        return [area.makeValid() for area in areas]

    def located(self, values: list[float]) -> list[tuple[Point, float]]:
        return [(parts[0][0], value) for parts, value in zip(self.features.parts, values) if parts]

    def names(self) -> list[str]:
        """Each feature's name, where it has one of its own that EPANET can take."""
        found = match_headers(self.features.headers, fields_of(Pipe)[:1]).get("name")
        names = [cell_text(row[found[0].column]) if found else "" for row in self.features.rows]
        uses = Counter(names)
        return [name if uses[name] == 1 and not name_fault(name) else "" for name in names]

    def describe(self, pipes: list[Pipe], street: str) -> None:
        """Gives each feature's pipe its street and its other fields. `street` is an expression, or empty."""
        features = self.features
        before = set(features.used)
        take_streets(features, pipes)
        named = [match.column for match in match_headers(features.headers, fields_of(Pipe)[:1]).get("name", ())[:1]]
        left_out = [] if street else sorted(features.used - before)
        names = self.cells(street) if street else [] if left_out else self._street_names()
        for pipe, name in zip(pipes, names):
            pipe.street = " ".join(cell_text(name).split())
        take_attributes(features, pipes, [*left_out, *named])

    def _street_names(self) -> list[Any]:
        """A field of names holds streets where they are words or repeat, and not a code for each main."""
        names = [cell_text(name) for name in self.features.take("name", "nome", "nombre")]
        given = [name for name in names if name]
        is_code = all(" " not in name and any(map(str.isdigit, name)) for name in given)
        return [] if is_code or (len(set(given)) == len(given) and not any(" " in name for name in given)) else names

    def cells(self, expression: str) -> list[Any]:
        """The value for each feature."""
        if expression in self.features.headers and not expression.isdigit():  # Its name may need quotes.
            expression = QgsExpression.quotedColumnRef(expression)
        self.features.used.update(self.features.columns(*QgsExpression(expression).referencedColumns()))
        return list(evaluate(expression, features_of(self._source), self._source.fields(), self._context))
