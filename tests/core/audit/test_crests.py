from dataclasses import replace

import numpy as np
import pytest

from waterwright.core.audit.crests import low_crests
from waterwright.core.network.high_points import crests
from waterwright.core.network.inp_reader import parse_inp, reread

NONE = -np.inf
HILL = (
    "[JUNCTIONS]\nA 0 0\nB 0 5\n[RESERVOIRS]\nR 90\n[PIPES]\n1 R A 10 100 120\n2 A B 800 100 120\n"
    "[VERTICES]\n;HIGH_POINT 2 0.25 50 200 7\n;HIGH_POINT 2 0.75 40 600 7\n[OPTIONS]\nUNITS LPS\n"
)


def test_the_point_of_least_pressure_is_named_though_it_is_not_the_highest():
    network = parse_inp(HILL)
    (found,) = low_crests(network, [70, 22, 90], [NONE] * 3)
    assert (found.is_error, found.code, found.element, found.position) == (False, "crest", network.pipes[1], (600, 7))
    assert all(part in found.problem for part in ("600 m from 'A'", "40.0 m", "-6.0 m"))


@pytest.mark.parametrize(
    ("head", "least", "count"),
    [(50.1, (NONE, 20), 0), (49.9, (NONE, 20), 1), (49.9, (0, 0), 1), (64.1, (15, 20), 0), (63.9, (20, 15), 1)],
)
def test_a_crest_may_have_a_metre_less_than_its_ends_but_no_vacuum(head, least, count):
    assert len(low_crests(parse_inp(HILL), [head, head, 90], [*least, NONE])) == count


@pytest.mark.parametrize(
    ("option", "per_head", "metre"), [("UNITS GPM", 0.4333, 1 / 0.3048), ("PRESSURE KPA", 9.802, 1)]
)
def test_the_metre_holds_in_any_units(option, per_head, metre):
    network, least = parse_inp(HILL + option), [30 * per_head] * 3
    assert [len(low_crests(network, [80 - short * metre] * 3, least)) for short in (0.95, 1.05)] == [0, 1]


def test_a_pipe_that_stays_closed_is_passed_over():
    closed = HILL + "[STATUS]\n2 CLOSED\n"
    assert low_crests(parse_inp(closed), [0] * 3, [0] * 3) == []
    assert len(low_crests(parse_inp(closed + "[CONTROLS]\nLINK 2 OPEN AT TIME 1"), [0] * 3, [0] * 3)) == 1


@pytest.mark.parametrize("seed", range(5))
def test_the_points_that_are_kept_hold_the_least_pressure_under_any_grade_line(seed):
    random, shares = np.random.default_rng(seed), np.linspace(0, 1, 300)
    levels = random.normal(size=300).cumsum() + 25 * np.sin(np.pi * shares)
    kept = [0, *crests(shares, levels, 1.0), 299]
    assert 2 < len(kept) < 30
    for slope in random.uniform(-100, 100, 50):
        pressure = slope * shares - levels
        assert pressure[kept].min() == pytest.approx(pressure.min(), abs=0.1)


def test_high_points_survive_a_file_and_unusable_ones_are_noted():
    network = parse_inp(HILL + "[VERTICES]\n;HIGH_POINT gone 0.5 1 2 3\n;HIGH_POINT 1 7 1 2 3\n;HIGH_POINT\n")
    assert [len(pipe.high_points) for pipe in network.pipes] == [0, 2]
    assert "15, 16, 17" in network.notes[0]
    assert reread(network) == network != replace(network, pipes=[replace(p, high_points=()) for p in network.pipes])
