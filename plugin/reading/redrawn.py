"""Makes a design's pipes follow their lines, where those were moved, split or copied since it was written."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ...core.checking.records import as_drawn, same
from ...core.network.elements import Pipe, Point
from ...core.network.findings import warning
from ...core.network.model import Network
from ...core.text import listing, tr
from .features import Frame
from .lengths import AGREES

#: A line that changed by less than this share may only have been given a CRS.
_UNCHANGED = 1e-3


def follow_redrawn(
    network: Network,
    lines: Mapping[int, list[Point]],
    records: Mapping[str, Mapping[str, Any]],
    frame: Frame,
    reach: float,
) -> None:
    """Before links are joined. `lines` are by the `id` of each pipe, and `reach` is in the model's unit of length."""
    at = {node.name: node.position for node in network.nodes}
    measured, doubted = list[Pipe](), list[Pipe]()
    for pipe in network.pipes:
        line, written = lines.get(id(pipe), []), as_drawn(records.get(pipe.name, {}))
        if len(line) < 2 or written is None:
            continue
        (length, before), now = written, frame.length(line)
        if not abs(now - before) > _UNCHANGED * before:
            continue
        near = frame.map_distance(reach, line[0])
        for end in ("start_node", "end_node"):
            node = at.get(getattr(pipe, end))
            if not node or min(math.dist(node, line[0]), math.dist(node, line[-1])) > near:
                setattr(pipe, end, "")
        if not same(pipe.length, length):  # It was typed, or cleared.
            continue
        if math.isclose(length, before, rel_tol=AGREES):
            pipe.length = length * now / before
            measured.append(pipe)
        else:
            doubted.append(pipe)
    if measured:
        text = tr("These pipes were redrawn, and their lengths and ends were taken from the map: {names}.")
        network.notes.append(text.format(names=listing((pipe.name for pipe in measured), 30)))
    if doubted:
        text = tr("These pipes were redrawn, but keep their lengths, which were never those on the map: {names}.")
        problem = text.format(names=listing((pipe.name for pipe in doubted), 30))
        network.cautions.append(warning("stale length", doubted[0], problem, tr("Type their new lengths.")))
