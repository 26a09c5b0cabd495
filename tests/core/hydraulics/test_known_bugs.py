import numpy as np
import pytest

from networks import reference
from waterwright.core.errors import EpanetError
from waterwright.core.hydraulics import known_bugs
from waterwright.core.hydraulics.library import LinkValue
from waterwright.core.hydraulics.solver import Solver
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.inp_writer import format_inp

FOOT, GALLON, DAY = 0.3048, 3.785411784e-3, 86400
#: m³/s in one of each flow unit.
SI = {"LPS": 1e-3, "LPM": 1e-3 / 60, "MLD": 1e3 / DAY, "CMH": 1 / 3600, "CMD": 1 / DAY, "CMS": 1}
US = {
    "CFS": FOOT**3,
    "GPM": GALLON / 60,
    "MGD": 1e6 * GALLON / DAY,
    "IMGD": 4546.09 / DAY,
    "AFD": 43560 * FOOT**3 / DAY,
}
RING = (
    "[JUNCTIONS]\nA 5 8\nB 5 6\n[RESERVOIRS]\nR 70\n[TANKS]\nT 55 4 0 9 30 0\n[PIPES]\n1 R A 600 150 120\n"
    "2 A B 500 100 120\n3 R B 700 150 120\n4 T A 900 100 120\n[TIMES]\nDURATION 3\n[OPTIONS]\nUNITS LPS\n"
)
RULE = "RULE {}\nIF SYSTEM TIME >= {}\nTHEN PIPE {} STATUS IS CLOSED\n"


def pumped(unit="LPS", pump="POWER 12"):
    """It delivers 30 L/s at an efficiency of 60%."""
    return parse_inp(
        f"[JUNCTIONS]\nA 0 {0.03 / (SI | US)[unit]}\n[RESERVOIRS]\nR 0\n[PUMPS]\nLift R A {pump}\n"
        f"[CURVES]\nC 30 25\n[ENERGY]\nGLOBAL EFFIC 60\n[OPTIONS]\nUNITS {unit}\n"
    )


@pytest.mark.parametrize("unit", SI | US)
def test_a_pump_gives_the_water_its_power_and_the_model_keeps_it(unit):
    network, (kilowatts, metres) = pumped(unit), (12, 1) if unit in SI else (12 * 0.7457, FOOT)
    with Solver(network) as solver:
        assert solver.solve().head[0] * metres == pytest.approx(kilowatts / (9.81 * 0.03), rel=2e-3)
        assert solver.link_value(0, LinkValue.POWER) == pytest.approx(kilowatts / 0.6, rel=2e-3)
    assert format_inp(solver.network) == format_inp(pumped(unit))
    assert ["Lift" in remark for remark in known_bugs.remarks(network)] == [True] * (unit in SI)


def test_a_pump_with_a_curve_too_follows_the_curve_unremarked():
    network = pumped(pump="POWER 12 HEAD C")
    with Solver(network) as solver:
        assert solver.solve().head[0] == pytest.approx(25)
    assert known_bugs.remarks(network) == []


def test_a_mended_library_is_tried_once_and_not_corrected():
    tried = []

    def mended(probe):
        tried.append(probe)
        return probe.pumps[0].power / (9.81 * probe.junctions[0].demand / 1000)

    assert [known_bugs.avoided(pumped(), mended).pumps[0].power for _ in range(2)] == [12, 12]
    assert len(tried) == 1


def test_a_library_that_is_wrong_in_another_way_is_refused():
    with pytest.raises(EpanetError, match="constant power"):
        known_bugs.avoided(pumped(), lambda probe: 0.0)


def assert_runs_as(text, meant):
    network = parse_inp(text)
    order = np.argsort([node.name for node in network.nodes])
    with Solver(network) as solver, reference(meant.encode()) as epanet:
        found, expected = {state.time: state.head[order] for state in solver.run()}, epanet.history()
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=1e-6)
    assert format_inp(network) == format_inp(parse_inp(text))


@pytest.mark.parametrize(
    ("condition", "remarked"),
    [
        ("IF NODE A ABOVE 3 DISABLED", True),
        ("if node B below 300 disabled ; for the winter", True),
        ("IF NODE T ABOVE 4.01 DISABLED", False),
        ("AT TIME 1.5 DISABLED", False),
        ("AT CLOCKTIME 1:20 AM DISABLED", False),
    ],
)
def test_a_disabled_control_does_nothing(condition, remarked):
    meant = RING + "[CONTROLS]\nLINK 2 CLOSED AT TIME 2 ; DISABLED\n"
    text = f"{meant}LINK 3 CLOSED {condition}\n"
    assert_runs_as(text, meant)
    assert ["LINK 3" in remark for remark in known_bugs.remarks(parse_inp(text))] == [True] * remarked


@pytest.mark.parametrize("ending", ["DISABLED", "PRIORITY 2\ndisabled", "DISABLED\nPRIORITY 2"])
def test_a_disabled_rule_does_nothing_and_its_neighbours_work(ending):
    first, last = RING + "[RULES]\n" + RULE.format("DISABLED", 1, 2), RULE.format("c", 2, 4)
    text = f"{first}{RULE.format('b', 0.5, 3)}{ending}\n{last}"
    assert_runs_as(text, first + last)
    assert known_bugs.remarks(parse_inp(text)) == []
