"""The front as two tables: its designs, and the size of each pipe in each."""

from __future__ import annotations

import json

import numpy as np

from ..checking import records
from ..checking.sizes import PUMPED_HEADS
from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import NAME, Sheet
from ..sizing.evaluate.choices import KEPT, UNBUILT
from ..sizing.sheets import COST, MATERIAL, PRODUCT_FIELDS
from .result import TradeoffResult

DESIGN = Field("design", "Design", int)
DESIGN_FIELDS = (
    DESIGN,
    COST,
    Field("resilience", "Resilience"),
    Field("cautions", "Cautions", int),
    Field("knee", "Knee", int),
)
SIZE_FIELDS = DIAMETER, ROUGHNESS = (
    Field("diameter", "Diameter", quantity=Quantity.DIAMETER),
    Field("roughness", "Roughness", quantity=Quantity.ROUGHNESS),
)


def designs_sheet(result: TradeoffResult) -> Sheet:
    rows = [(*design[:4], int(design is result.knee)) for design in result.designs]
    return Sheet.of_rows(result.recommended.space.units, DESIGN_FIELDS, rows)


def sizes_sheet(result: TradeoffResult) -> Sheet:
    """The sized pipes in the model's order. One that is not built has a diameter of 0."""
    space = result.recommended.space
    choices, sheet = space.choices, Sheet(space.units)
    sized = np.argsort(choices.pipes)
    rungs = np.array([design.position for design in result.designs])[:, choices.group_of[sized]]
    rows = choices.size[choices.group_of[sized], rungs].ravel()
    sheet.add(DESIGN, np.repeat([design.number for design in result.designs], len(sized)))
    sheet.add(NAME, [space.network.pipes[pipe].name for pipe in choices.pipes[sized]] * len(result.designs))
    sheet.add(DIAMETER, choices.diameter[sized, rungs].ravel() * (rows != UNBUILT))
    sheet.add(ROUGHNESS, choices.roughness[sized, rungs].ravel())
    decisions = np.select([rows == KEPT, rows == UNBUILT], [records.KEPT, records.UNBUILT], records.SIZED)
    sheet.add(records.DECISION, decisions)
    for column in (MATERIAL, *PRODUCT_FIELDS):
        if any(values := [getattr(size, column.name) or None for size in choices.catalog]):
            # KEPT and UNBUILT count from the end.
            sheet.add(column, np.array([*values, None, None], dtype=object)[rows])
    problem = result.recommended.problem
    if problem.pumped_sources:
        pairs = zip(problem.network.reservoirs, result.recommended.network.reservoirs)
        heads = {
            given.name: (given.head, lifted.head) for given, lifted in pairs if given.name in problem.pumped_sources
        }
        sheet.add(PUMPED_HEADS, [json.dumps(heads, ensure_ascii=False, separators=(",", ":"))] * len(sheet))
    return sheet
