import numpy as np
import pytest
from scipy.spatial.distance import pdist

from networks import EVERYTHING, LINE, small_network
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.layout import with_positions


@pytest.mark.parametrize("junctions", [1, 2, 30])
def test_nodes_without_coordinates_are_set_apart(junctions):
    points = [node.position for node in with_positions(small_network(0, 3, junctions)).nodes]
    assert pdist(points).min() > 0.01 * pdist(points).max()


@pytest.mark.parametrize("text", [EVERYTHING, LINE + "[COORDINATES]\nB 5 7"], ids=["two", "one"])
def test_known_coordinates_are_kept(text):
    network = parse_inp(text)
    for before, after in zip(network.nodes, with_positions(network).nodes):
        assert np.isfinite(after.position).all()
        assert before.position in (None, after.position)
