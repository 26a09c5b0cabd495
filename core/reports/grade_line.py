"""The hydraulic grade line from a source to a node."""

from __future__ import annotations

import numpy as np

from ..hydraulics.measures import supply_path
from ..hydraulics.state import State
from ..network.graph import Graph
from ..network.model import Network
from ..network.units import Quantity
from ..sizing.result import SizingResult
from ..text import tr
from .charts import BLUE, BROWN, ORANGE, RED, chart, legend, plain
from .page import Page

_MOST_NAMES = 14


def grade_line(page: Page, result: SizingResult, node: int) -> None:
    required = result.space.constraints.least_pressure[result.margin.loading[node]]
    # The search's own model has a pumped source at the level that it is pumped from.
    draw_grade_line(page, result.space.network, result.space.graph, result.governing_state(node), required, node)


def draw_grade_line(page: Page, network: Network, graph: Graph, state: State, least: np.ndarray, node: int) -> None:
    """`least` is each node's minimum pressure."""
    units, every_node, every_link = network.units, network.nodes, network.links
    nodes, links = supply_path(graph, state, node)
    distance = np.cumsum([0.0, *(getattr(every_link[link], "length", 0.0) for link in links)])
    head, ground, required = state.head[nodes], network.elevations()[nodes], least[nodes]
    needed = ground + np.where(np.isfinite(required), required, np.nan) / units.pressure_per_head
    # A reservoir's "elevation" is its water level, which says nothing of the ground.
    land = slice(1 if every_node[nodes[0]].kind == "reservoir" else 0, None)
    description = tr(
        "Grade line from '{source}' to '{node}'", source=every_node[nodes[0]].name, node=every_node[node].name
    )
    page.paragraph(description + ".")
    with chart(page, description, 3.4) as axes:
        bottom = ground.min() - 0.15 * (head.max() - ground.min()) - 1
        axes.fill_between(distance[land], bottom, ground[land], color=BROWN, alpha=0.3, linewidth=0)
        axes.plot(distance, head, ".-", color=BLUE, label=tr("Head"))
        axes.plot(distance, needed, ".--", color=ORANGE, markersize=3, label=tr("Head required"))
        axes.plot(distance[land], ground[land], color=BROWN, label=tr("Ground"))
        if land.start and not getattr(every_node[nodes[0]], "pattern", "") and head[0] > ground[0] + 1e-3:  # pumped
            axes.plot([0, 0], [ground[0], head[0]], "^-", color=BLUE)
        if prvs := [place for place, link in enumerate(links, 1) if getattr(every_link[link], "type", "") == "PRV"]:
            axes.plot(distance[prvs], head[prvs], "v", color="black", label=tr("PRV"))
        axes.plot(distance[-1:], head[-1:], "o", color=RED)
        last = np.inf
        for place in reversed(range(len(nodes))):
            if last - distance[place] > distance[-1] / _MOST_NAMES or place == len(nodes) - 1:
                last = distance[place]
                name = plain(every_node[nodes[place]].name)
                axes.annotate(
                    name, (distance[place], head[place]), (0, 6), textcoords="offset points", ha="center", fontsize=8
                )
        axes.set(xlabel=units.titled(tr("Distance"), Quantity.LENGTH), ylabel=units.titled(tr("Head"), Quantity.LENGTH))
        axes.set_ylim(bottom, head.max() + 0.1 * (head.max() - bottom))
        legend(axes)
