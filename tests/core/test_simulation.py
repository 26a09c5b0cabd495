import pytest

from networks import LINE, small_network
from waterwright.core.errors import EpanetError, InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.simulation import simulate

DAY = LINE + "[PATTERNS]\n1 1 2 0.5\n[TIMES]\nDURATION 3\n"


def test_a_steady_run_follows_hazen_williams():
    run = simulate(parse_inp(LINE))
    loss = 10.667 * 500 * (0.008 / 120) ** 1.852 / 0.15**4.871
    assert run.links["headloss"][0] == pytest.approx(loss, rel=1e-3)
    assert run.links["unit_headloss"][0] == pytest.approx(2 * loss, rel=1e-3)
    assert run.nodes["pressure"][0] == pytest.approx(50 - loss, abs=1e-3)
    assert run.sound and not run.warnings


def test_means_are_weighted_by_time_and_not_by_steps():
    extra_step = "[PIPES]\n3 A B 9 99 99\n[CONTROLS]\nLINK 3 CLOSED AT TIME 1:15"
    run = simulate(parse_inp(DAY + extra_step), 3600)
    found = [run.nodes[name][0] for name in ("demand", "min_demand", "max_demand", "mean_demand")]
    assert found == pytest.approx([10, 2.5, 10, 17.5 / 3])


def test_a_time_outside_the_run_is_refused():
    with pytest.raises(InputError, match="outside the run"):
        simulate(parse_inp(DAY), 4 * 3600)


def test_a_run_that_does_not_converge_has_no_result():
    with pytest.raises(EpanetError, match="converge"):
        simulate(small_network(0, 2).with_settings("OPTIONS", {"TRIALS": "1"}))


def test_customers_cut_off_later_are_named_with_the_time():
    run = simulate(parse_inp(DAY + "[CONTROLS]\nLINK 2 CLOSED AT TIME 2"))
    assert not run.sound
    assert any("2:00" in text and "(B)" in text for text in run.warnings)
