import pytest

from networks import LINE, SIZES
from waterwright.core.errors import InfeasibleError, InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.search import Search
from waterwright.core.sizing import Limits, Size, SizingProblem, size_pipes


@pytest.mark.parametrize(
    ("catalog", "message"),
    [
        ((), "no size"),
        ((Size(0, 0),), "no size"),
        ((Size(100, 5), Size(100, 6)), "listed twice"),
        ((Size(100, -5),), "negative"),
        ((Size(0, 5), Size(100, 6)), "don't build"),
        ((Size(4, 5), Size(6, 6)), "inches"),
        ((Size(100, 5, 0.1),), "H-W"),
    ],
)
def test_a_bad_catalogue_is_refused(catalog, message):
    with pytest.raises(InputError, match=message):
        SizingProblem(parse_inp(LINE), catalog, Limits(20))


def test_unknown_names_are_refused():
    with pytest.raises(InputError, match="no pipe '9'"):
        SizingProblem(parse_inp(LINE), SIZES, Limits(20), ("9",))
    with pytest.raises(InputError, match="no junction 'Z'"):
        SizingProblem(parse_inp(LINE), SIZES, Limits(20, by_node={"Z": (5, None)}))


# At 200 mm the two pipes lose 0.250 and 0.033 m by Hazen-Williams, and the first runs at 0.25 m/s.
@pytest.mark.parametrize("method", ["auto", "gradient"])
@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (Limits(49), "'B' gets 47.72 m, 1.28 below"),
        (Limits(47.9), "'B' gets 47.72 m, 0.18 below"),
        (Limits(10, max_velocity=0.2), "'1' runs at 0.25 m/s, 0.05 above"),
        (Limits(10, max_unit_headloss=0.3), "'1' loses 0.50 m/km, 0.20 above"),
        (Limits(10, 20), "'A' gets .* above its maximum pressure of 20"),
    ],
)
def test_a_limit_out_of_reach_is_named_with_where_and_how_much(method, limits, message):
    with pytest.raises(InfeasibleError, match=message):
        size_pipes(SizingProblem(parse_inp(LINE), SIZES, limits), Search(method, time_limit=1))


def test_a_valve_that_is_set_too_low_is_named_and_time_is_not_advised():
    text = LINE.replace("2 A B", "2 C B") + "[JUNCTIONS]\nC 10 0\n[VALVES]\nV A C 100 PRV 21"
    with pytest.raises(InfeasibleError, match=r"valve 'V' lets through a head of only 31\.00 m") as caught:
        size_pipes(SizingProblem(parse_inp(text), SIZES, Limits(20)))
    assert "time" not in str(caught.value)
