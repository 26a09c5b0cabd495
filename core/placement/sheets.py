"""The chosen sites as points."""

from __future__ import annotations

from ..faults.sheets import RANK
from ..network.graph import Graph
from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import NAME, Sheet, shapes
from .problem import LEAKS
from .solve import PlacementResult

SITE_FIELDS = (
    RANK,
    NAME,
    Field("gain", "Gain (%)"),
    Field("interval", "Mean 95% interval (± %)"),
    Field("distance", "Mean distance to a leak", quantity=Quantity.LENGTH),
)


def doubt_field(result: PlacementResult) -> Field:
    return SITE_FIELDS[4 if result.problem.purpose == LEAKS else 3]


def site_sheet(result: PlacementResult) -> Sheet:
    network = result.problem.network
    rows = [(rank, site.name, 100 * site.gain, site.doubt) for rank, site in enumerate(result.sites, 1)]
    sheet = Sheet.of_rows(network.units, (*SITE_FIELDS[:3], doubt_field(result)), rows)
    points, index = shapes(network)[0], Graph(network).node_index
    sheet.shapes = [points[index[site.name]] for site in result.sites]
    return sheet
