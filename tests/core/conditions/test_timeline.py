"""A timeline gives the states of a plain run in EPANET's own toolkit."""

from contextlib import closing

import pytest
from epanet import toolkit

from networks import reference
from waterwright.core.conditions.loading import Loading
from waterwright.core.conditions.timeline import Timeline
from waterwright.core.network.inp_reader import parse_inp

HOUR = 3600
LOOP = """[JUNCTIONS]
A 10 6 day
B 14 9 day
C 9 7 day
[RESERVOIRS]
R 58 tide
[PIPES]
1 R A 900 250 120
2 A B 700 150 120
3 A C 800 150 120
4 B C 500 100 120
[PATTERNS]
day 0.4 0.9 1.6 1.2 0.7
tide 1 1.02 0.97
[OPTIONS]
UNITS LPS
ACCURACY 0.000001
DEMAND MULTIPLIER 1.25
[TIMES]
START CLOCKTIME 5 AM
"""
RUN = "[TIMES]\nDURATION 8\n"
TANK = "[TANKS]\nT 48 3 0 6 9 0\n[PIPES]\n5 B T 400 150 120\n"
BY_TIME = "[CONTROLS]\nLINK 4 CLOSED AT TIME 1:20\nLINK 4 OPEN AT CLOCKTIME 9:30 AM\n"
RULE = "[RULES]\nRULE a\nIF SYSTEM CLOCKTIME >= 6:42 AM\nAND SYSTEM TIME < 5\nTHEN PIPE 3 STATUS IS CLOSED\n"
MODELS = {
    "no memory": "",
    "time controls": BY_TIME,
    "rules": RULE + "ELSE PIPE 3 STATUS IS OPEN\n",
    "tank": TANK,
    "level control": TANK + "[CONTROLS]\nLINK 2 CLOSED IF NODE T ABOVE 3.6\nLINK 2 OPEN IF NODE T BELOW 2.5\n",
    "pressure switch": TANK + "[CONTROLS]\nLINK 4 CLOSED IF NODE C BELOW 36\n",
    # The bypass carries next to nothing until pipe 3 shuts, so no head shows that the switch has closed it.
    "quiet switch": "[PIPES]\n6 A C 900 9 120\n[CONTROLS]\nLINK 6 CLOSED IF NODE C BELOW 33\nLINK 3 CLOSED AT TIME 4\n",
}
PDA = "[OPTIONS]\nDEMAND MODEL PDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE 45\n"


def plain(text, time, extra=None, step=HOUR):
    """The heads at A, B and C in a new run, which draws `extra` when it reaches that time."""
    with reference(text.encode()) as epanet:
        project = epanet.project
        toolkit.settimeparam(project, toolkit.HYDSTEP, step)
        toolkit.initH(project, 10)
        while (now := toolkit.runH(project)) < time:
            assert toolkit.nextH(project)
        assert now == time
        toolkit.addpattern(project, "flat")
        for node, flow in (extra or {}).items():
            toolkit.adddemand(project, toolkit.getnodeindex(project, node), flow / 1.25, "flat", "")
        toolkit.runH(project)
        return pytest.approx(epanet.of_nodes(toolkit.HEAD)[:3], abs=2e-3)


def timeline_of(text, outlets="", until=0):
    return closing(Timeline(parse_inp(text), outlets, until))


@pytest.mark.parametrize("model", MODELS)
def test_any_hour_in_any_order_is_that_of_a_plain_run(model):
    text = LOOP + RUN + MODELS[model]
    with timeline_of(text) as timeline:
        for hour in (2, 7, 3, 3, 0, 8):
            state = timeline.at(hour * HOUR)
            assert state.time == hour * HOUR
            assert state.head[:3] == plain(text, hour * HOUR)


def test_it_stops_between_steps():
    text = LOOP + RUN + TANK
    with timeline_of(text) as timeline:
        for time in range(0, 3 * HOUR, 1200):
            assert timeline.at(time).head[:3] == plain(text, time, step=1200)


@pytest.mark.parametrize("model", MODELS)
def test_draws_in_turn_disturb_neither_each_other_nor_the_run(model):
    text = LOOP + RUN + MODELS[model]
    with timeline_of(text, "BC") as timeline:
        for hour in (1, 2, 6):
            for extra in ({"C": 45.0}, {"B": 4.0}, {"B": 3.0, "C": 2.0}):
                assert timeline.at(hour * HOUR).head[:3] == plain(text, hour * HOUR)
                assert timeline.drawing(extra).head[:3] == plain(text, hour * HOUR, extra)
        assert timeline.at(8 * HOUR).head[:3] == plain(text, 8 * HOUR)


@pytest.mark.parametrize(("model", "link"), [("pressure switch", "4"), ("quiet switch", "6")])
def test_a_switch_is_thrown_by_the_draw_and_put_back_after_it(model, link):
    with timeline_of(LOOP + RUN + MODELS[model], "C") as timeline:
        place = timeline.solver.graph.link_index[link]
        assert timeline.at(0).is_open[place]
        assert not timeline.drawing({"C": 60.0}).is_open[place]
        assert timeline.at(HOUR).is_open[place]


def test_a_draw_is_whole_where_the_customers_get_less():
    # The toolkit would throttle the draw too, so it is given what the customers get by
    # Wagner's formula, in a demand-driven model.
    with timeline_of(LOOP + RUN + PDA, "C") as timeline:
        timeline.at(2 * HOUR)
        state = timeline.drawing({"C": 30.0})
    wanted = [base * 1.6 * 1.25 for base in (6, 9, 7)]
    given = [full * (pressure / 45) ** 0.5 for full, pressure in zip(wanted, state.pressure)]
    assert state.pressure[:3].max() < 45
    assert state.flow[0] == pytest.approx(sum(given) + 30, abs=0.01)
    extra = {node: got - full + 30 * (node == "C") for node, got, full in zip("ABC", given, wanted)}
    assert state.head[:3] == plain(LOOP + RUN, 2 * HOUR, extra)


@pytest.mark.parametrize("model", ["no memory", "time controls", "rules"])
def test_a_steady_model_is_taken_on_to_any_hour(model):
    with timeline_of(LOOP + MODELS[model], "C", 7 * HOUR) as timeline:
        for hour in (2, 7):
            text = LOOP + RUN + MODELS[model]
            assert timeline.at(hour * HOUR).head[:3] == plain(text, hour * HOUR)
            assert timeline.drawing({"C": 9.0}).head[:3] == plain(text, hour * HOUR, {"C": 9.0})


@pytest.mark.parametrize("tank", ["T 48 3 0 6", "T 48 6 0 6", "T 54 0 0 6"], ids=["half full", "full", "empty"])
@pytest.mark.parametrize("controls", ["", "[CONTROLS]\nLINK 4 OPEN AT TIME 1\n"])
def test_a_steady_models_tank_keeps_its_level(tank, controls):
    text = LOOP + TANK.replace("T 48 3 0 6", tank) + controls
    with timeline_of(text, until=8 * HOUR) as timeline:
        for hour in range(9):
            assert timeline.at(hour * HOUR).head[:3] == plain(f"{text}[TIMES]\nPATTERN START {hour}\n", 0)


def test_loadings_in_turn_scale_the_demands_but_not_the_draw():
    text = LOOP + RUN + TANK
    scaled = text.replace("A 10 6", "A 10 9").replace("B 14 9", "B 14 13.5").replace("C 9 7", "C 9 10.5")
    with timeline_of(text, "C") as timeline:
        (fire,) = timeline.under(Loading("fire", 1.5, {"C": 10.0}, moment=2 * HOUR))
        assert fire.head[:3] == plain(scaled, 2 * HOUR, {"C": 10.0})
        *_, last = timeline.under(Loading("works", 1.0, {"C": 5.0}))
        assert last.head[:3] == plain(text + "[DEMANDS]\nC 7 day\nC 4\n", 8 * HOUR)
        *_, last = timeline.under(Loading("base"))
        assert last.head[:3] == plain(text, 8 * HOUR)
