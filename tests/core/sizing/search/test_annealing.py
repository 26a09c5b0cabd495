from contextlib import closing

import numpy as np
import pytest

from networks import SIZES, cheapest_by_enumeration, small_network
from waterwright.core.search import Budget, Progress
from waterwright.core.sizing import Limits, SizingProblem
from waterwright.core.sizing.evaluate.judge import Judge
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.search.annealing import anneal
from waterwright.core.sizing.search.workspace import Workspace


@pytest.mark.parametrize("seed", range(3))
def test_annealing_alone_equals_enumeration_under_a_velocity_limit(seed):
    network, limits = small_network(seed, 1), Limits(10, max_velocity=1.1)
    space = Space(SizingProblem(network, SIZES, limits))
    with closing(Judge(space)) as judge:
        workspace = Workspace(judge, Budget(60, Progress()), np.random.default_rng(seed), frozenset())
        for _ in range(3):
            anneal(workspace, workspace.assess(space.largest()))
    assert (workspace.incumbent.violation, workspace.incumbent.cost) == (
        0,
        pytest.approx(cheapest_by_enumeration(network, SIZES, limits)),
    )
