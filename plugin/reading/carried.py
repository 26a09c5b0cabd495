"""Gives pipes the street and the other fields of their features, which follow them into the results."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.network.attributes import STREET
from ...core.network.elements import Pipe
from ...core.network.high_points import HIGH_POINTS
from ...core.network.schema import fields_of
from ...core.tables.headers import match_headers
from ...core.tables.records import cell_text
from .bores import diameter_columns
from .features import Features

#: Other columns that could be these fields describe the pipe, and can't contradict the model.
_LABELS = ("name", "tag", "comment")


def take_streets(features: Features, pipes: Sequence[Pipe]) -> None:
    if found := match_headers(features.headers, [STREET]).get(STREET.name):
        features.used.add(found[0].column)
        for pipe, row in zip(pipes, features.rows):
            pipe.street = " ".join(cell_text(row[found[0].column]).split())


def take_attributes(features: Features, pipes: Sequence[Pipe], left_out: Sequence[int]) -> None:
    """All fields but the `left_out` columns and those that would go stale beside a pipe that is sized or edited."""
    fields = fields_of(Pipe)
    matches = match_headers(features.headers, fields)
    stale = {match.column for name, found in matches.items() if name not in _LABELS for match in found}
    stale |= {match.column for match in diameter_columns(features).get("bore", ())} & features.used
    taken = {"", "fid", "geom", STREET.name, HIGH_POINTS.name, HIGH_POINTS.name[:10], *(field.name for field in fields)}
    kept = {
        name: column
        for column, name in enumerate(features.headers)
        if column not in stale and column not in left_out and name.lower() not in taken
    }
    for pipe, row in zip(pipes, features.rows) if kept else ():
        pipe.attributes = tuple((name, row[column]) for name, column in kept.items())
