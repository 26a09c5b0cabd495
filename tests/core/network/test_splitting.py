import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterwright.core.network.elements import Junction, Pipe, Reservoir
from waterwright.core.network.high_points import CLEAR_RISE, turning_points
from waterwright.core.network.model import Network
from waterwright.core.network.splitting import Cut, split_pipes


@given(st.lists(st.integers(1, 299), unique=True, max_size=6))
def test_the_pieces_of_a_pipe_add_up_to_it(distances):
    corners = ((100.0, 0.0), (100.0, 100.0))
    nodes = [Junction(f"N{d}", position=(min(d, 100) + max(d - 200, 0), min(max(d - 100, 0), 100))) for d in distances]
    pipe = Pipe("P", start_node="R", end_node="B", vertices=corners, length=600, minor_loss=3)
    network = Network([Junction("B", position=(200, 100)), *nodes], [Reservoir("R", position=(0, 0))], pipes=[pipe])
    assert split_pipes(network, {0: [Cut(d / 300, f"N{d}") for d in distances]}) == [0] * len(distances)
    at = {node.name: node.position for node in network.nodes}
    for piece in network.pipes:
        line = [at[piece.start_node], *piece.vertices, at[piece.end_node]]
        assert piece.length == pytest.approx(2 * sum(map(math.dist, line, line[1:])))
    assert sum(piece.minor_loss for piece in network.pipes) == pytest.approx(3)
    assert [piece.start_node for piece in network.pipes] == ["R", *(f"N{d}" for d in sorted(distances))]


@given(st.lists(st.floats(0, 30), min_size=2, max_size=30))
def test_between_turning_points_no_ground_is_clearly_above_the_pipe_or_below_both_its_ends(ground):
    levels, distances = np.array(ground), 10.0 * np.arange(len(ground))
    stops = [0, *turning_points(distances, levels), len(ground) - 1]
    assert (levels - np.interp(distances, distances[stops], levels[stops])).max() <= CLEAR_RISE + 1e-9
    for first, last in zip(stops, stops[1:]):
        assert levels[first : last + 1].min() >= min(levels[first], levels[last]) - CLEAR_RISE - 1e-9
