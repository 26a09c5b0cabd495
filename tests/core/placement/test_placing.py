"""Placed loggers tell more than others would."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from surveys import altered, district, measured, plan, tank_town

from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.placement import PlacementProblem, place_loggers

NETWORK = replace(district(), patterns={name: replace(p, multipliers=[1.0]) for name, p in district().patterns.items()})
GROUPS = {pipe.name: "large" if pipe.diameter > 100 else pipe.name[0] for pipe in NETWORK.pipes}
#: Three equal branches from one junction, each of two pipes.
STAR = parse_inp(
    "[RESERVOIRS]\nR 60\n[JUNCTIONS]\nM 0 0\n[PIPES]\nmain R M 100 400 120\n[OPTIONS]\nUNITS LPS\n"
    + "".join(
        f"[JUNCTIONS]\n{b}1 0 2\n{b}2 0 2\n[PIPES]\n{b}a M {b}1 500 100 120\n{b}b {b}1 {b}2 500 100 120\n"
        for b in "ABC"
    )
)


def names(result):
    return [site.name for site in result.sites]


def test_three_loggers_are_as_good_as_the_best_of_all_triples():
    junctions = [junction.name for junction in NETWORK.junctions]

    def pressures(truth):
        return np.array([o.value for o in measured(NETWORK, GROUPS, truth, plan("pressure", junctions))])

    slopes = np.column_stack([pressures({g: 121.2}) - pressures({g: 120 / 1.01}) for g in ("large", "E", "N")])
    slopes /= 2 * np.log(1.01) * np.hypot(0.05, 0.1)

    def interval(chosen):
        rows = slopes[list(chosen)]
        return 196 * np.sqrt(np.diag(np.linalg.inv(rows.T @ rows + np.eye(3) / 0.3**2))).mean()

    result = place_loggers(PlacementProblem(NETWORK, 3, GROUPS))
    found = interval(map(junctions.index, names(result)))
    assert result.sites[-1].doubt == pytest.approx(found, rel=0.01)
    assert found < 1.03 * min(map(interval, combinations(range(len(junctions)), 3)))
    assert np.prod([1 - site.gain for site in result.sites]) == pytest.approx(1 - result.gain)


@pytest.mark.parametrize("purpose", ["roughness", "leaks"])
def test_new_loggers_go_to_the_ends_of_the_branches_that_have_none(purpose):
    groups = {pipe.name: pipe.name[0] for pipe in STAR.pipes[1:]}
    result = place_loggers(PlacementProblem(STAR, 2, groups, (("A2", "pressure"), ("main", "flow")), purpose))
    assert sorted(names(result)) == ["B2", "C2"]


def test_beside_a_tank_a_group_counts_by_its_mean_roughness():
    groups, town = {"2": "old", "4": "old"}, tank_town()
    uneven = altered(town, **{"2": {"roughness": 95.0}, "4": {"roughness": 155.0}})  # 700 m and 500 m
    first, second = (place_loggers(PlacementProblem(one, 1, groups)).sites[0] for one in (town, uneven))
    assert (second.name, second.doubt) == (first.name, pytest.approx(first.doubt, rel=0.01))


def test_a_hydrant_is_tested_as_far_out_as_the_pressure_allows():
    # With 20 L/s more, the first pipe of a branch loses 56 m of the 60, and the second would lose 47 m more.
    for flow, site in ((5.0, "B2"), (20.0, "B1")):
        assert names(place_loggers(PlacementProblem(STAR, 1, {"Ba": "B", "Bb": "B"}, hydrant_flow=flow))) == [site]
    with pytest.raises(InputError, match="Only 1 junctions can give"):
        place_loggers(PlacementProblem(STAR, 2, hydrant_flow=40.0))


def test_a_group_that_no_site_would_determine_is_a_caution():
    result = place_loggers(PlacementProblem(STAR, 1, {"main": "main", "Aa": "A"}, candidates=("A1", "B2")))
    assert names(result) == ["A1"]
    assert "not be determined: main" in result.cautions[0].problem


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 8}, "from 1 to 7"),
        ({"count": 0}, "from 1 to 7"),
        ({"count": 7, "existing": (("M", "pressure"),)}, "from 1 to 6"),
        ({"count": 1, "candidates": ("R",)}, "no junction 'R'"),
        ({"count": 1, "existing": (("Z", "pressure"),)}, "no junction 'Z'"),
        ({"count": 1, "hydrant_flow": 0.0}, "HYDRANT_FLOW"),
    ],
)
def test_bad_requests_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        PlacementProblem(STAR, **options)
