"""The hydraulics linearised around one state.

The causes are, for each link, a relative rise in its headloss at its present flow, and for each source
a rise in its head: a vector of links, then sources. The effects are on heads and flows. Both follow from
the nodal matrix of the gradient method (Todini and Pilati, 1988), factorised once.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..network.elements import Pump
from ..network.graph import Graph
from ..network.model import Network
from .headloss import PipeLaw
from .state import ACTIVE, State

#: A pipe's gradient vanishes with its flow, so it is taken at this velocity at least (ft/s).
_SLOWEST = 0.003
#: Gradients of closed and of lossless links, in ft per ft³/s, as in EPANET.
_CLOSED, _LOSSLESS = 1e8, 1e-6
#: The most numbers in the right-hand sides that are solved at once.
_MOST_AT_ONCE = 1_000_000
#: The sets of active valves whose patterns are kept.
_MOST_PATTERNS = 32


class _Pattern:
    """Where the nodal matrix has its entries.

    Each link adds to four cells, and rows of sources hold only their diagonal. A valve that holds a head adds its flow
    as an unknown, and that head as an equation.
    """

    def __init__(self, graph: Graph, held: dict[int, int]) -> None:
        valves, nodes = np.array(list(held), dtype=int), np.array(list(held.values()), dtype=int)
        self._size = size = graph.node_count + len(held)
        every, extra, start, end = (
            np.arange(graph.node_count),
            np.arange(graph.node_count, size),
            graph.start,
            graph.end,
        )
        rows = np.concatenate([start, end, start, end, every, start[valves], end[valves], extra])
        columns = np.concatenate([start, end, end, start, every, extra, extra, nodes])
        cells, self._cell = np.unique(columns * size + rows, return_inverse=True)
        self._sign = np.repeat([1.0, 1.0, -1.0, -1.0], len(start)) * (rows[: 4 * len(start)] < graph.junction_count)
        self._border = np.repeat([1.0, -1.0, 1.0], len(held))
        self._rows = (cells % size).astype(np.int32)
        self._starts = np.searchsorted(cells // size, np.arange(size + 1)).astype(np.int32)

    def filled(self, conductance: np.ndarray, diagonal: np.ndarray) -> sparse.csc_matrix:
        values = np.bincount(self._cell, np.concatenate([np.tile(conductance, 4) * self._sign, diagonal, self._border]))
        return sparse.csc_matrix((values, self._rows, self._starts), (self._size, self._size))


class LinearModel:
    """What does not change from one state of a network to another."""

    def __init__(self, network: Network, graph: Graph) -> None:
        self.network, self.graph, self.law = network, graph, PipeLaw(network)
        self.units = network.units
        self.pipes = np.arange(len(network.pipes))
        self.link_count = len(graph.start)
        self.cause_count = self.link_count + graph.node_count - graph.junction_count
        self.emitter = np.array([junction.emitter or 0.0 for junction in network.junctions])
        self.emitter_exponent = float(network.option("EMITTER EXPONENT", "0.5"))
        self._patterns: dict[tuple[tuple[int, int], ...], _Pattern] = {}

    def matrix(self, conductance: np.ndarray, diagonal: np.ndarray, held: dict[int, int]) -> sparse.csc_matrix:
        """`held` gives each valve that holds a head, with its node."""
        pattern = self._patterns.get(key := tuple(held.items()))
        if pattern is None:
            if len(self._patterns) >= _MOST_PATTERNS:
                self._patterns.clear()
            pattern = self._patterns[key] = _Pattern(self.graph, held)
        return pattern.filled(conductance, diagonal)

    def pump_gradient(self, pump: Pump, flow: float, gain: float) -> float:
        """How fast the pump's head falls with its flow."""
        if not pump.head_curve:  # constant power
            return gain / flow
        q, h = np.array(self.network.curves[pump.head_curve].points).T
        if pump.speed and not pump.pattern:  # the affinity laws
            q, h = q * pump.speed, h * pump.speed**2
        if len(q) == 1:
            return 2 / 3 * h[0] * flow / q[0] ** 2
        if len(q) == 3 and q[0] == 0:
            exponent = np.log((h[0] - h[2]) / (h[0] - h[1])) / np.log(q[2] / q[1])
            return exponent * (h[0] - h[1]) * (flow / q[1]) ** exponent / flow
        piece = min(max(int(np.searchsorted(q, flow)), 1), len(q) - 1)
        slope = (h[piece - 1] - h[piece]) / (q[piece] - q[piece - 1])
        # The scale follows a curve that speed or a search has raised or lowered.
        return slope * gain / max(h[piece] + slope * (q[piece] - flow), 1e-6)


class Linearisation:
    """`diameter` and `roughness` are those of all pipes.

    `latent` pipes are closed in `state`, but are taken as open at the (very small) diameter given, so that
    the effect of building them can be worked out.
    """

    def __init__(
        self,
        model: LinearModel,
        state: State,
        diameter: np.ndarray,
        roughness: np.ndarray,
        latent: np.ndarray | None = None,
    ) -> None:
        self.model = model
        graph, units, law = model.graph, model.units, model.law
        self.headloss = state.head[graph.start] - state.head[graph.end]
        is_open = state.is_open
        pipes, flow = model.pipes, state.flow[: len(diameter)]
        #: The size of each pipe's flow, kept above zero.
        self.pipe_flow = np.abs(flow) + 1e-12
        floor = law.flow_at(_SLOWEST * units.length_per_foot, diameter)
        if latent is not None and len(latent):
            flow = flow.copy()
            flow[latent] = self.headloss[latent]
            drop = np.abs(flow[latent]) + 1e-9
            self.pipe_flow[latent] = law.flow_for(latent, drop, diameter[latent], roughness[latent])
            is_open[latent] = True
        # By the formula, because the difference of two heads loses its digits in a wide pipe.
        self.headloss[pipes] = np.copysign(law.headloss(pipes, self.pipe_flow, diameter, roughness), flow)

        scale = units.length_per_foot / units.flow_per_cfs
        gradient = np.empty(model.link_count)
        gradient[pipes] = law.gradient(pipes, np.maximum(self.pipe_flow, floor), diameter, roughness)
        held = self._other_links(state, gradient, is_open, scale)
        self.conductance = 1 / np.where(is_open, np.maximum(gradient, _LOSSLESS * scale), _CLOSED * scale)
        self._drive = self.conductance * self.headloss * is_open
        self._is_open, self._held = is_open, list(held)

        diagonal = np.ones(graph.node_count)
        diagonal[: graph.junction_count] = self._emitter_conductance(state)
        matrix = model.matrix(self.conductance, diagonal, held)
        self._size = matrix.shape[0]
        self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.001, relax=1, panel_size=1)

    def _other_links(self, state: State, gradient: np.ndarray, is_open: np.ndarray, scale: float) -> dict[int, int]:
        """Fills in pumps and valves. Returns the valves that hold a node's head, with that node."""
        network, graph = self.model.network, self.model.graph
        held = {}
        flow = np.abs(state.flow) + 1e-9
        for link, pump in enumerate(network.pumps, len(network.pipes)):
            gradient[link] = self.model.pump_gradient(pump, flow[link], abs(self.headloss[link]))
        for link, valve in enumerate(network.valves, len(network.pipes) + len(network.pumps)):
            active = state.status[link] == ACTIVE
            gradient[link] = 0.0 if active and valve.type == "PBV" else 2 * abs(self.headloss[link]) / flow[link]
            if active and valve.type in ("PRV", "PSV", "FCV"):
                is_open[link] = False
                if valve.type != "FCV":
                    held[link] = int(graph.end[link] if valve.type == "PRV" else graph.start[link])
        return held

    def _emitter_conductance(self, state: State) -> np.ndarray | float:
        model = self.model
        if not model.emitter.any():
            return 0.0
        pressure = np.maximum(np.abs(state.pressure[: len(model.emitter)]), 0.1)
        per_pressure = model.emitter_exponent * model.emitter * pressure ** (model.emitter_exponent - 1)
        return per_pressure * model.units.pressure_per_head

    def of_heads(self, nodes: np.ndarray) -> np.ndarray:
        """The change in each node's head for each cause: one row a node."""
        wanted = np.zeros((len(nodes), self._size))
        wanted[np.arange(len(nodes)), nodes] = 1.0
        return self._by_cause(wanted)

    def of_flows(self, links: np.ndarray) -> np.ndarray:
        graph, each = self.model.graph, np.arange(len(links))
        wanted = np.zeros((len(links), self._size))
        wanted[each, graph.start[links]] = self.conductance[links]
        wanted[each, graph.end[links]] = -self.conductance[links]
        rows = self._by_cause(wanted)
        rows[each, links] -= self._drive[links]
        return rows

    def of_sum(self, on_heads: np.ndarray, on_flows: np.ndarray) -> np.ndarray:
        """The change in one weighted sum of all heads and all flows. It takes a single solve."""
        graph, push = self.model.graph, on_flows * self.conductance
        wanted = np.bincount(graph.start, push, self._size) - np.bincount(graph.end, push, self._size)
        wanted[: graph.node_count] += on_heads
        row = self._by_cause(wanted[None])[0]
        row[: len(on_flows)] -= on_flows * self._drive
        return row

    def of_inflows(self, sources: np.ndarray) -> np.ndarray:
        """The change in the flow into each of these reservoirs or tanks."""
        graph = self.model.graph
        into = (graph.end == sources[:, None]).astype(float) - (graph.start == sources[:, None])
        links = np.flatnonzero(into.any(axis=0))
        return into[:, links] @ self.of_flows(links)

    def of_losses_and_outflows(self, nodes: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows for these heads, then these flows: for a unit more loss in each link, and for a unit at each node.

        That unit is of outflow at a junction, and of head at a source.
        """
        graph, passing = self.model.graph, self.conductance * self._is_open
        wanted, rows = np.zeros((len(nodes) + len(links), self._size)), len(nodes) + np.arange(len(links))
        wanted[np.arange(len(nodes)), nodes] = 1.0
        wanted[rows, graph.start[links]], wanted[rows, graph.end[links]] = passing[links], -passing[links]
        for unknown, link in enumerate(self._held, graph.node_count):
            wanted[rows[links == link], unknown] = 1.0
        by_node = self._solve_each(wanted, "T")[:, : graph.node_count]
        adjoint = by_node * (np.arange(graph.node_count) < graph.junction_count)
        by_loss = (adjoint[:, graph.start] - adjoint[:, graph.end]) * passing
        by_loss[rows, links] -= passing[links]
        return by_loss, by_node - 2 * adjoint

    def _by_cause(self, wanted: np.ndarray) -> np.ndarray:
        """The adjoint method: one solve for each quantity, whatever the number of causes."""
        graph, links = self.model.graph, self.model.link_count
        rows = np.empty((len(wanted), self.model.cause_count))
        if len(wanted):
            adjoint = self._solve_each(wanted, "T")
            rows[:, links:] = adjoint[:, graph.junction_count : graph.node_count]
            adjoint[:, graph.junction_count : graph.node_count] = 0.0
            rows[:, :links] = (adjoint[:, graph.start] - adjoint[:, graph.end]) * self._drive
        return rows

    def _solve_each(self, sides: np.ndarray, transposed: str) -> np.ndarray:
        return self._factors.solve(sides.T, transposed).T

    def effects(self, causes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The changes in all heads and all flows."""
        graph, links = self.model.graph, self.model.link_count
        push = self._drive * causes[:links]
        side = np.bincount(graph.start, push, self._size) - np.bincount(graph.end, push, self._size)
        side[graph.junction_count : graph.node_count] = causes[links:]
        head = self._factors.solve(side)[: graph.node_count]
        return head, self.conductance * (head[graph.start] - head[graph.end]) - push

    def dependence(self, pipes: np.ndarray) -> np.ndarray:
        """The share of an added loss in each pipe that shows across its ends.

        It is 1 where the pipe alone feeds a branch, and near 0 where other paths take over its flow.
        """
        graph, known = self.model.graph, self._dependence
        unknown = np.unique(pipes[np.isnan(known[pipes])])
        at_once = max(_MOST_AT_ONCE // self._size, 1)
        for first in range(0, len(unknown), at_once):
            some = unknown[first : first + at_once]
            each, start, end = np.arange(len(some)), graph.start[some], graph.end[some]
            sides = np.zeros((len(some), self._size))
            sides[each, start] = start < graph.junction_count
            sides[each, end] = -1.0 * (end < graph.junction_count)
            heads = self._solve_each(sides, "N")
            known[some] = np.clip((heads[each, start] - heads[each, end]) * self.conductance[some], 0.0, 1.0)
        return known[pipes]

    @cached_property
    def _dependence(self) -> np.ndarray:
        return np.full(len(self.model.pipes), np.nan)


def equivalent_rise(ratio: np.ndarray, dependence: np.ndarray, exponent: float) -> np.ndarray:
    """The cause that has the effect of multiplying one pipe's resistance by `ratio`.

    The pipe keeps its power law while the rest of the network stays linear, so its flow changes by the
    factor x that solves  ratio·xⁿ = 1 + n·(1 − x)·dependence / (1 − dependence).
    """
    share = np.clip(dependence, 1e-12, 1 - 1e-9)
    stiffness = exponent * share / (1 - share)
    x = np.minimum(((1 + stiffness) / ratio) ** (1 / exponent), 1 + 1 / stiffness)
    for _ in range(6):  # Newton's method, which falls steadily from this bound above the root
        loss = ratio * x**exponent
        x = x - (loss - 1 - stiffness * (1 - x)) / (exponent * loss / x + stiffness)
    return exponent * (1 - x) / (1 - share)
