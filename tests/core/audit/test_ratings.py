import pytest

from waterwright.core.errors import InfeasibleError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.reports.sizing import sizing_report
from waterwright.core.sizing import Limits, Size, SizingProblem, size_pipes
from waterwright.core.sizing.sheets import design_sheets

# At rest A has 40 m and B has 120 m. In service B has about 85 m.
VALLEY = """[JUNCTIONS]
A 80 0
B 0 10
[RESERVOIRS]
R 120
[PIPES]
upper R A 10 100 130
lower A B 1800 100 130
[OPTIONS]
UNITS LPS
"""


def sized(*catalog):
    return size_pipes(SizingProblem(parse_inp(VALLEY), catalog, Limits(20)))


def test_a_pipe_whose_static_pressure_passes_its_rating_is_named():
    with pytest.raises(InfeasibleError) as raised:
        sized(Size(100, 10, pressure_rating=100))
    (breach,) = raised.value.findings
    assert (breach.code, breach.element.name) == ("rating", "lower")
    assert "120.00 m" in breach.problem


def test_pipes_that_are_rated_for_a_high_pressure_raise_no_caution():
    assert sized(Size(100, 10, pressure_rating=120)).audit.sound
    assert [caution.code for caution in sized(Size(100, 10)).cautions] == ["static pressure"]


def test_two_classes_of_one_bore_are_kept_and_the_one_bought_reaches_the_results():
    light = Size(100, 10, nominal_diameter=110, pressure_rating=125, code="<7>", pipe_class="PN 12.5")
    result = sized(light, Size(100, 14, nominal_diameter=110, pressure_rating=160, code="8", pipe_class="PN 16"))
    links = design_sheets(result)[1]
    assert [links[name][1] for name in ("code", "nominal_diameter", "pressure_rating")] == ["<7>", 110, 125]
    assert "wall_thickness" not in links
    assert 'PN 12.5</td><td class="text">&lt;7&gt;</td><td>100</td><td>125' in sizing_report(result, {})
