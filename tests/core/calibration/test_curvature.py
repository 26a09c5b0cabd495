"""The low-rank form, against the whole matrix in numpy and scipy's bounded least squares."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from waterwright.core.calibration.curvature import Curvature
from waterwright.core.search import Budget, Progress


def drawn(readings, unknowns, steepness, seed):
    random = np.random.default_rng(seed)
    together = np.where(np.arange(unknowns) < unknowns - 5, 1 / (0.3 * np.sqrt(unknowns - 4)), 0.0)
    slopes = steepness * random.normal(size=(readings, unknowns)) * random.lognormal(0, 1, unknowns)
    return Curvature(np.full(unknowns, 0.3**-2), together, slopes), random


def whole(curvature):
    diagonal, together, slopes = curvature.diagonal, curvature.together, curvature.slopes
    return np.diag(diagonal) - np.outer(together, together) + slopes.T @ slopes


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("steepness", [0.1, 10, 1000])
@pytest.mark.parametrize(("readings", "unknowns"), [(7, 10), (20, 300), (200, 300)])
def test_it_solves_as_the_whole_matrix_does(readings, unknowns, steepness, seed):
    curvature, random = drawn(readings, unknowns, steepness, seed)
    loose, damping = random.random(unknowns) < 0.8, random.random(unknowns)
    matrix = (whole(curvature) + np.diag(damping))[np.ix_(loose, loose)]
    truth = random.normal(size=(loose.sum(), 3))
    solve = curvature.solver(loose, damping)
    assert solve(matrix @ truth) == pytest.approx(truth, abs=1e-3)
    assert solve(matrix @ truth[:, 0]) == pytest.approx(truth[:, 0], abs=1e-3)


@pytest.mark.parametrize("unknowns", [30, 200])
def test_a_bounded_step_is_the_least_within_its_bounds(unknowns):
    curvature, random = drawn(10, unknowns, 0.5, 0)
    gradient, damping, room = 3 * random.normal(size=unknowns), np.ones(unknowns), np.full(unknowns, 0.3)
    root = np.linalg.cholesky(whole(curvature) + np.diag(damping))
    least = lsq_linear(root.T, -np.linalg.solve(root, gradient), (-room, room), "bvls").x
    assert np.isclose(np.abs(least), 0.3).any()
    assert curvature.bounded_step(gradient, damping, -room, room, Budget(1e6, Progress())) == pytest.approx(least)


def test_a_city_needs_no_matrix_of_pipes_by_pipes():
    curvature, random = drawn(20, 5000, 1.0, 0)
    truth = random.normal(size=5000)
    tracemalloc.start()
    found = curvature.solver()(curvature @ truth)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(truth, abs=1e-6)
    assert peak < 5000**2
