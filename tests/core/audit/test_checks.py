"""The audit on models that no search made. The expected values follow from the levels and curves by hand."""

import numpy as np
import pytest

from waterwright.core.audit.brief import Brief, DesignBrief
from waterwright.core.audit.limits import Limits, TankLimits
from waterwright.core.audit.verdict import audit
from waterwright.core.conditions.loading import Loading
from waterwright.core.conditions.model import Conditions
from waterwright.core.network.carrying import can_carry
from waterwright.core.network.inp_reader import parse_inp

BASE = "[OPTIONS]\nUNITS LPS\n[JUNCTIONS]\nA 10 0\nB 20 5\n[RESERVOIRS]\nR 60\n[PIPES]\n1 R A 500 150 130\n"
ONWARD = "[PIPES]\n2 A B 500 150 130\n"
PUMP = "[PUMPS]\nP A B HEAD c\n[CURVES]\nc 10 30\n"


def audited(text, **brief):
    conditions = Conditions(parse_inp(text))
    return audit(conditions.model, Brief(conditions, **brief))


def codes(found):
    return [finding.code for finding in found.cautions]


@pytest.mark.parametrize(
    ("more", "at_b"),
    [
        (ONWARD, 40),
        ("[VALVES]\nV A B 150 PRV 25\n", 25),
        ("[VALVES]\nV A B 150 PRV 25\n[CONTROLS]\nLINK V 32 AT TIME 3\n", 32),
        ("[VALVES]\nV A B 150 PRV 25\n[STATUS]\nV OPEN\n", 40),
        ("[VALVES]\nV A B 150 PRV 70\n", 40),
        (PUMP, 40 + 40),
        (PUMP + "[CONTROLS]\nLINK P 1.1 AT TIME 3\n", 40 + 40 * 1.1**2),
        (PUMP + "[PIPES]\n2 A B 10 150 130 0 CV\n[STATUS]\nP CLOSED\n", 40),
        ("[TANKS]\nT 40 1 0 6 10 0\n[PIPES]\n2 A T 100 150 130\n3 T B 100 150 130\n", 26),
        # Two equal pipes on either side of B, between heads of 60 and 50.
        ("[RESERVOIRS]\nS 50\n[PIPES]\n2 A B 500 150 130\n3 B S 1000 150 130\n", 35),
    ],
)
def test_static_pressure_follows_levels_valves_and_shut_off_heads(more, at_b):
    assert audited(BASE + more).static_pressure[1] == pytest.approx(at_b, abs=0.01)


def test_a_link_carries_water_only_if_something_that_is_not_disabled_opens_it():
    pipes = "".join(f"{name} A B 10 99 130 0 CLOSED\n" for name in ("shut", "opened", "disabled", "ruled", "unruled"))
    controls = "LINK shut CLOSED AT TIME 1\nLINK opened OPEN AT TIME 1\nLINK disabled OPEN AT TIME 1 DISABLED\n"
    rule = "RULE {0}\nIF SYSTEM TIME > 1\nTHEN PIPE {0} STATUS IS OPEN\n"
    text = f"{BASE}{pipes}[CONTROLS]\n{controls}[RULES]\n{rule.format('ruled')}{rule.format('unruled')}DISABLED\n"
    assert can_carry(parse_inp(text)).tolist() == [True, False, True, False, True, False]


def test_a_sound_model_has_no_finding_and_a_missed_limit_is_a_breach():
    assert audited(BASE + ONWARD, limits=Limits(30, 55)).sound
    found = audited(BASE + ONWARD, limits=Limits(45, max_velocity=0.2))
    assert {(finding.code, finding.element.name) for finding in found.breaches} == {
        ("low pressure", "B"),
        ("velocity", "1"),
        ("velocity", "2"),
    }


def test_neighbours_with_too_much_static_pressure_are_one_caution_at_the_lowest():
    (caution,) = audited((BASE + ONWARD).replace("R 60", "R 160")).cautions
    assert (caution.element.name, "150.00" in caution.problem, "B" in caution.problem) == ("A", True, True)


def test_a_fire_at_the_peak_is_tried_while_the_pump_is_off_too():
    text = BASE.replace("B 20 5", "B 20 5 day") + PUMP.replace("10 30", "40 30") + "[PIPES]\n2 A B 900 100 130 0 CV\n"
    text += (
        "[PATTERNS]\nday 1 1 0.5 1.5\n[CONTROLS]\nLINK P CLOSED AT TIME 1\nLINK P OPEN AT TIME 2\n[TIMES]\nDURATION 3\n"
    )
    fire = Loading("fire", extra_demand={"B": 15.0}, moment=3 * 3600)
    found = audited(text, limits=Limits(10), loadings=(fire,), design=DesignBrief())
    assert not found.breaches
    assert ["1:00" in finding.problem for finding in found.cautions if finding.code == "other hours"] == [True]


def test_a_steady_design_is_tried_at_the_hours_when_its_source_is_low():
    text = (BASE + ONWARD).replace("R 60", "R 60 tide") + "[PATTERNS]\ntide 1 1 0.6\n"
    assert codes(audited(text, limits=Limits(20), design=DesignBrief())) == ["other hours"]


def test_a_run_that_ends_before_the_peak_is_a_caution():
    text = (BASE + ONWARD).replace("B 20 5", "B 20 5 day") + "[PATTERNS]\nday 1 1 1 1 2\n[TIMES]\nDURATION 2\n"
    assert codes(audited(text, limits=Limits(20), design=DesignBrief())) == ["other hours"]


def test_a_tank_that_only_supplies_is_dry_when_its_volume_says():
    text = "[OPTIONS]\nUNITS LPS\n[JUNCTIONS]\nB 0 5\n[TANKS]\nT 40 4 1 5 20 0\n"
    text += "[PIPES]\n1 T B 99 150 130\n[TIMES]\nDURATION 24"
    (caution,) = audited(text, limits=Limits(20), tanks=TankLimits()).cautions
    assert f"{3 * np.pi * 100 / 0.005 / 3600:.0f} hours" in caution.problem
    assert audited(text, limits=Limits(20), tanks=TankLimits(must_recover=True)).breaches


def loss(flow):
    """In one of these pipes, by Hazen-Williams, from L/s."""
    return 10.6668 * 500 * (flow / 1000 / 130) ** 1.852 / 0.15**4.871


def test_a_bypass_that_is_shut_at_times_does_not_hide_the_pump():
    text = BASE + ONWARD + PUMP.replace("10 30", "5 70") + "[CONTROLS]\nLINK 2 CLOSED AT TIME 1\n[TIMES]\nDURATION 2\n"
    found = audited(text)
    assert found.static_pressure[1] >= 40 + 70 - loss(5) - 0.01
    assert "static pressure" in codes(found)


def test_water_fed_in_at_a_junction_raises_the_static_pressure():
    assert audited(BASE.replace("A 10 0", "A 10 -45") + ONWARD).static_pressure[0] >= 50 + loss(40) - 0.01


@pytest.mark.parametrize(
    ("old", "new", "more"),
    [
        ("R 60", "R 60 tide", "tide 1 1 1 1 0.6\n[TIMES]\nDURATION 2\n"),
        # The low tide and the peak first meet at 3:00, after the longer pattern's end.
        ("B 20 5\n[RESERVOIRS]\nR 60", "B 20 5 use\n[RESERVOIRS]\nR 60 tide", "tide 1 0.8\nuse 5 1 1\n"),
    ],
)
def test_a_design_is_tried_until_every_pattern_repeats(old, new, more):
    assert 48 - 2 * loss(25) - 20 < 20 < 60 - 2 * loss(25) - 20
    text = f"{(BASE + ONWARD).replace(old, new)}[PATTERNS]\n{more}"
    assert codes(audited(text, limits=Limits(20), design=DesignBrief())) == ["other hours"]


def test_a_fire_in_a_steady_model_is_tried_when_its_source_is_low():
    # 25 L/s loses 14.4 m on the way to B, which has 40 m at rest, or 31 m when the source is low.
    text = (BASE + ONWARD).replace("R 60", "R 60 tide") + "[PATTERNS]\ntide 1 1 0.85\n"
    fire = Loading("fire", extra_demand={"B": 20.0}, moment=0)
    assert codes(audited(text, limits=Limits(20), loadings=(fire,), design=DesignBrief())) == ["other hours"]


def test_a_valve_that_cannot_pass_its_set_flow_is_named():
    text = BASE + "[JUNCTIONS]\nC 10 0\n[VALVES]\nV A C 150 FCV 50\n[PIPES]\n2 C B 500 150 130\n"
    assert [(finding.code, finding.element.name) for finding in audited(text).cautions] == [("valve duty", "V")]


def test_customers_fed_only_by_an_inflow_have_a_static_pressure():
    text = (BASE + ONWARD).replace("A 10 0", "A 10 -6").replace("1 R A 500 150 130", "1 A R 500 150 130 0 CV")
    assert audited(text).greatest_static[1] == pytest.approx(50, abs=0.05)
