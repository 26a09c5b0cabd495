"""Whatever a search does to a timetable, it comes back within the limits on switching."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from schedules import PUMPED

from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.settings import seconds
from waterwright.core.scheduling import SchedulingProblem, parse_off_hours
from waterwright.core.scheduling.models import epanet_time
from waterwright.core.scheduling.timetable import Switching

NETWORK = parse_inp(PUMPED.replace("24:00", "48:00"), "model")


@given(st.sets(st.integers(0, 2879), max_size=20), st.integers(0, 5), st.integers(0, 3), st.integers(0, 400))
def test_a_mended_timetable_keeps_the_limits(flips, most, daily, least):
    limits = {"max_starts": most, "max_daily_starts": daily, "min_run": 60 * least}
    problem = SchedulingProblem(NETWORK, off_hours=parse_off_hours("18:10-21:00"), switching="free", **limits)
    wanted = np.cumsum(np.isin(np.arange(2880), list(flips))) % 2 == 1
    on = Switching(problem).mended(wanted[:, None])[:, 0]
    firsts = np.flatnonzero(on & ~np.roll(on, 1))
    assert not on.reshape(2, -1)[:, 1090:1260].any()
    assert len(firsts) <= most
    assert np.bincount(firsts // 1440).max(initial=0) <= daily
    assert all(np.roll(on, -first).argmin() >= least for first in firsts)


def test_every_minute_of_a_week_is_written_so_that_epanet_cuts_it_to_its_own_second():
    for time in range(0, 7 * 86400, 60):
        hours, _, minutes = epanet_time(time).partition(":")
        assert int(3600.0 * (float(hours) + float(minutes or 0) / 60.0)) == time == round(seconds(epanet_time(time)))
