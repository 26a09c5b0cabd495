"""The audit's limits on switching, on models whose time controls say what the answer is."""

import pytest
from schedules import PUMPED

from waterwright.core.audit.brief import Brief
from waterwright.core.audit.limits import Limits
from waterwright.core.audit.switching import OffHours, PumpLimits
from waterwright.core.audit.verdict import audit
from waterwright.core.conditions.model import Conditions
from waterwright.core.network.inp_reader import parse_inp

#: Runs of 3:00, 1:30 and 6:00, and one of 4:00 that spans the end of the two days.
ORDERS = {0: 1, 2: 0, 6: 1, 9: 0, 25: 0.9, 26.5: 0, 30: 1, 36: 0, 46: 1}


@pytest.mark.parametrize(
    ("limits", "breach"),
    [
        ({"max_starts": 4, "max_daily_starts": 3, "min_run": 5400, "min_speeds": {"P": 0.9}}, None),
        ({"max_daily_starts": 2}, "at 46:00, pump 'P' passes its limit of starts, making 3 on day 2"),
        ({"min_run": 5460}, "at 25:00, pump 'P' runs for only 1:30, less than its least run of 1:31"),
        ({"min_speeds": {"P": 0.95}}, "at 25:00, pump 'P' runs at a speed of 0.9, below its least"),
    ],
)
def test_daily_starts_least_runs_and_least_speeds_are_checked(limits, breach):
    controls = "".join(f"LINK P {speed} AT TIME {hour}\n" for hour, speed in ORDERS.items())
    model = parse_inp(PUMPED.replace("24:00", "48:00").replace("0 6 14", "0 6 40") + "[CONTROLS]\n" + controls, "model")
    verdict = audit(model, Brief(Conditions(model), Limits(0), pumps=PumpLimits(("P",), **limits)))
    assert [finding.problem for finding in verdict.breaches] == [breach] * bool(breach)


def test_hours_off_are_broken_at_their_first_minute_which_is_also_given_by_the_clock():
    model = parse_inp(PUMPED.replace("0 6 14", "0 6 40").replace("[TIMES]", "[TIMES]\nStart ClockTime 7:30"), "model")
    limits = PumpLimits(("P",), off_hours=(OffHours("", 23 * 3600 + 600, 3600),))
    (breach,) = audit(model, Brief(Conditions(model), Limits(0), pumps=limits)).breaches
    assert breach.problem == "at 15:40, pump 'P' runs into its hours off, at 23:10 by the clock"
