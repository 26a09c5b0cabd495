import numpy as np
import pytest

from waterwright.core.network.elements import Junction, Pipe, Reservoir
from waterwright.core.network.graph import Graph
from waterwright.core.network.model import Network
from waterwright.core.search import Budget, Progress
from waterwright.core.sizing.search.flow_tree import FlowTree


def rerouted(ends, flow, length):
    nodes = sorted({node for pair in ends for node in pair})
    network = Network(
        junctions=[Junction(node, elevation=0.0) for node in nodes if not node.startswith("R")],
        reservoirs=[Reservoir(node, head=50.0) for node in nodes if node.startswith("R")],
        pipes=[
            Pipe(str(place), start_node=start, end_node=end, length=1.0, diameter=100.0, roughness=100.0)
            for place, (start, end) in enumerate(ends)
        ],
    )
    graph = Graph(network)
    tree = FlowTree(graph, np.array(flow, dtype=float))
    tree.reroute(np.flatnonzero(~tree.members), np.array(length, dtype=float), np.sqrt, Budget(60, Progress()))
    return graph, tree


def test_a_ring_is_opened_at_its_long_side():
    # a and b draw 1 each. Opened at the long side, it costs √2 + 1; at the others, 10√2 + 1 and 11.
    _, tree = rerouted([("R", "a"), ("a", "b"), ("R", "b")], [0.5, -0.5, 1.5], [1, 1, 10])
    assert tree.flow.tolist() == [2, 1, 0]


@pytest.mark.parametrize("seed", range(10))
def test_rerouting_serves_the_same_demands_by_a_forest(seed):
    random = np.random.default_rng(seed)
    name = np.array([f"j{place}" for place in range(25)], dtype=object).reshape(5, 5)
    name[0, 0], name[4, 4] = "R1", "R2"
    ends = [*zip(name[:, :-1].flat, name[:, 1:].flat), *zip(name[:-1].flat, name[1:].flat)]
    flow = random.normal(size=len(ends))
    graph, tree = rerouted(ends, flow, random.uniform(1, 10, len(ends)))

    def drawn(flows):
        return (np.bincount(graph.end, flows, 25) - np.bincount(graph.start, flows, 25))[:23]

    assert drawn(tree.flow) == pytest.approx(drawn(flow))
    assert tree.members.sum() == 23
    assert len(set(graph.components(tree.members))) == 2
    assert not tree.flow[~tree.members].any()
